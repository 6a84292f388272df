"""`python -m tests.daemon.stepped_clock FILE ARGUMENTS...`: `hrecg`, with its time of day out by
the seconds that FILE holds at each moment."""

import sys
import time
from dataclasses import replace
from pathlib import Path

from hrecg_daemon.acquisition.source import ChipSource
from hrecg_daemon.cli.app import main
from hrecg_daemon.daemon import dates
from hrecg_daemon.model.blocks import Block
from tests.daemon.support import sketch_reports

if __name__ == "__main__":
    offset, true_ns, read = Path(sys.argv.pop(1)), time.time_ns, ChipSource.read

    def offset_ns():
        return int(offset.read_text()) * 10**9

    def read_stepped(source):
        items, out_ns = read(source), offset_ns()
        return [replace(i, time_ns=i.time_ns + out_ns) if type(i) is Block else i for i in items]

    time.time_ns = lambda: true_ns() + offset_ns()
    time.time = lambda: time.time_ns() / 1e9
    ChipSource.read = read_stepped
    dates.is_synchronised = lambda: None
    sketch_reports()
    main()
