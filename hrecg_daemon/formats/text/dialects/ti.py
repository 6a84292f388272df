"""TI's software for the ADS129x and ADS1299 evaluation boards: `Device_0_Volts` and `_Codes`.

Both are text, even when they end in .xls. Codes are hexadecimal, after a column of status bits.
Neither states the rate or the gain, but `Device_0_Analysis` beside them lists the registers.
"""

import re
from collections.abc import Sequence
from functools import partial

from ads129x.models import ADS1299, identify
from hrecg_daemon.formats.reading.decoding import read_small
from hrecg_daemon.formats.reading.signal_file import CODES, beside
from hrecg_daemon.formats.text import cells
from hrecg_daemon.formats.text.dialects import common
from hrecg_daemon.formats.text.layout import Column, Layout, Stretch
from hrecg_daemon.formats.text.lines import TextFile

_REGISTER = re.compile(r"^(\w+)\W+0x[0-9A-F]{2}\W+0x([0-9A-F]{2})", re.I | re.M)


def describe(file: TextFile, head: Sequence[str]) -> Layout | None:
    title_at = common.find_line(head[: 4 * common.HEADING_LINES], r"(?:Volts|Codes) Data\W*$")
    if title_at is None:
        return None
    if (
        below := common.find_line(head[title_at : title_at + 5], r"(?:Status Bits\W+)?CH\d")
    ) is None:
        return None
    first, coded = title_at + below + 1, "codes" in head[title_at].lower()
    delimiter = max("\t;,", key=head[first - 1].count)
    names = list(filter(None, cells.split(head[first - 1], delimiter)))
    tidy = partial(_decimal, delimiter) if coded else None
    shape = common.shape_of(head[first:], tidy or str)
    common.leading_columns(shape, len(names))
    rates_hz, code_uv = _settings(file)
    columns = []
    for position, name in enumerate(names):
        if name.upper().startswith("CH"):
            scale = code_uv.get(name.upper()) if coded else 1
            unit = "V" if not coded else "uV" if scale else CODES
            columns.append(Column(position, name, unit, scale=scale or 1))
    stretches, width = [Stretch(first + 1)], len(shape.kinds)
    return Layout(shape.delimiter, columns, width, stretches, rates_hz, "TI evaluation text", tidy)


def _decimal(delimiter: str, line: str) -> str:
    """Turn a row of hexadecimal codes into decimals.

    Every code has six digits or more, so a shorter one is cut, and is left for a missing one.
    """
    codes = (cell.strip('" ') for cell in line.split(delimiter))
    return delimiter.join(common.from_hex(code) if len(code) > 5 else "" for code in codes)


def _settings(file: TextFile) -> tuple[list[float], dict[str, float]]:
    """The rate, and the µV of a code in each channel; nothing if the registers are not there."""
    stem = re.sub("Volts|Codes", "Analysis", file.path.stem)
    path = beside(file.path.with_name(f"{stem}.txt"), file.path.suffix, ".txt", ".xls")
    listed = _REGISTER.findall(read_small(path)) if path else []
    registers = {name.upper(): int(value, 16) for name, value in listed}
    model = identify(registers.get("ID", 0))
    if not model or not {"CONFIG1", "CONFIG3"} <= registers.keys():
        return [], {}
    # SBAS459 and SBAS499: the ADS1299 and the others' low-power mode run at half the rate.
    family, config1, config3 = model.family, registers["CONFIG1"], registers["CONFIG3"]
    fastest_hz = 32_000 if family is not ADS1299 and config1 & 0x80 else 16_000
    reference_v = 4.0 if family is not ADS1299 and config3 & 0x20 else family.internal_reference_v
    gains = dict(enumerate(family.gains))
    code_uv = {
        name.removesuffix("SET"): 1e6 * reference_v / gain / 2**23
        for name, value in registers.items()
        if name.endswith("SET") and (gain := gains.get(value >> 4 & 7))
    }
    internal = config3 & 0x80
    return [fastest_hz / 2 ** (config1 & 7)], code_uv if internal else {}
