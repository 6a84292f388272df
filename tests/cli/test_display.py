import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.text import Text

from hrecg_daemon.assembly.outcome import Outcome
from hrecg_daemon.cli.common import complain, say
from hrecg_daemon.cli.display import console, progress_bar, show_result, table
from hrecg_daemon.model.blocks import Origin
from hrecg_daemon.model.result import Mains
from hrecg_daemon.model.text import harmless
from tests.report.support import simulated

HOSTILE = "a\x1b]0;title\x07\x1b[2J\x9b1A\r\u202e\udc9bz"


def result(**fields):
    return Outcome(simulated().result.model_copy(update=fields), None)


def in_a_bar(text):
    with progress_bar(text) as advance:
        advance(1, 2, text)


@pytest.mark.parametrize(
    "show",
    [
        say,
        complain,
        in_a_bar,
        lambda text: console().print(text),
        lambda text: console().print(Text(text, style="bold")),
        lambda text: console().print(table([text], [[text]])),
        lambda text: show_result(
            text, result(warnings=[text], leads=[text], prefiltering=text), details=True
        ),
    ],
)
def test_no_code_in_someones_text_reaches_the_terminal(show, capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    show(HOSTILE)
    shown = "".join(capsys.readouterr())
    assert "<U+001B>" in shown
    assert [code for code in ("\x1b]", "\x1b[2J", *"\x07\x9b\u202e\udc9b") if code in shown] == []


@given(st.text(st.characters(max_codepoint=0x2FF)))
def test_only_control_codes_are_spelt_out(text):
    plain = "".join(c for c in text if unicodedata.category(c) != "Cc" or c in "\t\n")
    assert harmless(plain) == plain
    assert {c for c in harmless(text) if unicodedata.category(c) == "Cc"} <= set("\t\n")


def test_a_result_gives_its_origin_its_mains_and_any_earlier_filter(capsys):
    mains = Mains(hz=60.02, cancelled=False, found_uv={"X": 3.14}, left_uv={"X": 3.14})
    show_result(
        "A", result(origin=Origin.SIMULATED, mains=mains, prefiltering="a notch"), details=True
    )
    shown = capsys.readouterr().out
    assert "SIMULATED" in shown
    assert "Mains: 60.0 Hz, up to 3.1 µV; not cancelled" in shown
    assert "Filtered before: a notch" in shown
    assert "By later convention, a positive result needs at least 2." in " ".join(shown.split())
