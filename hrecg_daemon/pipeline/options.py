"""What the user has asked of an analysis: the options of `hrecg analyze`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from hrecg_daemon.assembly.load import Tree, settle
from hrecg_daemon.model.phases import Phase
from hrecg_daemon.pipeline.reopening import RecordingsByIdentity
from hrecg_daemon.studies import journal
from hrecg_daemon.studies.result_folder import ResultFolder


@dataclass(frozen=True)
class Options:
    """The options of one analysis. Bad settings and details are refused before a file is read."""

    choices: Tree = field(default_factory=dict)
    """The settings that the user chose, as opposed to a profile's or a study's."""
    whole: bool = False
    """Ignore the stop rule, and average to the end."""
    report: bool = True
    """Draw the PDF beside a saved result."""

    # How to read the file.
    leads: Sequence[str] | None = None
    rate_hz: float | None = None
    unit: str | None = None

    # What to keep beside the result: the QRS's markers, and the subject's details.
    onset_ms: float | None = None
    offset_ms: float | None = None
    details: Mapping[str, object] = field(default_factory=dict)

    # Which parts of the recording to measure.
    stretch: tuple[float | None, float | None] = (None, None)
    """From and to, in seconds. None is the recording's own start or end."""
    phases: Sequence[Phase] = ()
    phases_from_file: bool = False

    recordings: RecordingsByIdentity | None = None
    """Where to look for the recordings of results, if they have moved."""

    def __post_init__(self) -> None:
        # Each raises an InputError for a bad value.
        settle(self.choices)
        journal.checked_details(self.details)

    @property
    def sets_markers(self) -> bool:
        return self.onset_ms is not None or self.offset_ms is not None

    def filled_from(self, earlier: ResultFolder) -> Self:
        """Fill in whatever was not asked for now, as it was for an earlier result."""
        source = earlier.source
        whole = source.whole
        if whole is None:
            # An older result does not say. If its signal ran out, `whole` takes the same beats.
            whole = earlier.result.stopped == "end_of_signal"
        earlier_choices = {"profile": source.profile} if source.profile else {}
        earlier_phases = [] if self.phases_from_file else source.named_phases()
        return replace(
            self,
            choices=earlier_choices | self.choices,
            whole=self.whole or whole,
            leads=self.leads or source.leads,
            rate_hz=self.rate_hz or source.rate_hz,
            unit=self.unit or source.unit,
            stretch=self.stretch if any(self.stretch) else (source.from_s, source.to_s),
            phases=self.phases or earlier_phases,
        )
