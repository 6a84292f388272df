"""What the late potential does from beat to beat, in words."""

from collections.abc import Iterator

from hrecg_daemon.analysis.beat_to_beat.declaration import BeatToBeat
from hrecg_daemon.report.presentation import Sentence
from hrecg_daemon.report.wording import figure

TITLE = "Beat to beat"
PATTERNS = {
    "absent": "No late potential was found, in the average or in single beats.",
    "steady": "The late potential is steady.",
    "intermittent": "The late potential comes and goes.",
    "alternating": "The late potential comes in every other beat (2:1).",
    "moving": "The end of the QRS moves or changes from beat to beat.",
}


def lines(part: BeatToBeat) -> Iterator[str | Sentence]:
    finding = PATTERNS[part.pattern] if part.pattern else f"Not known: {part.reason}."
    yield Sentence(text=finding, strong=True)
    if part.present_share is not None:
        yield (
            f"A late potential is present in about {part.present_share:.0%} of the beats, to "
            "within about 10 in 100."
        )


def details(part: BeatToBeat) -> Iterator[str]:
    if part.excess_uv is not None:
        yield (
            f"In {part.beats} beats the variation beyond the noise is {part.excess_uv:.1f} µV "
            f"(z = {figure(part.z)}). The smallest that this recording could have shown is "
            f"{figure(part.detectable_uv, 1, 'µV')}. It is not standardised, so has no verdict."
        )
