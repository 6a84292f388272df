import pytest
import typer

from hrecg_daemon.cli.app import app
from hrecg_daemon.cli.wildcards import expand_paths


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("table C-* --controls C-*", "table C-1 C-2 --controls C-*"),
        ("table --controls=C-* C-?", "table --controls=C-* C-1 C-2"),
        ("analyze --json C-* none*", "analyze --json C-1 C-2 none*"),
        ("analyze a[1] --out ~/out", "analyze a[1] --out /home/me/out"),
        ("study note *", "study note *"),
        ("study review *-2 void --comment $HOME*", "study review C-2 void --comment $HOME*"),
    ],
)
def test_on_windows_only_the_names_of_files_are_expanded(tmp_path, monkeypatch, typed, meant):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", "/home/me")
    for name in ("C-1", "C-2", "a[1]", "a1"):
        (tmp_path / name).touch()
    assert list(expand_paths(typed.split(), typer.main.get_command(app))) == meant.split()
