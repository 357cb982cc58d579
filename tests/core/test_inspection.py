"""No file is a dead end: `columns` names any column, and `inspect_quotes` shows what was understood."""

import pandas as pd
import pytest

import svpricer as sv

ROWS = [[0.5, 90, 0.23], [0.5, 100, 0.2], [0.5, 110, 0.19], [1.0, 100, 0.21]]


def read(rows, **columns):
    return sv.read_quotes(rows, spot=100, rate=0, columns=columns).to_frame()[["expiry", "strike", "vol"]]


def as_file(tmp_path, rows):
    (path := tmp_path / "quotes.csv").write_text("\n".join(";".join(map(str, row)) for row in rows), "utf-8")
    return path


@pytest.mark.parametrize(
    "headings",
    [
        ["срок", "страйк", "вола"],
        ["λήξη", "τιμή", "ψ"],
        ["#", "$", "%"],
        ["a, b", "x=1", "B"],
        ["อายุ", "ราคา", "ผันผวน"],
    ],
)
@pytest.mark.parametrize("titles", [[], [["Desk sheet"], ["as of", "today"], []]])
def test_a_column_is_named_by_any_heading_its_letter_or_its_position(tmp_path, headings, titles):
    path = as_file(tmp_path, [*titles, headings, *ROWS])
    for names in (headings, ["column a", "column B", "c"], [1, 2, 3], ["1", "#2", headings[2]]):
        assert (
            read(path, **dict(zip(("expiry", "strike", "vol"), names, strict=True))).to_numpy().tolist()
            == ROWS
        )


@pytest.mark.parametrize("titles", [[], [["Desk sheet"]]])
def test_a_table_without_headings_keeps_its_first_row(tmp_path, titles):
    path = as_file(tmp_path, [*titles, *([*row, "C"] for row in ROWS)])
    assert read(path, expiry="A", strike="B", vol="C").to_numpy().tolist() == ROWS
    found = sv.inspect_quotes(path, spot=100, columns={"expiry": "A", "strike": "B", "vol": "C"})
    assert found.header_row is None
    assert list(found.first_rows["row"]) == [len(titles) + n for n in (1, 2, 3, 4)]


def test_a_dataframes_labels_outrank_positions():
    assert read(pd.DataFrame(ROWS), expiry=0, strike=1, vol=2).to_numpy().tolist() == ROWS


def test_one_role_is_corrected_and_another_column_ignored():
    rows = [["expiry", "strike", "price", "x"], *([t, k, 999, vol] for t, k, vol in ROWS)]
    assert read(rows, vol="D", ignore="price").to_numpy().tolist() == ROWS


def test_calls_and_puts_under_one_heading_are_told_apart_by_letter():
    rows = [["x", "strike", "x", "years"], [11, 90, 1, 0.5], [4, 100, 4, 0.5], [1, 110, 11, 0.5]]
    quotes = sv.read_quotes(
        rows, spot=100, rate=0, div_yield=0, columns={"call_price": "A", "put price": "C"}
    )
    assert quotes.to_frame().query("strike == 90").set_index("kind")["price"].to_dict() == {
        "call": 11,
        "put": 1,
    }


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"vol": "Mark"}, "no column has that heading"),
        ({"vol": "Z"}, "last column is C"),
        ({"vol": 0}, "first column is 1"),
    ],
)
def test_a_column_that_is_not_there_is_refused(columns, message):
    with pytest.raises(sv.InputError, match=message):
        read([["expiry", "strike", "vol"], *ROWS], **columns)


def test_a_failure_still_shows_the_headings_and_the_roles(tmp_path):
    found = sv.inspect_quotes(as_file(tmp_path, [["Desk sheet"], ["years", "level", "vol"], *ROWS]), spot=100)
    assert found.quotes is None
    assert "columns" in str(found.problem)
    assert found.header_row == 2
    assert found.columns.to_numpy().tolist() == [
        ["A", "years", "expiry", "0.5 | 0.5 | 0.5"],
        ["B", "level", "", "90 | 100 | 110"],
        ["C", "vol", "vol", "0.23 | 0.2 | 0.19"],
    ]
    assert "Not read" in found.summary()


@pytest.mark.parametrize(
    "content", [b"", b"\x00\x01\x02\x03", b"just a sentence", b"1\n2\n3", b"PK\x03\x04broken"]
)
def test_any_file_can_be_inspected(tmp_path, content):
    (path := tmp_path / "quotes.csv").write_bytes(content)
    assert "Not read" in sv.inspect_quotes(path).summary()


@pytest.mark.parametrize("by_symbol", [False, True])
def test_one_underlying_is_picked_from_a_whole_market(by_symbol):
    rows = [["symbol" if by_symbol else "ticker", "expiry", "strike", "vol"]]
    for root, level in (("AAA", 0.2), ("AAAW", 0.2), ("AAAB", 0.4)):
        for strike in (90, 95, 100, 105, 110):
            name = f"{root}240621C{1000 * strike:08d}" if by_symbol else root
            rows.append([name, "2024-06-21", strike, level])
    told = {"spot": 100, "rate": 0, "valuation_date": "2024-03-15"}
    with pytest.raises(sv.InputError, match=r"several underlyings.*set underlying"):
        sv.read_quotes(rows, **told)
    for underlying, count, level in (("aaa", 10, 0.2), ("AAAB", 5, 0.4)):
        assert list(sv.read_quotes(rows, underlying=underlying, **told).to_frame()["vol"]) == [level] * count
    with pytest.raises(sv.InputError, match="the table names AAA, AAAB, AAAW"):
        sv.read_quotes(rows, underlying="B", **told)
