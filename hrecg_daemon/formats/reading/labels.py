"""What a channel's label says of it: which lead it is, whether it is ECG at all, or nothing."""

import re
from collections.abc import Sequence

from hrecg_daemon.model.leads import canonical_lead

_FILLER = re.compile(
    r"^(?:(?:ch|chan|channel|kanal|canal|voie|ableitung|d[ée]riva\w+|afleiding)[\s_.:-]+)+"
    r"| - [a-z]{3}100[a-d]$| [\d.]+ ?- ?\d+ ?Hz$",  # BIOPAC adds the amplifier, or its band.
    re.I,
)
_ELECTRODE_PAIRS = {"LA[-_ ]RA": "I", "LL[-_ ]RA": "II", "LL[-_ ]LA": "III"}
_ECG = re.compile(r".*(?:e[ck]g|экг).*|lead.*|ml ?(?:i+|[1-3])|(?:mcl|mv|v)\d?r?|di+", re.I)
_ALSO_OTHERS = re.compile(r"c[mcsr]\d?r?|d[1-3]|a[is]|es", re.I)
"""Holter and French leads, whose names are also those of scalp and catheter electrodes."""
_BESIDE_ECG = re.compile(
    r"resp|accel|gyro|imped|status|lead.?off|(?<![a-z])(?:acc|rate|hr|hrv|bpm|r-?r|edr|marker|"
    r"trig|trigger|events?|peaks?|quality|counter|index|time|timestamp)(?![a-z])",
    re.I,
)
"""Words that make a channel something else, even where its label also says ECG."""
_UNNAMED = re.compile(
    r"(?:(?:exg )?ch(?:an|annel)?|[ck]anal|voie|sig(?:nal)?|col(?:umn)?|a?in|(?:analog )?input|"
    r"value|volt(?:age)?|amplitude|data|[acs]|record .*, signal)?[\s_#-]*\d*",
    re.I,
)
_SCALP = re.compile(r"eeg.*|(?:fp|af|fc|cp|po|[fpot])[\dz]\d?|cz|[bdefgh]\d\d?|exg\d", re.I)
_CATHETER = re.compile(r"(?:his|hbe|hra|abl|rva?|map|halo|lasso)(?![a-z]{2}).*|cs ?\d.+", re.I)


def lead_of(label: str) -> str | None:
    """The canonical lead that a label names."""
    for pair, lead in _ELECTRODE_PAIRS.items():
        if re.search(rf"(?<![a-z]){pair}(?![a-z])", label, re.I):
            return lead
    return canonical_lead(_FILLER.sub("", re.sub(r"[\s()\[\]]+", " ", label).strip()))


def is_frank(label: str) -> bool:
    return bool(re.search(r"frank|v[xyz]", label, re.I))


def is_ecg(label: str) -> bool:
    """Tell whether a channel is an ECG, going by its label alone."""
    named = lead_of(label) or _ECG.fullmatch(label) or _ALSO_OTHERS.fullmatch(label)
    return bool(named) and not _BESIDE_ECG.search(label)


def sort_labels(labels: Sequence[str]) -> tuple[list[int], list[int]]:
    """Which of a file's channels are labelled as ECG, and which have only a number.

    A label is read in its company. D1 is a limb lead in France, but beside D4 or Fp1 it is on the
    scalp, and then so are A1 and C3; CS2 beside a His catheter is in the coronary sinus.
    """
    doubtful = [bool(_ALSO_OTHERS.fullmatch(label)) for label in labels]
    sure = [label for label, unsure in zip(labels, doubtful, strict=True) if not unsure]
    foreign = sum(bool(_SCALP.fullmatch(label) or _CATHETER.fullmatch(label)) for label in sure)
    mixed = foreign > 0 and len(labels) > 2
    ecg = [i for i, label in enumerate(labels) if is_ecg(label) and not (mixed and doubtful[i])]
    unnamed = [i for i, label in enumerate(labels) if _UNNAMED.fullmatch(label) and not mixed]
    return ecg, unnamed
