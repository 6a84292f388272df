"""Samples that are already in memory, as a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from hrecg_daemon.formats.reading import plausibility, scaling
from hrecg_daemon.formats.reading.channels import profile_for, system_of
from hrecg_daemon.formats.reading.evidence import empty_lead
from hrecg_daemon.formats.reading.opened import FileRecording
from hrecg_daemon.formats.reading.scaling import STEP_UV
from hrecg_daemon.formats.reading.signal_file import MAX_RATE_HZ, MIN_RATE_HZ, Piece, float_piece
from hrecg_daemon.model.blocks import Block, LeadSystem, Origin, StreamInfo
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.model.leads import canonical_lead
from hrecg_daemon.model.limb_leads import misfits
from hrecg_daemon.studies.raw import PIECE_FRAMES

_LARGEST_UV = 2e6
_OTHER_UNITS = {
    1e3: "They seem to be in millivolts (mV): multiply them by 1000.",
    1e6: "They seem to be in volts: multiply them by 1e6.",
}


class ArrayRecording:
    """`uv` is [frames, leads] in microvolts. NaN is a missing sample, as in a file.

    A lead that is all NaN would cost every frame, so it is left out with a warning.
    """

    def __init__(
        self,
        uv: ArrayLike,
        rate_hz: float,
        leads: Sequence[str],
        lead_system: LeadSystem | None = None,
    ) -> None:
        self._uv = np.asarray(uv, dtype=np.float64)
        names = tuple(canonical_lead(lead) or lead for lead in leads)
        if not names or len(set(names)) < len(names):
            raise InputError(f"Each lead needs a name of its own, unlike {list(names)}.")
        if self._uv.ndim != 2 or self._uv.shape[1] != len(names):
            raise InputError(
                f"The samples' shape is {self._uv.shape}; it must be (frames, {len(names)})."
            )
        if (abs(self._uv) > _LARGEST_UV).any():
            raise InputError("A sample is over 2 V. Give them in microvolts, with NaN where lost.")
        empty = np.asarray(np.isnan(self._uv).all(axis=0))
        empty &= not empty.all()
        self.warnings: Sequence[str] = list(map(empty_lead, compress(names, empty)))
        if empty.any():
            self._uv, names = self._uv[:, ~empty], tuple(compress(names, ~empty))
        lead_system = lead_system or system_of(names, list(compress(leads, ~empty)))
        steps = (STEP_UV,) * len(names)
        self.info = StreamInfo(float(rate_hz), names, steps, lead_system, origin=Origin.FILE)
        self.frames = len(self._uv)

    def blocks(self, first: int = 0) -> Iterator[Block]:
        to_counts = scaling.Scaling(np.array([1 / STEP_UV]), np.zeros(1))
        return scaling.blocks(self._pieces(first), first, self.info, to_counts)

    def checked(self) -> FileRecording:
        """As a user's array is analysed: looked over as a file would be."""
        info = self.info
        if not 0.999 * MIN_RATE_HZ <= info.rate_hz <= MAX_RATE_HZ:
            limits = f"{MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            raise InputError(f"The sample rate is {info.rate_hz:g} Hz; it must be {limits}.")
        sizes = plausibility.measure(self._pieces(0), info.rate_hz, one := np.ones(1))
        if not (sizes.plausible(one) or sizes.is_quiet(size_uv := sizes.typical_uv(one))):
            cures = (cure for uv, cure in _OTHER_UNITS.items() if sizes.plausible(uv * one))
            raise InputError(
                f"The samples must be in microvolts, but their QRS would then be {size_uv:.3g} µV. "
                + next(cures, "Convert them.")
            )

        def limb_misfits(first: int) -> tuple[str, ...]:
            minute = self._uv[first : first + round(60 * info.rate_hz)]
            return misfits(dict(zip(info.leads, minute.T, strict=True)), info.rate_hz)

        return FileRecording(
            name="samples",
            info=replace(info, limb_misfits=limb_misfits(0)),
            frames=self.frames,
            warnings=self.warnings,
            profile=profile_for(info.leads),
            stored_settings=None,
            inputs=[(index,) for index in range(len(info.leads))],
            _blocks=self.blocks,
            _limb_misfits=limb_misfits,
        )

    def _pieces(self, first: int) -> Iterator[Piece]:
        for start in range(first, self.frames, PIECE_FRAMES):
            yield float_piece(self._uv[start : start + PIECE_FRAMES])
