"""What a stream says of itself, as the channels that a file's reader would give."""

import math
import re
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from hrecg_daemon.formats.reading.filters import harmful
from hrecg_daemon.formats.reading.signal_file import CODES, MAX_CHANNELS, Channel
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.text import spaces_for_unprintable

SAMPLE_TYPES = {
    "float32": np.float32,
    "double64": np.float64,
    "int8": np.int8,
    "int16": np.int16,
    "int32": np.int32,
    "int64": np.int64,
}
"""Each numeric format of LSL. The only other is `string`."""
SIMULATED_SOURCE_ID = "hrecg-simulated"
_ORIGINS = {SIMULATED_SOURCE_ID: Origin.SIMULATED, "MNE-LSL": Origin.REPLAYED}
"""The senders that are known to have no person attached."""
_LONGEST_TEXT = 200
_NOT_XML = re.compile(r"&#\d+;|[\x00-\x1f\ufffe\uffff]")
"""liblsl passes control codes on, which no XML parser takes."""
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}
_BRAIN_TYPES = ("eeg", "seeg", "ecog", "dbs")
_VOLTAGE_TYPES = (*_BRAIN_TYPES, "ecg", "emg", "eog", "bio")
_FACTORS = ("scalingfactor", "scaling_factor", "conversion")


@dataclass(frozen=True)
class Description:
    name: str
    type: str
    host: str
    source_id: str
    uid: str
    """New each time that the sender starts."""
    rate_hz: float
    """0 for a stream of events."""
    format: str
    width: int
    """How many channels it has."""
    channels: tuple[Channel, ...]
    """The channels.

    Their labels and units are known only once the stream has been asked for them.
    """

    @property
    def is_regular(self) -> bool:
        """Whether it carries numbers at a steady rate, as an amplifier's stream does."""
        return self.rate_hz > 0 and self.format in SAMPLE_TYPES

    @property
    def origin(self) -> Origin:
        return _ORIGINS.get(self.source_id, Origin.DEVICE)

    def change_from(self, before: "Description") -> str | None:
        """What keeps this stream from continuing that one's recording, in words."""
        if self.rate_hz != before.rate_hz:
            return f"at {self.rate_hz:g} Hz in place of {before.rate_hz:g} Hz"
        if self.width != before.width:
            return f"with {self.width} channels in place of {before.width}"
        if (self.channels, self.format) != (before.channels, before.format):
            return "with other labels, units or filters on its channels"
        if (self.host, self.origin) != (before.host, before.origin):
            return "from another sender"
        return None


def parse(xml: str) -> Description:
    """Read the XML that liblsl gives for a stream."""
    try:
        root = ElementTree.fromstring(_NOT_XML.sub(" ", xml))
    except ElementTree.ParseError:
        # Senders write what they like under <desc>, but the rest is liblsl's own.
        head = re.split(r"<desc[\s>]", xml)[0].removesuffix("</info>")
        root = ElementTree.fromstring(_NOT_XML.sub(" ", head) + "</info>")
    rate_hz = _number(root, "nominal_srate")
    width = round(_number(root, "channel_count"))
    format_ = _text(root, "channel_format")
    elements = root.findall("desc/channels/channel")
    if len(elements) != width:  # There is no telling which channel each describes.
        elements = [Element("channel")] * min(width, MAX_CHANNELS)
    return Description(
        name=_text(root, "name"),
        type=_text(root, "type"),
        host=_text(root, "hostname"),
        source_id=_text(root, "source_id"),
        uid=_text(root, "uid"),
        rate_hz=rate_hz,
        format=format_,
        width=width,
        channels=tuple(
            Channel(
                _text(element, "label") or f"Ch{number}",
                rate_hz,
                _unit(element, root),
                filters=_filters(element, root, elements),
                rails=_rails(format_),
            )
            for number, element in enumerate(elements[:MAX_CHANNELS], 1)
        ),
    )


def _unit(channel: Element, root: Element) -> str | None:
    unit = _text(channel, "unit")
    # Connectors write a factor on numbers that they have scaled already, and some write a wrong
    # one. So it is never applied, but whole numbers that come with one are taken for codes.
    whole_numbers = _text(root, "channel_format").startswith("int")
    has_factor = any(_number(channel, name) not in (0, 1) for name in _FACTORS)
    if re.fullmatch(r"u?int_?\d+", unit, re.I) or (whole_numbers and has_factor):
        return CODES
    if unit in _POWERS_OF_TEN:  # mne-lsl's way. It is a power of whatever the channel measures.
        measures = (_text(channel, "type") or _text(root, "type")).lower()
        return _POWERS_OF_TEN[unit] if measures in _VOLTAGE_TYPES else None
    return unit or None


def _filters(channel: Element, root: Element, channels: list[Element]) -> tuple[str, ...]:
    """The declared filters that spoil late potentials, in words."""
    words: list[str] = []
    for stage in (*channel.findall("filtering/*"), *root.findall("desc/filtering/*")):
        lower_hz, upper_hz = _number(stage, "lower"), _number(stage, "upper")
        corner_hz = _number(stage, "cutoff") or _number(stage, ".")
        match stage.tag:
            case "bandpass":
                words += harmful(high_pass_hz=lower_hz, low_pass_hz=upper_hz)
            case "highpass":
                words += harmful(high_pass_hz=corner_hz or lower_hz or upper_hz)
            case "lowpass":
                words += harmful(low_pass_hz=corner_hz or upper_hz or lower_hz)
            case "notch":
                centre_hz = _number(stage, "center") or corner_hz or (lower_hz + upper_hz) / 2
                words += harmful(notch_hz=centre_hz)
    # mne-lsl passes on MNE's two fields, which describe the brain's channels if there are any.
    if (fields := root.find("desc/filters")) is not None and (
        _is_of_brain(channel) or not any(map(_is_of_brain, channels))
    ):
        words += harmful(
            high_pass_hz=_number(fields, "highpass"), low_pass_hz=_number(fields, "lowpass")
        )
    return tuple(dict.fromkeys(words))


def _is_of_brain(channel: Element) -> bool:
    return _text(channel, "type").lower() in _BRAIN_TYPES


def _rails(format_: str) -> tuple[float, float] | None:
    if format_ != "int16":
        return None
    return -32767, 32767


def _text(element: Element, path: str) -> str:
    text = (element.findtext(path) or "")[:_LONGEST_TEXT]
    return spaces_for_unprintable(text).strip()


def _number(element: Element, path: str) -> float:
    """Read the number at `path`; 0 if it is absent, or is no number."""
    try:
        number = float(_text(element, path).replace(",", "."))
    except ValueError:
        return 0.0
    return number if math.isfinite(number) else 0.0
