"""Sheets as registries export them and as people lay them out; and tables as workbooks."""

import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest

from hrecg_daemon import api
from hrecg_daemon.cohort.grids import MAX_ROWS
from hrecg_daemon.cohort.sheet import read_sheet
from hrecg_daemon.cohort.spreadsheet import begins_with, write_table
from hrecg_daemon.model.errors import InputError
from tests.cohort.support import sheet


@pytest.fixture
def joined(tmp_path, caplog):
    """Gives some columns of the table that a sheet makes, in the order of the results' names."""

    def joined(path_or_text, *columns):
        path = sheet(tmp_path, path_or_text)[1] if isinstance(path_or_text, str) else path_or_text
        rows = api.table(tmp_path, subjects=path)
        return [[row[column] for row in rows] for column in columns]

    return joined


def workbook(folder, rows, merged=(), **formats):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(folder / "s.xlsx")
    return folder / "s.xlsx"


@pytest.mark.parametrize(
    "header", ["record_id,File name", "Record ID,File", "Record,File name", "study,recording"]
)
def test_two_columns_that_name_different_recordings_are_refused(add, joined, header):
    add("1"), add("2")
    with pytest.raises(InputError, match="disagree") as refusal:
        joined(f"{header},group\n1,2.hea,control\n2,1.hea,infarct\n")
    assert all(heading in str(refusal.value) for heading in header.split(","))


@pytest.mark.parametrize("header", ["subject,File name", "record_id,recording"])
def test_an_id_beside_a_sure_recording_is_the_subject(add, joined, header):
    add("1"), add("2")
    text = f"{header},group\n1,2.hea,control\n2,1.hea,infarct\n"
    assert joined(text, "subject", "group") == [["2", "1"], ["infarct", "control"]]


def test_record_id_is_the_subject_unless_it_can_only_be_the_recording(add, joined):
    add("a"), add("b")
    assert joined("record_id,File name\n7,b\n8,a\n", "subject") == [["8", "7"]]
    assert joined("Record ID,arm\nb,x\na,y\n", "subject", "arm") == [[None, None], ["y", "x"]]


def test_record_id_follows_stored_subjects_and_not_the_files_names(add, joined):
    add("1", "2"), add("2", "1")
    assert joined("record_id,group\n1,control\n2,infarct\n", "group") == [["infarct", "control"]]


EVENTS = "record_id,redcap_event_name,lvef\n1,baseline_arm_1,60\n1,month_6_arm_1,58\n"


def test_redcaps_event_is_the_visit(add, joined):
    add("a", "1", "Month 6"), add("b", "1", "baseline_arm_1")
    assert joined(EVENTS, "lvef") == [[58, 60]]


def test_events_that_cannot_be_told_apart_are_named(add, joined):
    add("1")
    [[lvef], [problem]] = joined(EVENTS + "2,baseline_arm_1,1\n", "age", "problem")
    assert lvef is None
    assert "visits baseline_arm_1, month_6_arm_1, and it has no visit" in problem


def test_an_event_that_no_stored_visit_is_named_for_is_only_carried(add, joined):
    add("a", "1", "V1")
    assert joined("subject,redcap_event_name,lvef\n1,baseline_arm_1,60\n", "lvef") == [[60]]


def test_a_decomposed_accent_matches(add, joined):
    add(unicodedata.normalize("NFD", "José"), unicodedata.normalize("NFD", "Zoë"))
    assert joined("recording,subject,arm\nJOSÉ.hea,Zoë,x\n", "arm") == [["x"]]
    assert joined("subject,arm\nZoë,y\n", "arm") == [["y"]]


def test_ages_and_sexes_that_are_not_understood_are_carried_as_written(add, joined, caplog):
    add("a"), add("b"), add("c"), add("d")
    text = "recording;age;sex\na;54.9;0\nb;61,00;1\nc;89+;Woman\nd;18 months;\n"
    assert joined(text, "age", "sheet.age", "sex", "sheet.sex") == [
        [54, 61, None, None],
        ["54.9", "61,00", "89+", "18 months"],
        [None, None, "female", None],
        ["0", "1", "Woman", ""],
    ]
    assert "where it is 89+, 18 months" in caplog.text


