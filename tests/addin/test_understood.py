"""The Import sheet and `svpricer inspect` show what was understood, and a role can be corrected there."""

import pytest

from svpricer_addin.functions.setting_text import parse_columns
from tests.addin.test_macros import run
from tests.support.memory_book import MemoryBook
from tests.support.shared import ROOT

QUOTES = "0.5,90,0.23\n0.5,100,0.2\n0.5,110,0.19\n"
READ_IT_AS = 3


def imported(book, path, text):
    path.write_text(text, "utf-8")
    book.set("sv_in_file_spot", 100)
    return run(book, "import_quotes", path, "sv_out_file_status")


def test_a_role_is_corrected_on_the_import_sheet_and_holds_only_for_that_heading(templates, tmp_path):
    book, path = MemoryBook(templates["calibration"]), tmp_path / "quotes.csv"
    before = book.get("sv_in_quotes")
    status = imported(book, path, "years,=level,vol\n" + QUOTES)
    assert status.startswith("Failed") and "Read it as" in status
    assert book.get("sv_in_quotes") == before
    assert [row[:3] for row in book.get("sv_in_file_roles")][1] == ["B", "=level", "not read"]

    book.set("sv_in_file_roles", "strike", 1, READ_IT_AS)
    for _ in range(2):
        assert "3 quotes read" in imported(book, path, "years,=level,vol\n" + QUOTES)
    assert [row[1] for row in book.get("sv_in_quotes")[1:]] == [90, 100, 110]
    assert "0.23" in book.get("sv_out_file_first_rows")[1][0]

    assert "3 quotes read" in imported(
        book, path, "years,vol,strike\n0.5,0.23,80\n0.5,0.2,100\n0.5,0.2,120\n"
    )
    assert [row[1] for row in book.get("sv_in_quotes")[1:]] == [80, 100, 120]
    assert not any(row[READ_IT_AS] for row in book.get("sv_in_file_roles"))


def test_a_file_without_headings_is_given_its_roles_one_at_a_time(templates, tmp_path):
    book, path = MemoryBook(templates["calibration"]), tmp_path / "quotes.csv"
    for at, role in enumerate(("expiry", "strike", "vol")):
        assert imported(book, path, QUOTES).startswith("Failed")
        book.set("sv_in_file_roles", role, at, READ_IT_AS)
    assert "3 quotes read" in imported(book, path, QUOTES)


def test_a_workbook_without_that_table_is_pointed_to_its_columns_cell(tmp_path):
    book, path = (
        MemoryBook((ROOT / "tests/saved/format-1/calibration.xlsx").read_bytes()),
        tmp_path / "quotes.csv",
    )
    status = imported(book, path, "years,level,vol\n" + QUOTES)
    assert "'Columns' on the Import sheet" in status and "Read it as" not in status
    book.set("sv_in_file_columns", "strike=B")
    assert "3 quotes read" in imported(book, path, "years,level,vol\n" + QUOTES)


def test_inspect_shows_a_failure_and_its_remedy_works(svpricer, tmp_path):
    (tmp_path / "quotes.csv").write_text("years,level,vol\n" + QUOTES)
    assert "svpricer inspect" in svpricer("calibrate quotes.csv --spot 100", code=1)
    assert "set --columns" in svpricer("inspect quotes.csv --spot 100", code=1)
    read = svpricer("inspect quotes.csv --spot 100 --columns strike=B")
    assert "The headings are in row 1" in read and "3 quotes at 1 expiries" in read


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("strike=Level, vol=Mark;", {"strike": ["Level"], "vol": ["Mark"]}),
        ("price=Price, USD; ignore=C; Ignore = 7", {"price": ["Price, USD"], "ignore": ["C", "7"]}),
    ],
)
def test_a_heading_may_hold_a_comma_and_a_role_may_come_twice(text, columns):
    assert parse_columns(text) == columns


def test_contract_months_take_their_dates_from_the_import_sheet(templates, tmp_path):
    book, path = MemoryBook(templates["calibration"]), tmp_path / "quotes.csv"
    book.set("sv_in_file_valuation_date", "2024-03-15")
    book.set("sv_in_file_expiry_dates", "third Wednesday")
    assert "3 quotes read" in imported(book, path, "expiry,strike,vol\n" + QUOTES.replace("0.5,", "APR 24,"))
    assert book.get("sv_in_quotes")[1][0] == 45399  # 17 April 2024


def test_a_remedy_whose_cell_an_old_workbook_lacks_says_so(templates, tmp_path):
    lines = (f"{root},0.5,{strike},0.2" for root in ("AAA", "BBB") for strike in range(90, 115, 5))
    text, path = "\n".join(["ticker,years,strike,vol", *lines]), tmp_path / "quotes.csv"
    old = MemoryBook((ROOT / "tests/saved/format-1/calibration.xlsx").read_bytes())
    assert "start from a new calibration workbook" in imported(old, path, text)
    new = MemoryBook(templates["calibration"])
    assert "set 'Underlying' on the Import sheet, for a file, to one. The Import" in imported(new, path, text)
    new.set("sv_in_file_underlying", "BBB")
    assert "5 quotes read" in imported(new, path, text)
