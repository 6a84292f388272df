"""SIGKILL at random moments, on the real daemon. HRECG_KILLS=1000 gives the full trial.

Each daemon finishes the study of the one before, and is killed in its turn. One in 25 is `hrecg
run` as it is. To save time, the others finish studies in a thread and not a child, and only sketch
their reports.
"""

import os
import random
import time

import msgpack
import numpy as np
import pytest
import wfdb

from hrecg_daemon.pipeline.offline import analyze
from hrecg_daemon.review.answers import described
from hrecg_daemon.studies.result_folder import ResultFolder
from hrecg_daemon.studies.study import Study
from tests.daemon.support import sketch_reports, work_without_children

KILLS = int(os.environ.get("HRECG_KILLS", "5"))
DURATION_S = 4
IN_A_FOLDER = 50


def finish_studies_quickly():
    sketch_reports()
    work_without_children()


def launch(site, *, whole):
    """Start a daemon, and give the function that kills it."""
    site.prepare = None if whole else finish_studies_quickly
    daemon = site.run("--duration", DURATION_S)
    return lambda: (daemon.kill(), daemon.wait())


def kill_while_finishing(site, after_s):
    said, deadline = site.log.count("is being finished"), time.monotonic() + 120
    kill = launch(site, whole=False)
    while site.log.count("is being finished") == said:
        assert time.monotonic() < deadline, site.log
        time.sleep(0.005)
    time.sleep(after_s)
    kill()


def kill_at(site, at_s, *, whole, headless):
    """Kill a daemon at `at_s` of signal. Gives its `raw` messages, and the frames it told of."""
    socket, heard, told = site.subscribe(), [], 0
    if headless:
        socket.unsubscribe("")
        socket.subscribe("status")
    kill = launch(site, whole=whole)

    def hear():
        topic, data = socket.recv_multipart()
        message = msgpack.unpackb(data)
        if topic == b"raw":
            heard.append(message)
            return message["first_index"] + message["count"]
        return message["frames"]["total"] if topic == b"status" else told

    while told < max(1, 2000 * (int(at_s) if headless else at_s)):
        assert socket.poll(120_000), site.log
        told = hear()
    time.sleep(at_s % 1 if headless else 0)
    kill()
    killed_s = time.time()
    while socket.poll(100):
        told = hear()
    socket.close()
    return heard, told, killed_s


@pytest.mark.timeout(600 + 30 * min(KILLS, IN_A_FOLDER))
@pytest.mark.parametrize("first", range(0, KILLS, IN_A_FOLDER))
def test_a_killed_daemon_leaves_a_study_that_wfdb_opens_and_the_next_start_finishes(site, first):
    dice = random.Random(6 + first)
    for number in range(first, min(KILLS, first + IN_A_FOLDER)):
        if number % 4 == 2 and not all(Study(made).checksums() for made in site.studies()):
            kill_while_finishing(site, dice.uniform(0, 0.1))
        # Some kills fall as the study is being closed, and some with nobody taking the signal.
        at_s, headless = (
            DURATION_S if number % 4 == 3 else dice.uniform(0, DURATION_S),
            number % 4 == 1,
        )
        before = set(site.studies())
        heard, told, killed_s = kill_at(site, at_s, whole=number % 25 == 0, headless=headless)
        counts, behind = np.zeros((0, 3)), ""
        for made in set(site.studies()) - before:
            counts = wfdb.rdrecord(str(made / "raw"), physical=False).d_signal
            if headless:
                lived_s = min(killed_s - Study(made).manifest.started.timestamp(), DURATION_S)
                behind = f", headless: {lived_s - len(counts) / 2000:.2f} s behind the clock"
        short_s = max(told - len(counts), 0) / 2000
        print(f"kill {number}: {len(counts)} frames stored, {short_s:.2f} s short{behind}")
        assert short_s <= 1
        for block in heard:
            held = counts[block["first_index"] :][: block["count"]]
            sent = np.frombuffer(block["counts"], "<i4").reshape(-1, 3)[: len(held)]
            assert (np.where(held == -(2**23), 0, held) == sent).all()

    site.prepare = None
    assert site.run("--duration", 0.1, "--set", "study.autostart=false").wait(900) == 0
    for folder in site.studies():
        found = described(ResultFolder(folder))
        assert (found["state"], found["checksums"], found["has_report"]) == ("finished", "ok", True)
        assert analyze(folder).result == ResultFolder(folder).result
    assert not list(site.data.rglob(".partial*"))
