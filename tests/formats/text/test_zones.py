"""Times of day across a change of the clocks."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrecg_daemon.formats.text.cells import clock_s, is_clock
from hrecg_daemon.model.errors import InputError
from tests.formats import instruments as make
from tests.studies.support import ecg_uv, read_uv

UV = ecg_uv(1.6)
ROWS = make.table(UV, "{}", ",")
ROWS_BEFORE = 900
"""How many rows come before the clocks change."""
CHANGE = datetime(2025, 3, 30, 1, tzinfo=UTC)
NAMES = {1: "CET", 2: "CEST", -5: "EST", -4: "EDT"}


def stamps(before_h, after_h, spell):
    times = (CHANGE + timedelta(milliseconds=n - ROWS_BEFORE) for n in range(len(UV)))
    hours = [before_h] * ROWS_BEFORE + [after_h] * (len(UV) - ROWS_BEFORE)
    zones = (timezone(timedelta(hours=h), NAMES.get(h, "")) for h in hours)
    return [spell(time.astimezone(zone)) for time, zone in zip(times, zones, strict=True)]


def table(folder, times, kept=slice(None)):
    rows = [f"{time},{row}" for time, row in zip(times, ROWS, strict=True)]
    return make.save(folder / "a.csv", "time,X_uV,Y_uV,Z_uV", np.array(rows)[kept])


SPELLINGS = {
    "pandas": lambda at: at.isoformat(" ", "milliseconds"),
    "ISO": lambda at: at.isoformat().replace("+00:00", "Z"),
    "no colon": lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f %z}",
    "Java": lambda at: f"{at.isoformat(timespec='milliseconds')}[Europe/Paris]",
    "twelve hours": lambda at: f"{at:%m/%d/%Y %I:%M:%S.%f %p} GMT{at:%z}",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("hours", [(1, 2), (2, 1), (0, 1), (-1, 0), (10.5, 11), (-3.5, -2.5)])
def test_a_utc_offset_that_changes_loses_no_frame(tmp_path, spelling, hours):
    recording, uv = read_uv(table(tmp_path, stamps(*hours, SPELLINGS[spelling])))
    np.testing.assert_allclose(uv, UV)
    assert (recording.info.rate_hz, recording.warnings) == (1000, [])


@pytest.mark.parametrize("hours", [(1, 2), (2, 1), (-5, -4)])
def test_summer_time_is_known_by_its_name(tmp_path, hours):
    times = stamps(*hours, lambda at: f"{at:%Y-%m-%d %H:%M:%S.%f %Z}")
    np.testing.assert_allclose(read_uv(table(tmp_path, times))[1], UV)


def test_rows_that_are_missing_at_the_change_are_still_counted(tmp_path):
    kept = ~np.isin(np.arange(len(UV)), range(ROWS_BEFORE - 10, ROWS_BEFORE + 20))
    uv = read_uv(table(tmp_path, stamps(1, 2, SPELLINGS["pandas"]), kept))[1]
    np.testing.assert_allclose(uv, np.where(kept[:, None], UV, np.nan))


@pytest.mark.parametrize("hours", [(1, 2), (2, 1)])
def test_a_change_of_the_clocks_with_no_offset_is_named(tmp_path, hours):
    with pytest.raises(InputError, match="an hour at line 902, as when the clocks change"):
        read_uv(table(tmp_path, stamps(*hours, lambda at: f"{at:%H:%M:%S.%f}")))


@given(st.datetimes(datetime(1990, 1, 1), datetime(2050, 1, 1)), st.integers(-48, 56))
def test_a_time_with_an_offset_is_the_time_of_day_in_utc(local, quarters):
    at = local.replace(tzinfo=timezone(timedelta(minutes=15 * quarters)))
    assert is_clock(at.isoformat())
    assert clock_s(at.isoformat()) == pytest.approx(at.timestamp() % 86_400, abs=1e-5)
