import json
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hrecg_daemon.formats.reading.recording import open_recording
from hrecg_daemon.formats.text import lines
from hrecg_daemon.model.errors import InputError
from tests.studies.support import ecg_uv, read_uv

UV = ecg_uv()
HEADER = "time_s,X_uV,Y_uV,Z_uV"


def rows(time="{s:.3f}", value="{uv:.1f}", delimiter=",", uv=UV, rate_hz=1000):
    """The recording's rows. `time` and `value` are format strings or functions."""
    columns = [time_cells(time, len(uv), rate_hz)] if time else []
    columns += [value_cells(value, tuple(lead_uv)) for lead_uv in uv.T.tolist()]
    return list(map(delimiter.join, zip(*columns, strict=True)))


@lru_cache(8)
def time_cells(form, count, rate_hz):
    write = form if callable(form) else form.format
    return [write(i=i, s=i / rate_hz, ms=1000 * i / rate_hz) for i in range(count)]


@lru_cache(16)
def value_cells(form, lead_uv):
    write = form if callable(form) else form.format
    return [write(uv=x, mv=x / 1e3, v=x / 1e6) for x in lead_uv]


def swapped(lines):
    return [line.translate(str.maketrans(".,", ",.")) for line in lines]


def stamp(form, start=datetime(2024, 2, 29, 23, 59, 58)):
    return lambda i, **_: form.format(t=start + timedelta(milliseconds=i), ms=i % 1000)


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "RUN_LETTERS", 50_000)

    def save(*parts, encoding="utf-8", end="\n", last=None):
        text = end.join(
            line for part in parts for line in ([part] if isinstance(part, str) else part)
        )
        (tmp_path / "a.csv").write_bytes((text + (end if last is None else last)).encode(encoding))
        return tmp_path / "a.csv"

    return save


def assert_reads(path, uv=UV, rate=1000, leads=("X", "Y", "Z"), warns=None, **options):
    recording, read = read_uv(path, **options)
    assert (recording.info.leads, recording.info.rate_hz) == (leads, rate)
    np.testing.assert_allclose(read, uv, atol=1e-6, rtol=0)
    assert [warns in warning for warning in recording.warnings] == ([True] if warns else [])


