"""Stored warnings are reworded by pattern, so each pattern is tried on a real warning."""

import re
from functools import cache

import numpy as np
import pytest

from hrecg_daemon.analysis.stored import with_markers
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.dsp.averaging.tally import Tally
from hrecg_daemon.dsp.conditioning.quality import Quality
from hrecg_daemon.dsp.conditioning.repetition import Tone
from hrecg_daemon.model.blocks import LeadSystem
from hrecg_daemon.model.leads import INDEPENDENT
from hrecg_daemon.model.result import FrameCounts, LeadQuality, by_advice
from hrecg_daemon.pipeline import beat_warnings, caveats
from hrecg_daemon.report import cautions, conclusion
from hrecg_daemon.report.cautions import cautions_from, kind_of, merged
from tests.report.support import simulated, with_burst
from tests.signals import ecg, ectopic, normal, other_axis, regular, run

AT_THE_BEDSIDE = re.compile(
    r"lie still|relax|prepare the skin|twist|tape|use fresh|move the|lower gain|live unit"
    r"|check (its|the) electrodes",
    re.IGNORECASE,
)


def rejected_for(reason):
    tally = Tally()
    tally.accepted, tally.irregular, tally.rejected[reason] = 20, 40, 30
    return beat_warnings._rejection_warnings(tally, Quality({}))


def of_leads(*names):
    bad = LeadQuality(
        noise_uv=30, mains_uv=90, mains_hz=50, wander_uv=3e3, offset_mv=350, advice=[]
    )
    quality = Quality(dict.fromkeys(names, bad), Tone(16.7, 40, 0))
    return [
        *by_advice(caveats.with_advice(quality, None, (), caveats.Latch())),
        *caveats.tone_warnings(quality),
    ]


@cache
def results():
    onsets_s, good = regular(30), run(ecg(regular(30)), lead_system=LeadSystem.FRANK)[0]
    return [
        good.result,
        with_markers(good.result, good.average, -10, 20),
        with_burst(150).result,
        simulated(INDEPENDENT, seconds=20).result,
        run(ecg(onsets_s, ectopic, noise_uv=9))[0].result,
        run(ecg(onsets_s) * [1, 1, 0], "hf_qrs.enabled=true")[0].result,
        run(np.clip(ecg(onsets_s), -700, 700))[0].result,
        run(ecg(regular(110), [normal] * 30 + [other_axis] * 80))[0].result,
    ]


@cache
def warnings():
    return [
        *(text for result in results() for text in result.warnings),
        *(text for reason in beat_warnings._CURES for text in rejected_for(reason)),
        *of_leads("X"),
        *of_leads("X", "Y"),
        *caveats.noise_warnings(load_settings().averaging, 1000, 5.0),
        *caveats.loss_warnings(FrameCounts(total=1000, lost=10)),
        *beat_warnings.pulse_warnings(60, 30),
    ]


def reasons():
    return [result.late_potentials.reason or "" for result in results()]


def unmatched(patterns, texts):
    return [one for one in patterns if not any(re.search(one, text) for text in texts)]


def test_every_pattern_matches_a_sentence_that_the_product_makes():
    plain = [cautions.without_bedside_advice(text) for text in warnings()]
    assert unmatched(cautions.BEDSIDE_ADVICE, [*warnings(), *reasons()]) == []
    assert unmatched(dict(cautions.SHORTER), plain) == []
    assert unmatched(map(re.escape, cautions.SAID_WITH_THE_VERDICT), warnings()) == []
    assert unmatched(dict(conclusion.SHORTER_REASONS), reasons()) == []


def test_no_advice_is_given_that_cannot_be_taken_after_the_recording():
    told = [*cautions_from(warnings()), *map(conclusion.plain_reason, filter(None, reasons()))]
    assert [text for text in told if AT_THE_BEDSIDE.search(text)] == []
    assert "Muscle noise is high in leads X, Y." in told
    assert "Lead X: Mains interference at 50 Hz is high." in told


def test_at_the_bedside_the_advice_is_kept():
    assert any("lie still" in text for text in cautions_from(warnings(), at_bedside=True))


def test_a_warning_that_no_pattern_knows_is_given_whole_and_before_that_of_the_lead_system():
    frank = next(text for text in warnings() if "Frank" in text)
    first, last = cautions_from([frank, "Something new: look at it."])
    assert (first, last[:21]) == ("Something new: look at it.", "These are Frank leads")


@pytest.mark.parametrize(
    ("texts", "said"),
    [
        (["9.5% of 200 were lost.", "12% of 200 were lost."], "9.5–12% of 200 were lost."),
        (["Noise is high in lead V1.", "Noise is high in leads X, Y."], "Noise is high."),
        (["RMS40 is 5 in lead V1."] * 2, "RMS40 is 5 in lead V1."),
    ],
)
def test_warnings_of_one_kind_are_merged_into_one(texts, said):
    assert len(set(map(kind_of, texts))) == 1
    assert merged(texts) == said
