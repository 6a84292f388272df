"""Installs the lowest version of each dependency that pyproject.toml admits: see `make floors`."""

import subprocess
import sys
import tomllib
from pathlib import Path

_PEERS = ["edfio", "mne", "pingouin", "pyedflib", "wfdb>=4.3"]
_TESTING = ["hypothesis", "playwright", "pytest", "pytest-timeout", "pytest-xdist"]


def install(*options, floors):
    pinned = [line.replace(">=", "==") for line in floors]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, *options, *pinned], check=True)


if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    install("--editable=.", *_PEERS, *_TESTING, floors=project["dependencies"])
    # bioread asks for a later numpy than we do, and would hide ours.
    install("--no-deps", floors=project["optional-dependencies"]["acq"])
