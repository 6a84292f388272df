"""Reproduces the table of docs/performance.md. Run it on a machine that is otherwise idle."""

import importlib

from benchmarks.table import print_rows

PARTS = ("analyze", "service", "stream", "mark", "ward", "room")

if __name__ == "__main__":
    print_rows(
        row for part in PARTS for row in importlib.import_module(f"benchmarks.{part}").measure()
    )
