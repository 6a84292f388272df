import tempfile
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from hrecg_daemon.cli.app import app
from hrecg_daemon.review.editor import Editor
from tests.support import ROOT

STUDIES = [ROOT / "tests/studies/release_0_2/study", ROOT / "tests/studies/format_1/xyz"]


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def made(folder, option, *arguments, index=None):
    """The file that `hrecg table` writes for an option, and its warnings."""
    path = folder / f"{option.strip('-')}.csv"
    done = command("table", folder, option, path, *arguments)
    return pd.read_csv(path, dtype={"subject": str}, index_col=index), done.stderr


def sheet(folder, text):
    (folder / "sheet.csv").write_text(text, encoding="utf-8")
    return "--subjects", folder / "sheet.csv"


def review(folder, decision, by="reader A", **more):
    Editor(folder, by=by).review(decision, **more)
    return folder


def methods(folder, *arguments):
    command("table", folder, "--methods", folder / "m.txt", *arguments)
    return (folder / "m.txt").read_text(encoding="utf-8")


def counts(*folders):
    """The summary's counts of the recordings that are used and left out, without the zeros."""
    with tempfile.TemporaryDirectory() as scratch:
        command("table", *folders, "--with-simulated", "--summary", Path(scratch, "s.csv"))
        n = pd.read_csv(Path(scratch, "s.csv"), index_col="measure").n
    return n.filter(regex=r"^(recordings|left_out\.\w+)$")[lambda kept: kept > 0].to_dict()
