"""Results to draw, and an independent reader (poppler) for what was drawn."""

import re
import subprocess
from functools import cache

import numpy as np

from firmware_sim.patient import Patient
from firmware_sim.patient_spec import PatientSpec
from hrecg_daemon.assembly.load import load_settings
from hrecg_daemon.model.blocks import Block, LeadSystem, StreamInfo
from hrecg_daemon.model.leads import XYZ
from hrecg_daemon.pipeline.pipeline import Pipeline
from tests.programs import program
from tests.signals import ecg, gate, normal, regular, run


@cache
def simulated(leads=XYZ, names=None, seconds=70, rate_hz=1000, overrides=()):
    """The outcome of a quiet patient with a late potential. `names` relabels the leads."""
    patient = Patient(PatientSpec(muscle_uv=2, ectopic_fraction=0.03), leads)
    counts = np.rint(20 * patient.sample(np.arange(seconds * rate_hz) / rate_hz)).astype(np.int32)
    info = StreamInfo(rate_hz, names or leads, (0.05,) * len(leads), LeadSystem.BIPOLAR)
    pipeline = Pipeline(info, load_settings(None, overrides=overrides), whole=True, live=False)
    pipeline.push(Block(0, counts, np.zeros(len(counts), bool)))
    pipeline.finish()
    return pipeline.outcome


@cache
def with_burst(start_ms):
    """The outcome of a normal QRS with 25 ms of fine activity, this long after its onset."""

    def beat(t_ms):
        tones = np.sin(2 * np.pi * np.outer(t_ms, [0.095, 0.125, 0.150]))
        return normal(t_ms) + 5 * tones * gate(t_ms, start_ms, start_ms + 25, 3)[:, None]

    return run(ecg(regular(60), beat, noise_uv=3))[0]


def poppler(tool, *arguments):
    done = subprocess.run(
        [program(tool), *map(str, arguments)], capture_output=True, text=True, check=True
    )
    assert not done.stderr
    return done.stdout


def page_texts(path):
    pages = poppler("pdftotext", "-layout", path, "-").split("\f")[:-1]
    return [" ".join(page.split()) for page in pages]


def assert_legible(path):
    """No word leaves the paper or lies on another."""
    for page in poppler("pdftotext", "-bbox", path, "-").split("<page ")[1:]:
        size = np.array(re.match(r'width="(.*?)" height="(.*?)"', page).groups(), float)
        words = re.findall(r'xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)<', page)
        boxes = np.array([word[:4] for word in words], float)
        low, high = boxes[:, :2], boxes[:, 2:]
        assert (low > 20).all()
        assert (high < size - 20).all()
        shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
        clashes = np.argwhere(np.triu((shared > 2.5).all(axis=2), 1))
        assert [(words[a][4], words[b][4]) for a, b in clashes] == []
