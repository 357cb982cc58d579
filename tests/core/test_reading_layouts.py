"""Finding the table: separators, headings of several rows, repeated headings, titles, footers and sheets."""

import openpyxl
import pandas as pd
import pytest

import svpricer as sv
from svpricer.market.reading.decoding.source import load_sheets
from svpricer.market.reading.finding.layout import find_table
from svpricer.market.reading.settings import Settings
from tests.support.awkward import (
    EXPIRIES,
    FILES,
    MARKET,
    STRIKES,
    TODAY,
    as_text,
    check,
    forward,
    long_rows,
    spread,
    straddles,
)

# ruff: noqa: RUF001

APRIL = EXPIRIES[0]
ONE = MARKET | {"expiry": APRIL}
LONG = ["Expiry", "Strike", "Type", "Bid", "Ask"]
BOTH = ["Bid", "Ask", "Strike", "Bid", "Ask"]


def _workbook(tmp_path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "quotes.xlsx")
    return tmp_path / "quotes.xlsx"


def test_bars_in_symbols():
    check(sv.read_quotes(FILES / "bars_in_symbols.csv", **MARKET), 54)


@pytest.mark.parametrize("separator", ",;\t")
def test_bars_beside_grouped_numbers_with_a_repeated_heading_and_a_footer(saved, separator):
    header = ["Symbol", "Price", *LONG, "Volume", "Type"]
    rows = [
        [f"$XYZ|{r[0].replace('-', '')}|{r[1]}.00{r[2][0].upper()}", 200, *r, '"1,234,567"', r[2]]
        for r in long_rows()
    ]
    footer = ['"Downloaded from Example.com as of 03-15-2024 02:15pm CDT"']
    path = saved(as_text([header, *rows[:20], header, *rows[20:], footer], separator))
    quotes = sv.read_quotes(path, rate=0.04)
    check(quotes)
    assert (quotes.spot, quotes.valuation_date) == (200, TODAY)


def test_bars_that_do_separate(saved):
    rows = [[str(cell).replace(".", ",") for cell in row] for row in long_rows()]
    check(sv.read_quotes(saved(as_text([LONG, *rows], "|")), **MARKET))


@pytest.mark.parametrize(
    "footer",
    [
        ["Records:", 42],
        ["Rows", 42],
        ["合计", 8400, "", 1, 2],
        [None, "Summe", "", 1, 2],
        ["Spot:", 200, "Change:", 1],
        ["Page 1 of 1"],
    ],
)
def test_a_footer_is_listed_and_not_read(footer):
    quotes = sv.read_quotes([LONG, *long_rows(), footer], **MARKET)
    check(quotes)
    assert quotes.left_out[["row", "reason"]].to_numpy().tolist() == [[44, "not a quote"]]


_TWO_ROWS = {
    "merged": ["Calls,,,Puts,", "Bid,Ask,Strike,Bid,Ask"],
    "centred": [",CALLS,,,PUTS", "Bid,Ask,Strike,Bid,Ask"],
    "filled": ["call,call,,put,put", "Bid,Ask,Strike,Bid,Ask"],
    "strike above": ["Calls,,Strike,Puts,", "Bid,Ask,,Bid,Ask"],
    "strike in both": ["Calls,,Strike,Puts,", "Bid,Ask,Price,Bid,Ask"],
    "strike unnamed": ["Call options,,,Put options,", "Bid,Ask,,Bid,Ask"],
    "other spellings": ["Calls,,,Puts,", "Bid,Ask,Strike,Bid Price,Offer"],
    "three rows": ["Calls,,Strike,Puts,", "Bid,Ask,,Bid,Ask", "Price,Price,,Price,Price"],
    "units": ["Calls,,,Puts,", "Bid,Ask,Strike,Bid,Ask", "(USD),(USD),(USD),(USD),(USD)"],
    "merged pair": ["Calls,,,Puts,", "Bid/Ask,,Strike,Bid/Ask,"],
    "side below": ["Bid,Ask,Strike,Bid,Ask", "Call,Call,,Put,Put"],
    "chinese": ["认购,,行权价,认沽,", "买价,卖价,,买价,卖价"],
    "japanese": ["コール,,権利行使価格,プット,", "買気配,売気配,,買気配,売気配"],
}


@pytest.mark.parametrize("name", _TWO_ROWS)
def test_headings_of_several_rows(saved, name):
    header, rows = [line.split(",") for line in _TWO_ROWS[name]], straddles(APRIL)
    path = saved(as_text([*header, *rows[:3], *header, *rows[3:]]))
    check(sv.read_quotes(path, **ONE), 14, [35])
    check(sv.read_quotes(pd.read_csv(path), **ONE), 14, [35])


