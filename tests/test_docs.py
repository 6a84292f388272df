"""The manual's examples run, its links lead somewhere, and every command shows an example."""

import os
import re
import shlex
import subprocess
import sys

import matplotlib
import pytest
import typer

from hrecg_daemon.assembly.reference import reference_page
from hrecg_daemon.cli.app import app
from tests.shell import run_script
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = typer.main.get_command(app)
NOT_COMMANDS = ("hrecg stream", "hrecg lead")
"""Comments in a file's header."""
AT_THE_DESK = "start-recordings.md"
"""This walk-through is run in tests/desk, which goes on into the reading room."""
LIVE = "protocol.md"
"""Its Python examples need a daemon, and are run in tests/daemon."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(command=COMMAND, name="hrecg"):
    yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{name} {word}")


def unknown_words(line):
    """Those of a command line that are neither a subcommand nor an option that it has."""
    command, unknown = COMMAND, []
    for word in shlex.split(re.split(r" [>|#]", line)[0])[1:]:
        children = getattr(command, "commands", {})
        options = {"--help", *(o for p in command.params for o in (*p.opts, *p.secondary_opts))}
        if word in children:
            command = children[word]
        elif word.startswith("--"):
            unknown += [word] * (word.split("=")[0] not in options)
        elif command is COMMAND:
            unknown.append(word)
    return unknown


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page.name != AT_THE_DESK
        and (blocks(page, "sh") or (blocks(page, "python") and page.name != LIVE))
    ],
    ids=lambda p: p.name,
)
def test_the_examples_run(page, tmp_path):
    env = {key: value for key, value in os.environ.items() if not key.startswith("XDG_")}
    # In an empty home, matplotlib would list the machine's fonts again.
    env |= {"HOME": str(tmp_path), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    # Other tests, and the developer's own daemon, may have the usual ports.
    script = "".join(blocks(page, "sh")).replace(
        "hrecg run ", "hrecg run --publish 'tcp://127.0.0.1:*' --control 'tcp://127.0.0.1:*' "
    )
    run_script(script, cwd=tmp_path, env=env)
    if page.name == LIVE:
        return
    for code in blocks(page, "python"):
        python = [sys.executable, "-c", code]
        done = subprocess.run(
            python, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600
        )
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_and_command_lines_are_real(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    lines = re.findall(r"`(hrecg [a-z-][^`\n]*)`", text) + re.findall(
        r"^(?:\$ (?:sudo )?)?(hrecg [^\\\n]*)", "".join(blocks(page, "(?:sh|console)")), re.M
    )
    assert [
        line for line in lines if unknown_words(line) and not line.startswith(NOT_COMMANDS)
    ] == []


def test_every_commands_help_has_an_example_that_parses():
    for name, command in commands():
        examples = re.findall(r"hrecg .*", command.epilog or "")
        assert any(name in line for line in examples), name
        assert [line for line in examples if unknown_words(line)] == []


def test_the_settings_page_is_generated_from_the_code():
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == reference_page() + "\n"


def test_help_loads_nothing_heavy():
    code = (
        "import sys, hrecg_daemon.cli.app; print(*{'numpy', 'pydantic', 'zmq'} & set(sys.modules))"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout
        == "\n"
    )
