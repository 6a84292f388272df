"""Which filters each channel of an MNE `Raw` has been through.

MNE keeps one high-pass and one low-pass for the whole recording. They describe its "data" channels,
the EEG and MEG, since `raw.filter` passes over the others unless it is told not to. Where they come
from a file's header, they are those of just one of its channels.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hrecg_daemon.formats.edf.reader import open_edf
from hrecg_daemon.formats.reading.filters import harmful
from hrecg_daemon.formats.reading.signal_file import FormatError, beside
from hrecg_daemon.formats.through_mne import brainvision

_DATA_KINDS = ("eeg", "seeg", "ecog", "dbs", "csd", "mag", "grad")
_LOOK_S = 10
_LOW_PASSED, _HIGH_PASSED = 2e-5, 0.02
"""The most power that a stop band holds, as a share of that in the pass band beside it."""


def filters_by_channel(raw: Any) -> list[tuple[str, ...]]:
    """The harmful filters of each channel: those that its file states, and any applied since."""
    in_file = _stated_in_file(raw)
    known = {words for stated in in_file.values() for words in stated}
    # Where there has been no low-pass, MNE gives half the rate.
    low_pass_hz = raw.info["lowpass"] if raw.info["lowpass"] < 0.499 * raw.info["sfreq"] else 0
    high_pass_hz = raw.info["highpass"]
    # Each with its stop band, the pass band beside that, and the share that shows it was applied.
    half_way_hz = (low_pass_hz + raw.info["sfreq"] / 2) / 2
    candidates = [
        (
            harmful(high_pass_hz=high_pass_hz),
            ((1, high_pass_hz / 2), (high_pass_hz, 2 * high_pass_hz), _HIGH_PASSED),
        ),
        (
            harmful(low_pass_hz=low_pass_hz),
            (
                (min(2 * low_pass_hz, half_way_hz), 4 * low_pass_hz),
                (low_pass_hz / 2, low_pass_hz),
                _LOW_PASSED,
            ),
        ),
    ]
    since = [(words, test) for words, test in candidates if words and words[0] not in known]
    filters = _of_each(raw.ch_names, in_file)
    for index, kind in enumerate(raw.get_channel_types()):
        for words, test in since:
            if kind in _DATA_KINDS or _band_is_empty(raw, index, *test):
                filters[index] += words
    return filters


def _stated_in_file(raw: Any) -> dict[str, tuple[str, ...]]:
    """Each channel's filters by its label, if the Raw's file states them one by one."""
    path = Path(raw.filenames[0] or "")
    with suppress(FormatError, OSError):
        if path.suffix.lower() in (".edf", ".bdf"):
            return {channel.label: tuple(channel.filters) for channel in open_edf(path).channels}
        if path.suffix.lower() in (".eeg", ".dat") and (header := beside(path, ".vhdr")):
            return brainvision.filters_by_label(header)
    return {}


def _of_each(names: Sequence[str], in_file: dict[str, tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Find each channel in its file. One that was renamed has what all the unclaimed ones share."""
    # MNE can take a channel's type off its label, so that `ECG X` becomes `X`.
    labels = {label.partition(" ")[2]: label for label in in_file} | {own: own for own in in_file}
    claimed = {labels.get(name) for name in names}
    unclaimed = [set(stated) for label, stated in in_file.items() if label not in claimed]
    shared = tuple(sorted(set.intersection(*unclaimed))) if unclaimed else ()
    return [in_file[labels[name]] if name in labels else shared for name in names]


def _band_is_empty(
    raw: Any, channel: int, stop_hz: tuple[float, float], pass_hz: tuple[float, float], share: float
) -> bool:
    """Whether the middle of a channel has so little in the stop band that it was filtered."""
    rate_hz = raw.info["sfreq"]
    frames = min(round(_LOOK_S * rate_hz), raw.n_times)
    first = (raw.n_times - frames) // 2
    values = np.nan_to_num(raw.get_data([channel], first, first + frames, verbose="error")[0])
    power = np.abs(np.fft.rfft((values - values.mean()) * np.blackman(frames))) ** 2
    hz = np.fft.rfftfreq(frames, 1 / rate_hz)
    stopped, passed = (power[(hz >= low) & (hz <= high)] for low, high in (stop_hz, pass_hz))
    return bool(len(stopped) and len(passed) and np.median(stopped) < share * np.median(passed))