FORMS = {
    "plain": lambda: [HEADER, rows()],
    "semicolon, decimal comma": lambda: [
        "Zeit (s);X (µV);Y (µV);Z (µV)",
        swapped(rows(delimiter=";")),
    ],
    "semicolon, decimal point": lambda: ["t;X [uV];Y [uV];Z [uV]", rows(delimiter=";")],
    "semicolon, commas in names": lambda: ["t, s;X, uV;Y, uV;Z, uV", swapped(rows(delimiter=";"))],
    "tab": lambda: ["TIME_S\tX_UV\tY_UV\tZ_UV", rows(delimiter="\t")],
    "tab, decimal comma": lambda: [
        "temps\tx [mV]\ty [mV]\tz [mV]",
        swapped(rows(value="{mv:.4f}", delimiter="\t")),
    ],
    "bar": lambda: [HEADER.replace(",", " | "), rows(delimiter=" | ")],
    "spaces": lambda: [
        "Time (s)  ECG X (uV) ECG Y (uV) ECG Z (uV)",
        rows("{s:8.3f}", "{uv:9.1f}", " "),
    ],
    "spaces, decimal comma": lambda: [HEADER.replace(",", " "), swapped(rows(delimiter=" "))],
    "comma and space": lambda: [HEADER.replace(",", ", "), rows(delimiter=", ")],
    "trailing delimiter": lambda: [HEADER + ",", [row + "," for row in rows()]],
    "leading empty column": lambda: ["," + HEADER, ["," + row for row in rows()]],
    "quoted": lambda: ['"t","X (uV)","Y (uV)","Z (uV)"', rows('"{s:.3f}"', '"{uv}"')],
    "quoted decimal comma": lambda: [
        HEADER,
        [r.replace(";", ",") for r in swapped(rows('"{s:.3f}"', '"{uv}"', ";"))],
    ],
    "thousands": lambda: [HEADER.replace("_s", "_ms"), rows('"{i:,}"', '"{uv:,.1f}"')],
    "thousands with points": lambda: [
        "t/ms;X/uV;Y/uV;Z/uV",
        swapped(rows("{i:,}", "{uv:,.1f}", ";")),
    ],
    "thousands with spaces": lambda: [
        HEADER.replace(",", ";"),
        [r.replace(".", "\xa0") for r in swapped(rows(value="{uv:,.1f}", delimiter=";"))],
    ],
    "full-width forms": lambda: ["t\uff08ms\uff09,X_uV,Y_uV,Z_uV", rows("{i}")],
    "row of gains": lambda: [HEADER, "Gain,6,6,6", rows()],
    "ECG in the time's name": lambda: ["ecg_time,ecg_x_uv,ecg_y_uv,ecg_z_uv", rows()],
    "typeset minus": lambda: [HEADER, [row.replace("-", "−") for row in rows()]],
    "shortest digits": lambda: [HEADER.replace(",", ";"), swapped(rows("{s:g}", "{uv:g}", ";"))],
    "numpy": lambda: ["# t X_V Y_V Z_V", rows("{s:.18e}", "{v:.18e}", " ")],
    "exponent with comma": lambda: [
        "t;X (V);Y (V);Z (V)",
        swapped(rows("{s:.5E}", "{v:+.5E}", ";")),
    ],
    "pandas index": lambda: ["," + HEADER, [f"{i},{row}" for i, row in enumerate(rows())]],
    "R row names": lambda: [HEADER, [f'"{i + 1}",{row}' for i, row in enumerate(rows())]],
    "sample and time": lambda: ["Sample," + HEADER, [f"{i},{row}" for i, row in enumerate(rows())]],
    "time last": lambda: [
        "X_uV,Y_uV,Z_uV,Time",
        [f"{r},{i / 1000}" for i, r in enumerate(rows(None))],
    ],
    "title": lambda: [
        "ECG of lead X, Y and Z",
        "",
        "Age,45",
        "Heart rate,70",
        "2024,01,02,03",
        ",,,",
        HEADER,
        rows(),
    ],
    "padded title": lambda: [
        "sep=,",
        "Recording 7,,,",
        ",,,",
        HEADER,
        ",,,",
        rows(),
        [",,,"] * 30_000,
    ],
    "comments": lambda: [
        "# a, b, c, d",
        "% X",
        HEADER,
        "// go",
        rows()[:99],
        "# moved",
        "",
        " ",
        ",,,",
        HEADER,
        rows()[99:],
    ],
    "double spaced": lambda: [HEADER, [row + "\n" for row in rows()]],
    "text column": lambda: [
        "Event," + HEADER + ",Note",
        [f"run 1,{r}," + '"a, b"' * (i == 9) for i, r in enumerate(rows())],
    ],
    "optional last cell": lambda: [
        HEADER + ",Note",
        [r + ",R" * (i % 800 == 9) for i, r in enumerate(rows())],
    ],
    "other sensors": lambda: [HEADER + ",X (g),Resp (V)", [row + ",0.1,2" for row in rows()]],
    "unit row": lambda: ["Tiempo,vx,vy,vz", "ms,mV,mV,mV", rows("{ms}", "{mv:.4f}")],
    "unit row in volts": lambda: ["t,X,Y,Z", "[s],[V],[V],[V]", rows(value="{v:.7f}")],
    "unit row with a blank": lambda: ["t,X,Y,Z", ",uV,uV,uV", rows()],
    "unit in the title": lambda: ["# Units: mV", "t,X,Y,Z", rows(value="{mv:.4f}")],
    "rate in the title": lambda: ["Sampling rate: 1 kHz", "X in uV,Y in uV,Z in uV", rows(None)],
    "rate in a cell": lambda: ["Sample Rate (Hz);1.000;", "XuV;YuV;ZuV", rows(None, delimiter=";")],
    "counter and rate": lambda: [
        "# fs=1000",
        "n,Lead X [microvolts],Lead Y [uV],Lead Z [uV]",
        rows("{i}"),
    ],
    "label in brackets": lambda: ["t,ECG (X) [uV],ECG (Y) [uV],ECG (Z) [uV]", rows()],
    "German labels": lambda: ["Zeit in ms,Ableitung X_uV,Kanal Y_uV,EKG-Z_uV", rows("{i}")],
    "unknown language": lambda: ["Amser,X_uV,Y_uV,Z_uV", rows()],
    "unknown language, ms": lambda: ["Amser [ms],X_uV,Y_uV,Z_uV", rows("{i}")],
    "unnamed time": lambda: ["X_uV,Y_uV,Z_uV", rows()],
    "microseconds": lambda: ["t_us,X_uV,Y_uV,Z_uV", rows(lambda i, **_: str(1000 * i))],
    "epoch seconds": lambda: ["timestamp,X_uV,Y_uV,Z_uV", rows(lambda s, **_: f"{1.7e9 + s:.6f}")],
    "negative times": lambda: [HEADER, rows(lambda s, **_: repr(s - 2))],
    "single precision": lambda: [HEADER, rows(lambda s, **_: repr(float(np.float32(s))))],
    "ISO times over midnight": lambda: [
        "when,X_uV,Y_uV,Z_uV",
        rows(stamp("{t:%Y-%m-%dT%H:%M:%S.%f}+01:00")),
    ],
    "date and time": lambda: [
        "Datum;Uhrzeit;X_uV;Y_uV;Z_uV",
        rows(stamp("{t:%d.%m.%Y;%H:%M:%S},{ms:03}"), delimiter=";"),
    ],
    "rdsamp -p -v": lambda: [
        "   Elapsed time\t     vx\t     vy\t     vz",
        "      (seconds)\t   (mV)\t   (mV)\t   (mV)",
        rows("{s:15.3f}", "{mv:7.4f}", "\t"),
    ],
    "rdsamp -c -p -v": lambda: [
        "'Elapsed time','vx','vy','vz'",
        "'seconds','mV','mV','mV'",
        rows(value="{mv:.4f}"),
    ],
    "rdsamp -c -pe -v": lambda: [
        "'Elapsed time','vx','vy','vz'",
        "'hh:mm:ss.mmm','mV','mV','mV'",
        rows("'0:{s:06.3f}'", "{mv:.4f}"),
    ],
    "rdsamp -pd -v": lambda: [
        "   Time      Date\tvx\tvy\tvz",
        "(hh:mm:ss.mmm dd/mm/yyyy)\t(mV)\t(mV)\t(mV)",
        rows(stamp("[{t:%H:%M:%S}.{ms:03} {t:%d/%m/%Y}]"), "{mv:.4f}", "\t"),
    ],
    "rdsamp -c -pS -v": lambda: [
        "'sample interval','vx','vy','vz'",
        "'0.001 sec','mV','mV','mV'",
        rows("{i}", "{mv:.4f}"),
    ],
    "rdsamp with spaces": lambda: [
        "Elapsed time  vx  vy  vz",
        "(seconds) (mV) (mV) (mV)",
        rows(value="{mv:.4f}", delimiter="  "),
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_recording_in_each_form_gives_the_same_samples(save, form):
    assert_reads(save(*FORMS[form]()))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_any_encoding_and_line_end_is_read(save, encoding, end):
    assert_reads(save("Durée,X [µV],Y [µV],Z [µV]", rows(), encoding=encoding, end=end))


@pytest.mark.parametrize(
    ("encoding", "time", "unit"),
    [
        ("cp1251", "Время (мс)", "мкВ"),
        ("cp1253", "Χρόνος (ms)", "μV"),
        ("cp1250", "Čas [ms]", "µV"),
        ("cp932", "時間(ms)", "μV"),
        ("gbk", "时间(毫秒)", "μV"),
    ],
)
def test_other_code_pages_are_read(save, encoding, time, unit):
    header = ";".join([time, *(f"{lead} ({unit})" for lead in "XYZ")])
    assert_reads(save(header, rows("{i}", delimiter=";"), encoding=encoding))


def test_each_column_has_its_own_unit(save):
    table = [
        f"{i / 1000},{x},{y / 1e3:.4f},{z / 1e6:.7f}" for i, (x, y, z) in enumerate(UV.tolist())
    ]
    assert_reads(save("t,X_uV,Y_mV,Z_V", table))


@pytest.mark.parametrize("swap", [list, swapped])
def test_whole_numbers_with_thousands_are_not_taken_for_decimals(save, swap):
    table = swap(rows(value="{uv:,.0f}", delimiter="\t", uv=UV.round()))
    assert_reads(save(HEADER.replace(",", "\t"), table), UV.round())


@pytest.mark.parametrize("swap", [list, swapped])
def test_three_decimals_on_a_large_offset_are_not_taken_for_thousands(save, swap):
    uv = UV.round() + 123_000
    assert_reads(save("t;X_mV;Y_mV;Z_mV", swap(rows(value="{mv:.3f}", delimiter=";", uv=uv))), uv)


def test_options_describe_a_bare_table(save):
    path = save(rows(None, "{mv:.4f}"))
    for options, cure in (({}, "--rate"), ({"rate_hz": 500}, "--unit")):
        with pytest.raises(InputError, match=cure):
            open_recording(path, **options)
    with pytest.raises(InputError, match=r"implausible.*--unit mV"):
        open_recording(path, rate_hz=500, unit="uV")
    columns = ("column 1", "column 2", "column 3")
    assert_reads(path, UV, 500, columns, "labelled", rate_hz=500, unit="mV")
    assert read_uv(path, rate_hz=500, unit="mV", leads="X=3,Y=2,Z=1")[1] == pytest.approx(
        UV[:, ::-1]
    )


@pytest.mark.parametrize("header", [[], ["ECG (mV)"]])
def test_one_column_with_decimal_commas_is_not_taken_for_two(save, header):
    path = save(header, swapped(rows(None, "{mv:.4f}", uv=UV[:, :1])))
    np.testing.assert_allclose(read_uv(path, rate_hz=1000, unit="mV")[1], UV[:, :1])


def test_a_column_of_whole_numbers_is_ms_only_if_it_is_called_time(save):
    assert_reads(save("Zeit,X_uV,Y_uV,Z_uV", rows("{i}")), warns="taken as ms")
    assert_reads(save("Zeit,X_uV,Y_uV,Z_uV", rows("{i}")), rate=2000, rate_hz=2000)
    for name in ("sample #", "", "foo"):
        with pytest.raises(InputError, match="--rate"):
            open_recording(save(f"{name},X_uV,Y_uV,Z_uV", rows("{i}")))


@pytest.mark.parametrize("time", ["{s:.3f}", "{s:.4f}", "{s:.6f}", "{s}", "{ms:.2f}"])
@pytest.mark.parametrize("rate_hz", [250, 256, 360, 500, 512, 800, 1000, 1024, 2000, 4000])
def test_rounded_times_give_the_true_rate_and_the_true_gap(save, time, rate_hz):
    uv = ecg_uv(4000 / rate_hz, rate_hz)
    table = rows(time, uv=uv, rate_hz=rate_hz)
    doubt = "taken as ms" if (time, rate_hz) == ("{ms:.2f}", 1000) else None
    assert_reads(save("time,X_uV,Y_uV,Z_uV", table), uv, rate_hz, warns=doubt)
    recording, read = read_uv(save("time,X_uV,Y_uV,Z_uV", table[:700], table[737:]))
    assert (recording.info.rate_hz, np.isnan(read[:, 0]).sum()) == (rate_hz, 37)
    np.testing.assert_allclose(read[:700], uv[:700], atol=1e-6)
    np.testing.assert_allclose(read[790:], uv[790:], atol=1e-6)


@given(
    share=st.sampled_from([0.001, 0.02, 0.1, 0.3]),
    seed=st.integers(0, 99),
    time=st.sampled_from(["{s:.3f}", "{s}"]),
)
def test_rows_missing_at_random_are_lost_frames_index_for_index(
    tmp_path_factory, share, seed, time
):
    lost = np.random.default_rng(seed).random(len(UV)) < share
    lost[[0, -1]] = False
    path = tmp_path_factory.mktemp("text") / "a.csv"
    path.write_text("\n".join([HEADER, *np.array(rows(time))[~lost], ""]))
    assert_reads(path, np.where(lost[:, None], np.nan, UV))


@pytest.mark.parametrize("time", ["{s:.3f}", None])
@pytest.mark.parametrize("missing", ["", "NaN", "nan", "NA", "#N/A", "-", "null", "inf", '""', " "])
def test_missing_cells_are_lost_frames_never_closed_up(save, time, missing):
    uv = UV.copy()
    uv[5, 0] = uv[3000:3010] = uv[3500, 2] = np.nan
    table = [row.replace("nan", missing) for row in rows(time, uv=uv)]
    uv[[5, 3500]] = np.nan
    assert_reads(save(HEADER[0 if time else 7 :], table), uv, rate_hz=1000)


@pytest.mark.parametrize("time", ["{s:.3f}", None])
def test_a_recording_may_begin_with_missing_samples(save, time):
    uv = np.vstack([np.full((50, 3), np.nan), UV])
    assert_reads(save(HEADER[0 if time else 7 :], rows(time, uv=uv)), uv, rate_hz=1000)


@pytest.mark.parametrize("row", [0, 9])
def test_a_row_with_no_time_is_a_lost_frame(save, row):
    table, uv = rows(), UV.copy()
    table[row], uv[row] = table[row][5:], np.nan
    assert_reads(save(HEADER, table), uv)


def test_a_lead_with_no_values_is_named(save):
    path = save(HEADER, [row + "," for row in rows(uv=UV[:, :2])])
    assert_reads(path, UV[:, :2], leads=("X", "Y"), warns="Z is empty")
    for options in ({"leads": "X,Y,Z"}, {"profile": "xyz"}):
        with pytest.raises(InputError, match="Z is empty"):
            open_recording(path, **options)


def test_a_lead_that_costs_most_frames_is_named(save):
    uv = UV.copy()
    uv[1000:, 1] = np.nan
    assert "while Y is empty" in open_recording(save(HEADER, rows(uv=uv))).warnings[0]


@pytest.mark.parametrize("row", [0, 1])
def test_a_spoilt_first_row_is_not_taken_for_a_title(save, row):
    table = rows()
    table[row] = "about " + table[row]
    with pytest.raises(InputError, match=f"line {row + 2} has 'about"):
        read_uv(save(HEADER, table))


def test_times_that_lose_a_decimal_as_they_grow_are_still_counted_right(save):
    table = rows(lambda s, **_: f"{s + 99:g}", rate_hz=2000)
    assert table[2001].startswith(("100,", "100.001,"))
    assert_reads(save(HEADER, table), rate=2000)


@pytest.mark.parametrize("gap", [1, 999, 1000, 2000])
def test_a_jump_in_time_is_lost_frames(save, gap):
    uv = UV.copy()
    uv[300 : 300 + gap] = np.nan
    assert_reads(save(HEADER, rows()[:300], rows()[300 + gap :]), uv)


def test_an_empty_line_in_a_single_column_is_a_missing_sample(save):
    table = rows(None, uv=UV[:, :1])
    table[100] = ""
    uv = UV[:, :1].copy()
    uv[100] = np.nan
    assert_reads(save("II (uV)", table), uv, leads=("II",), rate_hz=1000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_last_line_cut_at_any_letter_is_left_out_with_a_warning(save, encoding):
    *table, last = rows()
    table = table[-200:]
    for length in range(1, len(last)):
        path = save(HEADER, table, last[:length], last="", encoding=encoding)
        assert "cut short" in open_recording(path).warnings[0]
        assert_reads(path, UV[-201:-1], warns="cut short")
    assert_reads(save(HEADER, table, last, last="", encoding=encoding), UV[-201:])
    assert_reads(save(HEADER, table, last, last="\n" + "\0" * 4096, encoding=encoding), UV[-201:])


def test_a_footer_is_left_out_with_a_warning(save):
    assert_reads(save(HEADER, rows(), "", "Mean,1.0,2.0,3.0", "End of data"), warns="from 4003 on")


def test_rows_that_all_go_wrong_from_some_line_on_are_no_footer(save):
    with pytest.raises(InputError, match="line 3002 has 'x"):
        read_uv(save(HEADER, rows()[:3000], [f"x{row}" for row in rows()[3000:]]))


def test_a_hosts_uneven_timestamps_need_the_rate(save):
    path = save(HEADER, rows(lambda i, **_: f"{i // 17 * 0.017 + i % 17 * 1e-5:.5f}"))
    with pytest.raises(InputError, match=r"times in column time.*--rate"):
        open_recording(path)
    assert_reads(path, warns="consecutive", rate_hz=1000)


@pytest.mark.parametrize("row", [5, 3000])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{s},1.0,oops,3.0", "line {n} has 'oops' in column 3"),
        ("{s},1,0,2,0,3,0", "line {n} has 7 cells"),
        ("0.001,1.0,2.0,3.0", "goes back at line {n}"),
        ("99999,1.0,2.0,3.0", "at line"),
        ("{s},1.0,9e9,3.0", "over 2 V"),
    ],
)
def test_a_spoilt_row_is_an_error_that_names_it(save, row, line, cause):
    table = rows()
    table[row] = line.format(s=row / 1000)
    with pytest.raises(InputError, match=cause.format(n=row + 2)):
        read_uv(save(HEADER, table))


REFUSED = {
    "run backward": lambda: [HEADER, rows()[::-1]],
    "names 4 columns": lambda: [HEADER.replace(",", ";"), [r.replace(".", ",") for r in rows()]],
    "numbers hold commas": lambda: [HEADER, [row.replace(".", ",") for row in rows()]],
    "but the rows have 5": lambda: [HEADER, [row + ",7" for row in rows()]],
    "plain numbers are needed": lambda: [HEADER, rows("{s} s")],
    "100 Hz": lambda: [HEADER, rows(rate_hz=100)],
    "says 500 Hz": lambda: ["Sample rate: 500 Hz", HEADER, rows()],
    "not a voltage": lambda: ["t,X (counts),Y (counts),Z (counts)", rows()],
    "more than one channel is lead X": lambda: [HEADER + ",vx_uV", [row + ",1" for row in rows()]],
    "no channel is labelled": lambda: ["t,Fp1_uV,Fp2_uV,Cz_uV", rows()],
    "no table": lambda: [HEADER],
    "row for each sample": lambda: [",".join(map(str, lead)) for lead in UV.T],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_table_that_cannot_be_trusted_is_refused_with_its_cause(save, cause):
    with pytest.raises(InputError, match=cause):
        read_uv(save(*REFUSED[cause]()))


def test_opensignals_counts_become_millivolts_by_the_sensors_data_sheet(data_dir):
    path = data_dir / "formats" / "text" / "opensignals_SampleECG.txt"
    mv = (np.loadtxt(path)[:, 5:] / 2**10 - 0.5) * 3.3 / 1100 * 1000
    recording, uv = read_uv(path)
    assert (recording.info.leads, recording.info.rate_hz) == (("ECG A2",), 1000)
    np.testing.assert_allclose(uv, 1000 * mv, atol=0.001, rtol=0)


def test_opensignals_counter_shows_lost_frames_and_other_sensors_are_left(save):
    device = {"device": "biosignalsplux", "sampling rate": 1000, "resolution": [16, 16]}
    device |= {
        "sensor": ["EDA", "ECG"],
        "label": ["CH1", "CH2"],
        "column": ["nSeq", "DI", "CH1", "CH2"],
    }
    counts = np.rint(UV[:, :1] * 1019 / 3e6 * 2**16 + 2**15)
    table = [f"{i}\t0\t9\t{c:.0f}\t" for i, (c,) in enumerate(counts) if i != 50]
    heading = ["# OpenSignals Text File Format. Version 1", f"# {json.dumps({'00:07': device})}"]
    expected = np.where(np.arange(4000)[:, None] == 50, np.nan, UV[:, :1])
    np.testing.assert_allclose(
        read_uv(save(heading, "# EndOfHeader", table))[1], expected, atol=0.03
    )


def test_openbci_leaves_out_railed_channels_and_marks_dropped_packets(data_dir):
    path = data_dir / "formats" / "text" / "openbci_raw.txt"
    recording, uv = read_uv(path)
    assert (recording.info.leads, recording.info.rate_hz) == (("channel 2",), 250)
    assert np.flatnonzero(np.isnan(uv)).tolist() == [151, 1639]
    np.testing.assert_allclose(
        uv[~np.isnan(uv)], np.loadtxt(path, delimiter=",", comments="%")[:, 2]
    )


def test_openbci_with_column_names_ignores_the_hosts_clock(save):
    heading = ["%OpenBCI Raw EXG Data", "%Number of channels = 3", "%Sample Rate = 1000 Hz"]
    names = "Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, Accel Channel 0, Timestamp"
    table = [
        f"{i % 256}.0, {r}, 0.1, {1.6e9 + i // 9:E}"
        for i, r in enumerate(rows(None, delimiter=", "))
    ]
    leads = tuple(f"EXG Channel {n}" for n in range(3))
    assert_reads(save(heading, names, table), leads=leads, warns="labelled")


def test_a_unit_may_carry_a_scale(save):
    scaled = rows(value=lambda uv, **_: f"{uv / 2.5:.2f}")
    assert_reads(save("time_s,X,Y,Z", "s,2.5 uV,2.5uV,2.5 µV", scaled))
    assert_reads(save("Units: 2.5 uV", "time_s,X,Y,Z", scaled))


def test_a_title_is_not_taken_for_a_row_of_units(save):
    titles = "Sample rate: 1000 Hz", "Units: uV", "Resolution: 1 uV"
    assert_reads(save(*titles, "X,Y,Z", rows(time=None)))


def test_rs_write_table(save):
    numbered = [f'"{n}" {row}' for n, row in enumerate(rows(delimiter=" "), 1)]
    assert_reads(save('"time_s" "X_uV" "Y_uV" "Z_uV"', numbered))


def test_two_stated_rates_are_not_guessed_between(save):
    titles = "Original sampling rate: 2000 Hz", "Sampling rate: 1000 Hz"
    path = save(*titles, "X_uV,Y_uV,Z_uV", rows(time=None))
    with pytest.raises(InputError, match="2000 and 1000 Hz"):
        open_recording(path)
    assert_reads(path, rate_hz=1000)


def test_times_that_return_to_their_start_are_refused_by_line(save):
    with pytest.raises(InputError, match="line 8"):
        read_uv(save(HEADER, rows()[:6], rows()[0]))
