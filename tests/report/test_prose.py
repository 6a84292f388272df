import pytest
from matplotlib.backends.backend_pdf import PdfPages

from hrecg_daemon.report.page import Page
from hrecg_daemon.report.presentation import TextTable
from hrecg_daemon.report.prose import Flow
from hrecg_daemon.report.style import house_style
from tests.report.support import assert_legible, page_texts

TABLE = TextTable(header=["Lead", "RMS"], rows=[["X", "1.5"], ["Y", "2.5"], ["Z", "3.5"]])


@pytest.mark.parametrize(
    ("room_mm", "expected"),
    [
        (18, ["table Lead RMS X 1.5 Y 2.5 Z 3.5"]),
        (14, ["table Lead RMS X 1.5 Y 2.5", "table, continued Lead RMS Z 3.5"]),
        (6, ["table", "table, continued Lead RMS X 1.5 Y 2.5 Z 3.5"]),
        (2, ["table", "table, continued Lead RMS X 1.5 Y 2.5 Z 3.5"]),
    ],
)
def test_a_tables_header_is_above_its_rows_on_every_page_and_never_alone(
    room_mm, expected, tmp_path
):
    """Each row is 4.2 mm high."""
    path = tmp_path / "table.pdf"
    pages = []

    def new_page(title):
        pages.append(Page("A4"))
        pages[-1].write(title)
        return pages[-1]

    with house_style(embedded=True), PdfPages(path) as pdf:
        flow = Flow(new_page, "table")
        flow.page.y = flow.page.bottom - room_mm
        flow.table(TABLE)
        for page in pages:
            pdf.savefig(page.figure)
    assert page_texts(path) == expected
    assert_legible(path)