def test_puts_on_the_left_and_a_column_that_one_half_lacks():
    header = [["Puts", None, None, "Calls"], ["Bid", "Ask", "Strike", "Mid", "Bid", "Ask"]]
    rows = [[*row[3:], row[2], 999, *row[:2]] for row in straddles(APRIL)]
    rows[0][:2] = None, None
    quotes = sv.read_quotes(header + rows, **ONE)
    check(quotes, 13, [35])
    assert quotes.left_out["reason"].tolist() == ["with no price or vol above 0"]


@pytest.mark.parametrize(
    "columns",
    [
        {"strike": "C", "call_bid": "A", "call_ask": "B", "put_bid": 4, "put_ask": 5},
        {"bid": "Покупка", "ask": "Продажа"},
        {"strike": "Strike", "bid": ["A", "D"], "ask": ["B", "E"]},
    ],
)
def test_columns_under_two_rows(saved, columns):
    header = "Calls,,Strike,Puts\nПокупка,Продажа,,Покупка,Продажа\n"
    path = saved(header + as_text(straddles(APRIL)))
    with pytest.raises(sv.InputError, match="set columns"):
        sv.read_quotes(path, **ONE)
    check(sv.read_quotes(path, **ONE, columns=columns), 14, [35])


def test_naming_one_column_leaves_the_other_half_alone():
    rows = [["Calls", None, None, "Puts"], ["Ours", *BOTH[1:]], *straddles(APRIL)]
    with pytest.warns(sv.QuoteWarning, match="calls have no column bid"):
        sv.read_quotes(rows, **ONE)
    check(sv.read_quotes(rows, **ONE, columns={"call_bid": "Ours"}), 14, [35])


def test_the_underlyings_bid_is_not_the_options():
    header = [[None, None, None, "Underlying", None, "Option"], [*LONG, "Bid", "Ask"]]
    check(sv.read_quotes(header + [[*r[:3], 199.9, 200.1, *r[3:]] for r in long_rows()], **MARKET))


def test_an_expiry_over_each_group_of_columns():
    header = [[None, EXPIRIES[0], None, EXPIRIES[1]], ["Strike", *["Bid", "Ask"] * 2]]
    rows = [[k, *spread(EXPIRIES[0], k, "call"), *spread(EXPIRIES[1], k, "call")] for k in STRIKES]
    check(sv.read_quotes(header + rows, **MARKET), 14, [35, 98])


def test_a_type_column_in_each_half():
    rows = [["Put", *r[3:], r[2], "Call", *r[:2]] for r in straddles(APRIL)]
    check(sv.read_quotes([["Type", *BOTH[:3], "Type", *BOTH[3:]], *rows], **ONE), 14, [35])


def test_one_heading_over_two_columns():
    rows = long_rows()
    check(sv.read_quotes([[*LONG, "Bid"], *[[*r, r[3]] for r in rows]], **MARKET))
    calls = [[*r[:2], *r[3:], 7, 9] for r in rows if r[2] == "call"]
    check(sv.read_quotes([["Expiry", "Strike", "Bid", "Ask", "Vol", "Vol"], *calls], **MARKET), 21)
    unclear = [[*LONG, "Bid"], *[[*r, 10] for r in rows]]
    with pytest.raises(sv.InputError, match=r"columns D and F: set columns .* bid=D"):
        sv.read_quotes(unclear, **MARKET)
    check(sv.read_quotes(unclear, **MARKET, columns={"bid": "D"}))


def test_two_prices_that_both_fall_are_not_a_call_and_a_put():
    rows = [["Strike", "Price", "Price"], *[[k, *spread(APRIL, k, "call")] for k in STRIKES]]
    with pytest.raises(sv.InputError, match="columns B and C"):
        sv.read_quotes(rows, **ONE)


_TITLES = [
    "XYZ options expiring {0:%B %d %Y} (monthly)",
    "Quotes as of 2024-03-15; expiry {0}",
    "{0:%d-%b-%y} ({1}d); CSize 100",
    "{0:%b %y} ({1} days to expiry)",
    "50ETF期权 {0.year}年{0.month}月{0.day}日到期 剩余{1}天",
    "{0.month}月合约（{1}天）",
    "日経225オプション 満期日：{0:%Y/%m/%d}",
    "코스피200 옵션 만기일 {0.year}년 {0.month}월 {0.day}일",
    "ODAX Verfall {0:%d.%m.%Y} Stand 15.03.2024",
    "{0:%Y%m%d}",
    "XYZ {0:%d%b%y} 30 day vol 20",
    "Expiration,{0:%m/%d/%Y},Days,{1}",
]


@pytest.mark.parametrize("title", _TITLES)
@pytest.mark.parametrize("is_above", [False, True])
def test_a_title_for_each_expiry(saved, title, is_above):
    header = [["Calls", "", "", "Puts"], BOTH]
    rows = [] if is_above else [*header]
    for expiry in EXPIRIES:
        rows += [[title.format(expiry, (expiry - TODAY).days)], *header * is_above, *straddles(expiry), []]
    check(sv.read_quotes(saved(as_text(rows)), **MARKET))


