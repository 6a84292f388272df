"""What people are told of a study, as plain data: the types that `presenter.present` gives.

Every text is ready to be shown. The terminal, the PDF and the pages only lay it out.
"""

from hrecg_daemon.analysis.late_potentials.declaration import Verdict
from hrecg_daemon.model.record import Record


class Sentence(Record):
    text: str
    strong: bool = False


class TextTable(Record):
    header: list[str]
    rows: list[list[str]]


Line = Sentence | TextTable


class Measure(Record):
    """One measure of one average. A text that does not apply is empty."""

    key: str
    """The measure's field in the result, as in `fqrs_ms`."""
    name: str
    value: str
    """The figure with its unit; a dash if it was not measured."""
    likely_range: str = ""
    limit: str = ""
    """The values that are abnormal, as in "> 114 ms"."""
    flag: str = ""
    """The word "abnormal". Where there is no verdict, no measure is judged."""
    change: str = ""
    """The change from the first phase, with a star if noise does not explain it."""


class Conclusion(Record):
    """What one average says of late potentials."""

    verdict: Verdict
    qualifiers: list[str]
    """A word or two for each thing that weakens the verdict, as in "borderline"."""
    label: str
    """The verdict with its qualifiers, as in "Positive (borderline)"."""
    grounds: str
    """One sentence: how many measures are abnormal, or why there is no verdict."""
    measures: list[Measure]
    weaknesses: list[str]
    """A sentence for each thing that weakens the verdict itself, the worst first."""
    basis: str = ""
    """The beats and the noise that it rests on."""
    phase: str | None = None
    time: str = ""
    """A phase's start and end."""


class Section(Record):
    """What one further analysis, or one series, has to say."""

    name: str
    """The analysis's key in the result, or the name of the series."""
    title: str
    lines: list[Line]
    """The finding first."""
    details: list[Line]
    """The figures and explanations behind it."""


class Presentation(Record):
    """A whole study, in the order in which it is to be read."""

    origin: str
    """Where the signal came from."""
    staged: bool
    """No person was attached, so the origin is to be shown as an alarm."""
    headline: str
    """The verdict on late potentials; with phases, that of each."""
    one_line: str
    """The verdict in short, for a list, with anything that changed during the recording."""
    conclusions: list[Conclusion]
    """One for each phase. A study without phases has one, whose `phase` is None."""
    other_findings: list[str]
    """What the rest of the recording shows, to stand right under the verdict."""
    cautions: list[str]
    """Everything that weakens the conclusions, the worst first, and each thing once."""
    sections: list[Section]
    recording: list[tuple[str, str]]
    """The few labelled facts of the recording that always show. With phases, those they share."""

    # The rest is shown only to those who ask for details.
    facts: list[tuple[str, str]]
    """Every labelled fact of how the result came about. With phases, they are the first one's."""
    details: list[Line]
    """The measures by every rule for the markers, and how the verdict follows from them."""
    weaknesses: list[str]
    """The cautions that no result holds as a warning."""
    warnings: list[str]
    """The rest of the cautions, word for word as the results hold them."""
