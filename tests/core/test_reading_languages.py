"""Headings, type words, dates and code pages of other markets."""

import datetime

import numpy as np
import pytest

import svpricer as sv
from svpricer.market.reading.cells.dates import date_readings
from svpricer.market.reading.naming.headers import heading_of
from tests.support.awkward import EXPIRIES, FILES, MARKET, TODAY, as_text, check, long_rows, straddles

# ruff: noqa: RUF001


def _named(months, spelling):
    return lambda day: spelling.format(day.day, months.split()[day.month // 3 - 1], day.year)


_KANJI = "{0.year}年{0.month}月{0.day}日".format
_MARKETS = {
    "gbk": ("到期日 行权价（元） 期权类型 买一价 卖一价", "看涨", "看跌", _KANJI),
    "big5": ("契約到期日 履約價 買賣權 最後最佳買價 最後最佳賣價", "買權", "賣權", "113/{:%m/%d}".format),
    "shift_jis": (
        "満期日 権利行使価格 種別 買気配 売気配",
        "ｺｰﾙ",
        "プット",
        "令和６年{0.month}月{0.day}日".format,
    ),
    "euc_kr": ("만기일 행사가 구분 매수호가 매도호가", "콜", "풋", "{0.year}. {0.month}. {0.day}.".format),
    "cp850": (
        "Fälligkeit Ausübungspreis Art Geld Brief",
        "Kaufoption",
        "Verkaufsoption",
        "{:%d.%m.%Y}".format,
    ),
    "mac_roman": (
        "Échéance Prix_d'exercice Type Achat Vente",
        "Option d'achat",
        "Option de vente",
        _named("avril juin sept.", "{} {} {}"),
    ),
    "latin_1": (
        "Vencimiento Precio_de_ejercicio Tipo Compra Venta",
        "Call",
        "Put",
        _named("abril junio septiembre", "{} de {} de {}"),
    ),
    "cp1252": (
        "Vencimento Preço_de_Exercício Tipo Oferta_de_Compra Oferta_de_Venda",
        "COMPRA",
        "VENDA",
        _named("abr jun set", "{}/{}/{}"),
    ),
    "utf-8": (
        "Ｅｘｐｉｒｙ 行权价/Strike Soort Denaro Laat",
        "认购 Call",
        "Ｐ",
        "２０２４／{0.month}／{0.day}".format,
    ),
}


@pytest.mark.parametrize("encoding", _MARKETS)
def test_a_chain_reads_in_each_language_and_code_page(saved, encoding):
    headings, call, put, date = _MARKETS[encoding]
    path = saved(as_text([headings.split(), *long_rows(date, call, put)], ";"), encoding)
    check(sv.read_quotes(path, **MARKET))


def test_chinese_headings_with_and_without_columns():
    named = {"expiry": "到期日", "strike": "行权价", "type": "类型", "bid": "买价", "ask": "卖价"}
    for columns in (None, named):
        check(sv.read_quotes(FILES / "chinese_headings.csv", **MARKET, columns=columns), 54)


@pytest.mark.parametrize("encoding", ["gbk", "big5", "shift_jis", "euc_kr"])
def test_columns_names_an_unknown_heading_in_a_code_page(saved, encoding):
    own = {"gbk": "我的行权价位", "big5": "我的履約價位", "shift_jis": "行使の価格", "euc_kr": "나의행사가"}[
        encoding
    ]
    path = saved(as_text([["expiry", own, "type", "bid", "ask"], *long_rows()]), encoding)
    check(sv.read_quotes(path, **MARKET, columns={"strike": own}))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *[
            (text, "spot")
            for text in ("Index Level", "stkPx", "Underlying Px", "UNDERLYING_LAST", "标的收盘价")
        ],
        ("看涨合约-买价", "call_bid"),
        ("卖价(认沽)", "put_ask"),
        ("売気配IV", "ask_vol"),
        ("cBidPx", "call_bid"),
        ("Vol. Impl. (%)", "vol"),
        ("Daily settlem. price", "price"),
        ("Geld / Bid", "bid"),
        ("Страйк Strike", "strike"),
        *[
            (text, None)
            for text in ("前结算价", "买量", "IV变化", "Bid (size)", "涨幅 Call", "买价2", "Δ IV")
        ],
    ],
)
def test_headings(text, name):
    assert ((heading := heading_of(text)) and heading.name) == name