def test_the_first_blocks_expiry_is_not_the_quote_date():
    rows = [row for expiry in EXPIRIES for row in [[str(expiry)], BOTH, *straddles(expiry)]]
    with pytest.raises(sv.InputError, match="set valuation_date"):
        sv.read_quotes(rows, spot=200)


def test_blocks_of_calls_and_of_puts():
    rows = []
    for expiry in EXPIRIES:
        rows += [[f"Expiry: {expiry}"]]
        for kind in ("call", "put"):
            rows += [
                [f"{kind}s"],
                ["Strike", "Bid", "Ask"],
                *[[k, *spread(expiry, k, kind)] for k in STRIKES],
            ]
    check(sv.read_quotes(rows, **MARKET))


def test_a_title_that_cannot_be_read_stops_the_reading():
    rows = [BOTH, ["2024-04-19"], *straddles(APRIL), ["The next one"], *straddles(EXPIRIES[1])]
    with pytest.raises(sv.InputError, match="Row 10 starts a block with the same strikes"):
        sv.read_quotes(rows, **MARKET)


def test_a_monitor_with_a_sheet_for_each_expiry():
    quotes = sv.read_quotes(FILES / "monitor_sheet_per_expiry.xlsx")
    check(quotes, 54)
    table = quotes.to_frame().groupby("expiry").first()
    assert quotes.valuation_date == TODAY
    assert table["forward"].tolist() == [200.58, 201.62, 203.13]
    assert table["discount"].tolist() == pytest.approx([0.996172, 0.989318, 0.979501], abs=1e-6)
    check(sv.read_quotes(FILES / "monitor_sheet_per_expiry.xlsx", sheet="Worksheet (2)"), 18, [98])


@pytest.mark.parametrize(
    "title",
    [
        "{0:%d-%b-%y} ({1}d); CSize 100; ; IDiv .71; R 4.00; FF {2:.2f}",
        "{0:%d-%b-%y} ({1}d); CSize 100; IBrw 1.51; R 4.00; FF 0",
        "{0:%b-%y} ({1}d {0:%m/%d/%y}); CSize 1000; CLN4 {2:.2f}",
    ],
)
def test_a_monitor_with_a_block_for_each_expiry(title):
    rows = [["Calls", None, None, "Puts"], ["Strike", "Bid", "Ask"] * 2]
    for expiry in EXPIRIES:
        rows += [[title.format(expiry, (expiry - TODAY).days, forward(expiry))]]
        rows += [[row[2], *row[:2], *row[2:]] for row in straddles(expiry)]
    check(quotes := sv.read_quotes(rows))
    assert quotes.valuation_date == TODAY


@pytest.mark.parametrize("name", ["{:%Y-%m-%d}", "XYZ {:%d%b%y}", "{:%Y%m%d}"])
def test_sheets_named_for_their_expiries(tmp_path, name):
    sheets = {name.format(expiry): [BOTH, *straddles(expiry)] for expiry in EXPIRIES}
    check(sv.read_quotes(_workbook(tmp_path, sheets), **MARKET))


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sheet1": (0, "2024-03-15"), "Sheet2": (0, "2024-03-15")},
        {"Sheet1": (0, "2024-03-14"), "Sheet2": (1, "2024-03-15")},
        {"ABC": (0, "2024-03-15"), "XYZ": (1, "2024-03-15")},
    ],
)
def test_sheets_of_other_days_or_underlyings_are_not_joined(tmp_path, sheets):
    rows = {
        n: [[f"As of {day}"], LONG, *long_rows(expiries=[EXPIRIES[at]])] for n, (at, day) in sheets.items()
    }
    with pytest.raises(sv.InputError, match="set sheet"):
        sv.read_quotes(_workbook(tmp_path, rows), **MARKET)


@pytest.mark.parametrize(
    ("source", "header_row", "roles"),
    [
        ([["Expiry", 190, 210], ["3M", 0.2, 0.19]], 1, ["expiry", "vol", "vol"]),
        (
            [["Calls", None, "Strike", "Puts"], ["Bid", "Ask", None, "Bid", "Ask"], *straddles(APRIL)],
            2,
            ["call_bid", "call_ask", "strike", "put_bid", "put_ask"],
        ),
        (FILES / "monitor_sheet_per_expiry.xlsx", 1, ["call_strike", "call_bid", "call_ask"]),
    ],
)
def test_every_layout_says_where_it_stands(source, header_row, roles):
    layout = find_table(load_sheets(source), Settings()).layout
    assert layout.header_row == header_row and layout.first_rows
    assert [role for _, role in sorted(layout.roles.items()) if "ticker" not in role][: len(roles)] == roles
