"""What the presenter says of the series, and where it says it."""

from dataclasses import replace
from functools import cache

from benchmarks.validation.phases import phased
from hrecg_daemon.analysis.hf_trend.declaration import Episode, HfTrendRow, HfTrendSummary
from hrecg_daemon.api import read_outcome
from hrecg_daemon.model.blocks import LiveStream, Origin
from hrecg_daemon.model.events import Table
from hrecg_daemon.report.presentation import Presentation
from hrecg_daemon.report.presenter import present, section_of
from tests.signals import ecg, regular
from tests.studies.test_release_0_3 import FIXTURES


@cache
def study():
    """Negative at first, and positive in its phase "drug"."""
    return read_outcome(FIXTURES / "study")


def with_only(**series):
    return replace(study(), series=series)


def fall():
    episode = Episode(start_s=115, end_s=202, leads=["X", "Z"], lowest_share=0.46, st_change_uv=9)
    times = {"duration_s": 270, "measured_s": 255, "baseline_s": (1, 90), "fallen_s": 87}
    summary = HfTrendSummary(**times, baseline_beats=100, episode_count=1, episodes=[episode])
    return Table("hf_trend", [], summary)


def test_a_presentation_crosses_the_network_as_plain_data():
    said = present(study())
    assert Presentation.model_validate(said.to_dict()) == said
    assert [one.phase for one in said.conclusions] == ["baseline", "drug"]
    assert said.sections[0].name == "phases"


def test_where_the_studys_own_average_ended_is_left_to_the_details():
    said = present(phased(ecg(regular(30)), {"drug": 12}))
    assert any("where the next phase begins" in warning for warning in said.warnings)
    assert not any("where the next phase begins" in caution for caution in said.cautions)


def test_beside_high_frequency_qrs_a_negative_verdict_is_said_to_be_of_late_potentials():
    said = present(with_only(hf_trend=fall()))
    assert said.headline.startswith("Late potentials: negative")
    assert said.one_line.startswith("Late potentials negative")
    assert said.one_line.endswith("; high-frequency QRS fell")
    assert said.other_findings == ["High-frequency QRS fell in X and Z at 1:55–3:22, by up to 54%."]


def test_a_verdict_that_the_trend_contradicts_is_not_left_without_a_caution():
    said = present(with_only(trend=study().series["trend"]))
    assert "late potentials are positive in" in said.other_findings[0]
    assert "does not hold throughout the recording" in said.cautions[0]


def test_the_rows_so_far_are_enough_for_a_live_page():
    figures = {"hf_rms_uv": {}, "hf_share": {"X": 0.6, "Z": 0.7}, "st_change_uv": {}}
    rows = [
        HfTrendRow(number=n, time_s=60 * n, fallen=fallen, **figures)
        for n, fallen in enumerate([[], ["X"], ["X", "Z"]], 1)
    ]
    before, after = (section_of("hf_trend", Table("hf_trend", rows[:n], None)) for n in (2, 3))
    assert "has not fallen" in before.lines[0].text
    assert "fell in X and Z, first at 3:00 and is still down, by up to 40%" in after.lines[0].text
    trend = replace(study().series["trend"], summary=None)
    assert "so far" in section_of("trend", trend).lines[0].text


def test_a_fall_of_high_frequency_qrs_names_the_phase_in_which_it_began():
    table, drug = fall(), study().phases[1].record
    episode = table.summary.episodes[0].model_copy(update={"start_s": drug.start_s + 1})
    table = replace(table, summary=table.summary.model_copy(update={"episodes": [episode]}))
    said = present(with_only(phases=study().series["phases"], hf_trend=table))
    assert said.other_findings[0].endswith('That began in "drug".')


def test_a_stream_is_named_and_its_losses_are_said_to_rest_on_its_time_stamps():
    stream = LiveStream("BioSemi", "lab-pc", (), smallest_loss_ms=12)
    result = study().result.model_copy(update={"origin": Origin.DEVICE, "stream": stream})
    said = present(replace(with_only(), result=result))
    assert "LSL stream" in said.origin
    assert "a loss under 12 ms would not show" in dict(said.recording)["Lost signal"]
    assert "BioSemi on lab-pc" in said.details[-1].text