@pytest.mark.parametrize(
    "text",
    [
        "2024年04月01日",
        "24年4月1日",
        "2024년 4월 1일 (월)",
        "民國113年4月1日",
        "1-4月-24",
        "1er avril 2024",
        "1 de abr. de 2024",
        "1. April 2024",
    ],
)
def test_dates(text):
    assert set(date_readings(text).values()) == {datetime.date(2024, 4, 1)}


def test_titles_give_the_spot_and_both_dates():
    titles = [["交易日期：2024年3月15日", "标的价格：200"], ["到期日", "2024年4月19日"]]
    header = ["认购买价", "认购卖价", "行权价", "认沽买价", "认沽卖价"]
    quotes = sv.read_quotes([*titles, header, *straddles(EXPIRIES[0])], rate=0.04)
    check(quotes, 14, [35])
    assert (quotes.spot, quotes.valuation_date) == (200, TODAY)


@pytest.mark.parametrize("heading", ["剩余天数", "残存日数", "잔존일수", "Restlaufzeit (Tage)"])
def test_days_left_are_not_years(heading):
    quotes = sv.read_quotes([[heading, "strike", "vol"], [5, 100, 0.2], [9, 100, 0.2]], spot=100)
    np.testing.assert_allclose(quotes.to_frame()["expiry"], [5 / 365, 9 / 365])


def test_the_spot_under_another_heading():
    quotes = sv.read_quotes(FILES / "spot_under_other_heading.csv", **MARKET | {"spot": None})
    assert quotes.spot == 200
    check(quotes, 27)


@pytest.mark.parametrize(
    ("headings", "encoding"),
    [
        ("日期,前收盘价,收盘价(元),成交量", "gbk"),
        ("日付,始値,終値,出来高", "shift_jis"),
        ("일자,시가,종가,거래량", "euc_kr"),
        ("Fecha,Cierre anterior,Último,Vol.", "cp1252"),
        ("Data,Abertura,Fechamento,Variação", "cp1252"),
    ],
)
def test_histories(saved, headings, encoding):
    closes = [100, 102, 101, 104]
    rows = [[f"2024-03-1{n + 1}", 99 + n, close, 5000] for n, close in enumerate(closes)]
    history = sv.read_history(saved(f"{headings}\n{as_text(rows)}", encoding))
    np.testing.assert_allclose(history.returns, np.diff(np.log(closes)))


def _value(source):
    book = sv.read_book(source, valuation_date=TODAY, exercise="european")
    return book.value(sv.BlackScholes(0.2), sv.Market(200, 0.04, 0.01)).loc["total", "value"]


def test_positions_with_a_stock_row():
    assert _value(FILES / "positions_with_stock_row.csv") == pytest.approx(59_683.60, abs=0.005)


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ("买卖方向,持仓数量,类型,行权价,到期日,合约乘数", "买 卖 股票 认购 认沽 合计"),
        ("売買,数量,種別,権利行使価格,満期日,乗数", "買建 売建 株式 コール プット 合計"),
        ("매매구분,수량,구분,행사가,만기일,승수", "매수 매도 주식 콜 풋 합계"),
        ("Richtung,Stück,Art,Basispreis,Fälligkeit,Multiplikator", "Kauf Verkauf Aktie Call Put Summe"),
        (
            "C/V,Quantidade,Tipo,Preço de exercício,Vencimento,Multiplicador",
            "Compra Venda Ação Call Put Total",
        ),
    ],
)
def test_books(saved, headings, words):
    buy, sell, share, call, put, total = words.split()
    rows = [
        [buy, 300, share, "", "", ""],
        [sell, 3, call, 210, "2024-06-21", 100],
        [buy, 2, put, 190, "2024-09-20", 100],
        [total, 305],
    ]
    assert _value(saved(f"{headings}\n{as_text(rows)}")) == pytest.approx(59_683.60, abs=0.005)


def test_a_word_that_is_both_a_purchase_and_a_call_is_not_guessed():
    rows = [["Ativo", "Quantidade", "Tipo"], ["XYZ240621P00190000", 2, "Venda"]]
    with pytest.raises(sv.InputError, match="buy and sell, or call and put"):
        sv.read_book(rows)
