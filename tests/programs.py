"""The programs outside Python that tests use, and how to get each."""

import shutil

import pytest

DEBIAN_PACKAGES = {
    "bash": "bash",
    "cc": "gcc",
    "chromium": "chromium-headless-shell",
    "dcm2xml": "dcmtk",
    "dcmdump": "dcmtk",
    "debootstrap": "debootstrap",
    "git": "git",
    "node": "nodejs",
    "openssl": "openssl",
    "pdffonts": "poppler-utils",
    "pdfinfo": "poppler-utils",
    "pdftoppm": "poppler-utils",
    "pdftotext": "poppler-utils",
    "qemu-system-aarch64": "qemu-system-arm",
    "sha256sum": "coreutils",
    "storescp": "dcmtk",
    "storescu": "dcmtk",
    "systemd-analyze": "systemd",
}
_NAMES = {
    # The headless shell has no window to set up, so it opens a page with less than half the work.
    "chromium": [
        "chromium-headless-shell",
        "chromium",
        "chromium-browser",
        "chrome",
        "google-chrome",
    ]
}
"""The names of each program that has several, the best first."""


def program(name):
    """The program's full path. Without the program, the test is skipped."""
    package = DEBIAN_PACKAGES[name]
    found = filter(None, map(shutil.which, _NAMES.get(name, [name])))
    return next(found, None) or pytest.skip(f"{name} is missing: sudo apt install {package}")