@pytest.mark.parametrize(
    ("number_format", "shown"),
    [
        ('"P-"000', "P-017"),
        (r"\P\-0000;@", "P-0017"),
        (r"00\-000", "00-017"),
        ('"S"General', "S17"),
        ('[Blue]000"b"', "017b"),
        ('0" kg"', "17"),
        ("0.00", "17"),
        ("#,##0", "17"),
        ("[$€-407] 0", "17"),
    ],
)
def test_an_id_is_read_as_its_cell_shows_it(tmp_path, number_format, shown):
    path = workbook(tmp_path, [["subject"], [17]], A2=number_format)
    assert read_sheet(path, [])[0].known == {"subject": shown}


LOWER = ["Age", "Weight", "Months", "Weight"]


@pytest.mark.parametrize(
    ("upper", "lower", "merged"),
    [
        (["Recording", "Group"], [None, None], ["A1:A2", "B1:B2", "C1:D1", "E1:F1"]),
        (["Recording", "Group"], [None, None], []),
        ([None, None], ["Recording", "Group"], ["C1:D1", "E1:F1"]),
        ([None, None], ["Recording", "Group"], []),
    ],
)
def test_a_header_of_two_rows_keeps_its_upper_headings(tmp_path, upper, lower, merged):
    rows = [[*upper, "Mother", None, "Child"], [*lower, *LOWER], [1, "a", 31, 70, 8, 9]]
    [line] = read_sheet(workbook(tmp_path, rows, merged), notes := [])
    assert line.known == {"recording": "1"}
    assert line.others == {
        "Group": "a",
        "Mother Age": 31,
        "Mother Weight": 70,
        "Months": 8,
        "Child Weight": 9,
    }
    assert "two rows" in notes[0]


def test_neither_a_title_nor_a_heading_for_the_subject_takes_the_age_away(tmp_path):
    table = [["Recording", "Age", "Sex"], [1, 31, "F"]]
    for upper, merged in ((["Our cohort"], "A1:C1"), ([None, "Demographics"], "B1:C1")):
        [line] = read_sheet(workbook(tmp_path, [upper, *table], [merged]), [])
        assert line.known == {"recording": "1", "age": "31", "sex": "F"}


@pytest.mark.parametrize(("stored", "age"), [(b"", None), (b"0", None), (b"54", "54")])
def test_a_formula_that_was_never_calculated_is_warned_of(tmp_path, stored, age):
    with zipfile.ZipFile(workbook(tmp_path, [["recording", "age"], [1, "=2020-1966"]])) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(tmp_path / "f.xlsx", "w") as book:
        for name, part in parts.items():
            value = b"<v>" + stored + b"</v>"
            book.writestr(name, part.replace(b"<v></v>", value).replace(b"<v />", value))
    [line] = read_sheet(tmp_path / "f.xlsx", notes := [])
    assert line.known.get("age") == age
    assert any("no stored values in B2" in note for note in notes) == (age is None)


@pytest.mark.parametrize(("active", "group"), [(0, "new"), (1, "old"), (2, "new")])
def test_the_worksheet_that_the_workbook_opens_at_is_read(tmp_path, active, group):
    book = openpyxl.load_workbook(workbook(tmp_path, [["recording", "group"], [1, "new"]]))
    old = book.create_sheet("Old")
    old.append(["recording", "group", "age"])
    old.append([1, "old", 50])
    book.create_sheet("Read me").append(["Study"])
    book.active = active
    book.save(tmp_path / "s.xlsx")
    assert read_sheet(tmp_path / "s.xlsx", notes := [])[0].others == {"group": group}
    assert "select it and save" in notes[0]


def test_too_many_rows_are_refused_but_empty_ones_do_not_count(tmp_path):
    with pytest.raises(InputError, match=f"limit for a sheet is {MAX_ROWS:,}"):
        read_sheet(sheet(tmp_path, "subject,arm\n" + "a,b\n" * 900_000)[1], [])
    assert len(read_sheet(sheet(tmp_path, "subject,arm\na,b\n" + ",\n" * 900_000)[1], [])) == 1


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = ["007", "=1+1", "1-2", "#N/A", "Zoë\x01"]
    rows = [{"subject": text, "=x": 1.5} for text in texts]
    write_table(path := tmp_path / "t.xlsx", ["subject", "=x", "empty"], rows)
    table = pd.read_excel(path, dtype=object, keep_default_na=False)
    assert table.to_dict("list") == {
        "subject": [*texts[:4], "Zoë "],
        "=x": [1.5] * 5,
        "empty": [""] * 5,
    }
    assert begins_with(path, "subject,=x")
    assert not begins_with(path, "study")
