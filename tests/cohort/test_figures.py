"""The figures for a journal: of a cohort, of one study, and on a user's own axes."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hrecg_daemon import api
from hrecg_daemon.assembly.markers import move_markers
from hrecg_daemon.cohort.counting import who_counts
from hrecg_daemon.cohort.figure import cohort_figure
from hrecg_daemon.cohort.figure_lines import lines_of, positions_of
from hrecg_daemon.cohort.gathering import gather
from hrecg_daemon.model.errors import InputError
from hrecg_daemon.report.study_figure import study_figure
from tests import signals
from tests.cohort.support import command, review, sheet

DRUG = "$5 <b>&"


@pytest.fixture(scope="module")
def challenge(tmp_path_factory):
    """A result whose second phase has a late potential."""
    onsets_s, out = signals.regular(60), tmp_path_factory.mktemp("challenge") / "challenge"
    shapes = [signals.normal] * 30 + [lambda t_ms: signals.normal(t_ms, late_uv=12)] * 30
    uv = signals.ecg(onsets_s, shapes, noise_uv=1.5)
    api.analyze_samples(uv, 1000, "XYZ", phases={DRUG: onsets_s[30] - 0.3}, out=out, report=False)
    return out


def texts_and_width_mm(svg):
    root = ElementTree.parse(svg).getroot()
    texts = [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]
    return texts, float(root.get("width").removesuffix("pt")) * 25.4 / 72


def sample_of(folder, subjects=None, **options):
    return who_counts(gather([folder], subjects), "the figure", **options)


def test_each_subject_has_a_line_across_visits_and_a_void_study_has_no_point(add, tmp_path):
    for subject, visit, ms in [("A", "pre", 90), ("A", "post", 95), ("B", "pre", 120)]:
        add(f"{subject}-{visit}", subject, visit, fqrs_ms=float(ms))
    add("C-post", "C", "post", fqrs_ms=131.0), add("C-pre", "c", "Pre", fqrs_ms=124.0)
    review(add("B-post", "B", "post", fqrs_ms=177.0), "void")
    _, subjects = sheet(tmp_path, "subject,arm\nA,control\nB,infarct\nC,infarct\nc,infarct\n")
    sample = sample_of(tmp_path, subjects, by=["arm"])
    figure = cohort_figure(sample)
    first, last = figure.axes[0], figure.axes[-1]
    assert [list(line.get_ydata()) for line in first.lines] == [[90, 95], [124, 131], [114, 114]]
    circles, medians = first.collections
    assert sorted(circles.get_offsets()[:, 1]) == [90, 95, 120, 124, 131]
    assert [bar[0, 1] for bar in medians.get_segments()] == [90, 95, 122, 131]
    labels = [label.get_text().lower() for label in last.get_xticklabels()]
    assert labels == ["pre\nn = 1", "post\nn = 1", "pre\nn = 2", "post\nn = 1"]
    assert "5 recordings of 3 subjects. Left out: 1." in figure.get_supxlabel().replace("\n", " ")


def test_phases_are_drawn_unless_there_are_visits_to_compare(add, challenge, tmp_path):
    shutil.copytree(challenge, tmp_path / "challenge")
    add("rest")

    def steps(subjects=None, **options):
        lines = lines_of(sample_of(tmp_path, subjects), **options)
        return [step for _, step in positions_of(lines)]

    assert steps() == ["baseline", DRUG, "no phases"]
    _, visits = sheet(tmp_path, "study,subject,visit\nchallenge,A,10\nrest,A,2\n")
    assert steps(visits) == ["visit 2", "visit 10"]
    assert steps(visits, per_phase=True) == ["baseline", DRUG, "no phases"]


def test_the_cohorts_figure_is_one_column_wide_and_replaces_only_its_like(challenge, tmp_path):
    for _ in range(2):
        command("table", challenge, "--figure", tmp_path / "f.svg")
    texts, width_mm = texts_and_width_mm(tmp_path / "f.svg")
    assert {"baseline", DRUG, "Filtered QRS, ms", "RMS40, µV", "LAS40, ms"} <= set(texts)
    assert width_mm == pytest.approx(85, abs=0.1)
    for _ in range(2):
        command("table", challenge, "--figure", tmp_path / "f.pdf")
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF-")
    (tmp_path / "theirs.png").write_bytes(b"a photograph")
    with pytest.raises(InputError, match="already there"):
        command("table", challenge, "--figure", tmp_path / "theirs.png")


def test_a_figure_of_nobody_is_refused_with_the_reason(add, tmp_path):
    with pytest.raises(InputError, match=r"it is simulated: a\..*--with-simulated"):
        command("table", add("a", origin="simulated"), "--figure", tmp_path / "f.svg")


def test_a_studys_phases_are_overlaid_and_each_ends_at_its_own_duration(challenge):
    whole, end = study_figure(api.read_outcome(challenge)).axes
    baseline, drug = whole.lines[:2]
    assert drug.get_label().startswith(DRUG)
    assert baseline.get_linewidth() != drug.get_linewidth()
    arrows_ms = [line.get_xdata()[0] for line in end.lines if line.get_marker() == "v"]
    truth_ms = [signals.QRS_MS, signals.QRS_MS + signals.LATE_MS]
    assert arrows_ms == pytest.approx(truth_ms, abs=4)


def test_report_writes_a_figure_that_only_the_same_study_replaces(add, challenge, tmp_path):
    for _ in range(2):
        command("report", challenge, "--out", tmp_path / "f.svg")
    texts, width_mm = texts_and_width_mm(tmp_path / "f.svg")
    assert any(text.startswith(f"{DRUG}: ") for text in texts)
    assert width_mm == pytest.approx(85, abs=0.1)
    command("report", challenge, "--anonymize", "--out", tmp_path / "anonymous.svg")
    assert "$5" not in (tmp_path / "anonymous.svg").read_text(encoding="utf-8")
    other = review(add("other"), "void")
    with pytest.raises(InputError, match="already there"):
        command("report", other, "--out", tmp_path / "f.svg")
    command("report", other, "--out", tmp_path / "void.svg")
    assert "VOID" in (tmp_path / "void.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("layout", [None, "constrained"])
@pytest.mark.parametrize(("height_mm", "by_hand"), [(45, True), (64, False)])
def test_at_85_mm_the_legend_covers_nothing(healthy, layout, height_mm, by_hand):
    outcome = move_markers(healthy, "late_potentials", -50, 130) if by_hand else healthy
    figure = Figure((85 / 25.4, height_mm / 25.4), layout=layout)
    api.draw_filtered_qrs(axes := figure.add_subplot(), outcome)
    FigureCanvasAgg(figure).draw()
    legend = axes.get_legend().get_window_extent()
    tops = [text.get_window_extent().y1 for text in axes.texts]
    for line in axes.lines:
        tops.append(np.max(line.get_transform().transform(line.get_xydata())[:, 1]))
    assert max(tops) < legend.y0
    assert legend.x0 > axes.get_window_extent().x0
