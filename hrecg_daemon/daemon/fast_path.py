"""The fast path: each block is filtered and sent at once, and kept for the slow path."""

from itertools import groupby

from hrecg_daemon.assembly.settings import Settings
from hrecg_daemon.dsp.conditioning.display import Display
from hrecg_daemon.model.blocks import Block, StreamInfo
from hrecg_daemon.net.publisher import Publisher

SLOW_PATH_S = 0.25
"""How often the signal is recorded and analysed. It is most of what a kill can cost."""


class FastPath:
    """Publishes each block at once, and gathers the blocks for recording and analysis.

    numpy's cost is mostly per call, so whatever can wait is done on several blocks joined.
    """

    def __init__(self, info: StreamInfo, settings: Settings, publisher: Publisher) -> None:
        self._info = info
        self._publisher = publisher
        self._display = Display(info, settings)
        self._batch_frames = round(SLOW_PATH_S * info.rate_hz)
        self._gathered: list[Block] = []

    def push(self, block: Block) -> bool:
        """Publish a block and keep it. Give True if enough is gathered to `take`."""
        self._publisher.publish_signal(self._info, block, self._display.process(block))
        self._gathered.append(block)
        return block.end_index // self._batch_frames > block.first_index // self._batch_frames

    def take(self) -> list[Block]:
        """Hand over the gathered blocks, joining neighbours that have the same measured rate."""
        gathered = self._gathered
        self._gathered = []
        by_rate = groupby(gathered, lambda block: block.measured_rate_hz)
        return [Block.joined(list(blocks)) for _, blocks in by_rate]
