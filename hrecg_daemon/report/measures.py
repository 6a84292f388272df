"""The three measures by every rule for placing the markers, for those who ask for details."""

from hrecg_daemon.analysis.late_potentials.declaration import LatePotentials, Measures
from hrecg_daemon.report import wording
from hrecg_daemon.report.conclusion import conclusion_of
from hrecg_daemon.report.presentation import Line, Sentence, TextTable

_OTHER, _FIXED, _AUTOMATIC = "Other end", "Fixed end", "Automatic"


def measure_details(late: LatePotentials) -> list[Line]:
    """The table of measures, what its columns are, and how the verdict follows from it."""
    grounds = Sentence(text=wording.grounds(late))
    if late.noise_uv is None:
        return [grounds]
    return [measure_rows(late), grounds, *(Sentence(text=note) for note in _notes(late) if note)]


def measure_rows(late: LatePotentials) -> TextTable:
    others = _other_columns(late)
    rows = [
        [
            one.name,
            one.value,
            one.likely_range or wording.NOT_MEASURED,
            one.limit or wording.NOT_MEASURED,
            wording.flag(late) if one.key in late.abnormal else "",
            *(wording.measure(other, one.key) for other in others.values()),
        ]
        for one in conclusion_of(late).measures
    ]
    header = ["Measure", "Value", wording.INTERVAL, wording.LIMIT, "", *others]
    return TextTable(header=header, rows=rows)


def _notes(late: LatePotentials) -> list[str]:
    """Which figures the verdict uses, and what each further column is."""
    other = late.other_endpoint
    meanings = {
        wording.AS_RECORDED: "gives them at this recording's own noise",
        _OTHER: "is the other choice of offset, as a burst stands apart from the QRS; "
        f"the verdict would be {other and other.verdict}",
        _FIXED: "puts the markers at a fixed level, for comparing visits; the limits do not apply",
        _AUTOMATIC: "is what the instrument's own markers gave",
    }
    return [
        wording.reference(late),
        *(f"“{title}” {meanings[title]}." for title in _other_columns(late)),
    ]


def _other_columns(late: LatePotentials) -> dict[str, Measures]:
    columns = {
        wording.AS_RECORDED: late.as_recorded if late.at_reference_noise else None,
        _AUTOMATIC: late.automatic,
        _OTHER: wording.other_offset(late),
        _FIXED: late.fixed_endpoint,
    }
    return {title: measures for title, measures in columns.items() if measures}
