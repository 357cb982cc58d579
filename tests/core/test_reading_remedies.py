"""Each message that names a setting is provoked, and then followed to the right values."""

import datetime
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import svpricer as sv
from svpricer.market.reading.settings import SettingNeededError
from tests.support.skewed import DAYS, RATE, SPOT, TODAY, YIELD, assert_true, skewed_chain, true_vol

FULL = skewed_chain()
CHAIN = FULL.drop(columns="forward")
CALLS, PUTS = (CHAIN[CHAIN["type"] == kind].drop(columns="type") for kind in ("Call", "Put"))
VOLS = FULL.assign(vol=true_vol(FULL["strike"], FULL["forward"])).drop(columns=["price", "forward"])
SMILES = VOLS[VOLS["type"] == "Call"].drop(columns="type")
DATED = {"valuation_date": TODAY}
MARKET = DATED | {"spot": SPOT, "rate": RATE, "div_yield": YIELD}
LEFT = np.repeat(DAYS, 18)


class Case(NamedTuple):
    words: str
    table: object
    known: dict
    remedy: dict
    count: int = 54
    days: tuple = DAYS
    rate: float | None = None
    """To the first expiry, where that is what the remedy settles."""
    scale: float = 1.0
    """Of the vols, where the remedy rightly makes them other than the chain's."""


def labelled(labels, days=DAYS):
    return skewed_chain(days).drop(columns="forward").assign(expiry=np.repeat(np.array(labels, object), 18))


def titled(title, table):
    return [[title], list(table), *table.to_numpy().tolist()]


def grid(table, values, labels=None):
    rows = table.pivot(index="expiry", columns="strike", values=values)
    return [["", *(rows.columns if labels is None else labels)], *rows.reset_index().to_numpy().tolist()]


def without(settings, *names):
    return {name: value for name, value in settings.items() if name not in names}


ONE = CHAIN[:18].drop(columns="expiry")
EITHER_WAY = (56, 119)
BIG = skewed_chain(strikes=range(160, 241, 10), scale=100.0).drop(columns="forward")
AT_THE_CLOSE = {"valuation_date": "2024-03-15 16:00"}
FIRSTS = [datetime.datetime(2024, month, 1) for month in (4, 6, 9)]

# As a spreadsheet that expects the day first leaves 03/04/2024 and the expiries of 04/19, 05/10 and 06/21.
HALF_SWAPPED = labelled(["04/19/2024", datetime.datetime(2024, 10, 5), "06/21/2024"], (46, 67, 109)).assign(
    date=datetime.datetime(2024, 4, 3)
)

REFUSALS = [
    Case("Expiries are dates", CHAIN, {}, DATED),
    Case("Expiries are contract months", labelled(["J24", "M24", "U24"]), {}, DATED),
    Case("quotes of 2 days", pd.concat([CHAIN.assign(date=day) for day in ("2024-03-14", TODAY)]), {}, DATED),
    Case("may be its expiries", VOLS.rename(columns={"expiry": "Date"}), without(MARKET, *DATED), DATED),
    Case("Dividends have dates", CHAIN.assign(expiry=LEFT / 365), {"dividends": [("2025-01-02", 1)]}, DATED),
    Case("has no expiry column", ONE, DATED, {"expiry": "2024-04-19"}, 18, (35,)),
    Case(
        "could be 05 October",
        labelled(["05/10/2024", "07/12/2024"], EITHER_WAY),
        DATED,
        {"day_first": False},
        36,
        EITHER_WAY,
    ),
    Case("does not look like years", CHAIN.assign(expiry=LEFT), {}, {"expiry_unit": "days"}),
    Case(
        "'Near' is not a date",
        labelled(["Near", "Far"], (35, 98)),
        DATED,
        {"expiry_dates": "Near=2024-04-19; Far=2024-06-21"},
        36,
        (35, 98),
    ),
    Case(
        "'202404W2' is not a date",
        labelled(["202404W2", "202406"], (26, 98)),
        DATED,
        {"expiry_dates": "202404W2=2024-04-10"},
        36,
        (26, 98),
    ),
    Case(
        "could be 26 April 2024 or April 2026",
        labelled(["Apr 26"], (42,)),
        DATED,
        {"expiry_dates": "Apr 26=2024-04-26"},
        18,
        (42,),
    ),
    Case(
        "could be 26 April 2024 or April 2026",
        labelled(["Apr 26"], (763,)),
        DATED,
        {"expiry_dates": "third Friday"},
        18,
        (763,),
    ),
    Case(
        "could be 16000 or 16",
        BIG.assign(strike=BIG["strike"].map("{:,.0f}".format)),
        DATED,
        {"decimal": "point"},
    ),
    Case("no spot, no forwards", SMILES, without(MARKET, "spot"), {"spot": SPOT}, 27),
    Case(
        "moneyness, but the table has no spot",
        SMILES.assign(strike=SMILES["strike"] / SPOT).rename(columns={"strike": "moneyness"}),
        without(MARKET, "spot"),
        {"spot": SPOT},
        27,
    ),
    Case(
        "give one, or set strikes_as",
        VOLS.assign(strike=FULL["strike"] / FULL["forward"], forward=FULL["forward"]).rename(
            columns={"strike": "moneyness"}
        ),
        DATED,
        {"strikes_as": "forward_moneyness"},
    ),
    Case(
        "Moneyness must be",
        VOLS.assign(moneyness=VOLS["strike"] / SPOT - 1).rename(columns={"strike": "Level"}),
        MARKET,
        {"columns": {"strike": "Level"}},
    ),
    Case(
        "could be strikes or moneyness",
        grid(SMILES, "vol", np.arange(90, 111, 2.5)),
        MARKET,
        {"strikes_as": "spot_moneyness"},
        27,
    ),
    Case(
        "but the underlying is at 200",
        CHAIN.assign(strike=100 * CHAIN["strike"]),
        MARKET,
        {"strike_scale": 0.01},
    ),
    Case("Vols near", VOLS.assign(vol=20 * VOLS["vol"]), MARKET, {"vol_unit": "percent"}, scale=0.2),
    Case(
        "A rate of 0.5",
        VOLS.assign(rate=0.5, forward=FULL["forward"]),
        DATED,
        {"rate_unit": "percent"},
        rate=0.005,
    ),
    Case(
        "One rate is 4",
        VOLS.assign(rate=np.where(LEFT > 100, 4, 0.1), forward=FULL["forward"]),
        DATED,
        {"rate_unit": "percent"},
        rate=0.001,
    ),
    Case(
        "look like prices",
        grid(CALLS, "price"),
        MARKET | {"strikes_as": "strike"},
        {"quoted_as": "price"},
        27,
    ),
    Case(
        "move more like vols",
        SMILES.assign(vol=100 * SMILES["vol"]).rename(columns={"vol": "mid"}),
        MARKET,
        {"quoted_as": "vol"},
        27,
    ),
    Case(
        "do not behave like option prices",
        VOLS.assign(vol=100 * VOLS["vol"]).rename(columns={"vol": "mid"}),
        MARKET,
        {"quoted_as": "vol"},
    ),
    Case("not those of calls", PUTS, MARKET, {"kind": "put"}, 27),
    Case(
        "not those of calls",
        pd.concat([PUTS.query("strike <= 200"), CALLS.query("strike > 200")]),
        MARKET,
        {"kind": "otm"},
        27,
    ),
    Case("to price=Ask", CHAIN.rename(columns={"price": "Ask"}), DATED, {"columns": {"price": "Ask"}}),
    Case(
        "to price=Ask",
        CHAIN.rename(columns={"price": "Ask"}).assign(Bid=0),
        DATED,
        {"columns": {"price": "Ask"}},
    ),
    Case("to price=Bid", CHAIN.rename(columns={"price": "Bid"}), DATED, {"columns": {"price": "Bid"}}),
    Case("at what time of day", CHAIN, DATED | {"expiry_time": "16:00"}, AT_THE_CLOSE),
    Case(
        "when it was quoted",
        CHAIN.assign(expiry=LEFT),
        {"expiry_unit": "days", "expiry_time": "16:00"},
        AT_THE_CLOSE,
    ),
    Case("not known at what time", CHAIN, AT_THE_CLOSE | {"expiry_time": "auto"}, {"expiry_time": "16:00"}),
    Case("time zone XYT", CHAIN.assign(date="2024-03-15 09:00 XYT"), {"expiry_time": "16:00"}, AT_THE_CLOSE),
    Case(
        "check day_first",
        labelled(["04/19/2024", "06/21/2024", "09/20/2024"]),
        DATED | {"day_first": True},
        {"day_first": False},
    ),
    Case("expiry is set", CHAIN, DATED | {"expiry": 1.0}, {"expiry": None}),
]

NOTES = [
    Case("The quote date is taken as", HALF_SWAPPED, {}, {"valuation_date": "2024-03-04"}, 54, (46, 67, 109)),
    Case(
        "third Friday",
        labelled(["J24", "M24"], (33, 96)),
        DATED,
        {"expiry_dates": "third Wednesday"},
        36,
        (33, 96),
    ),
    Case("made them of contract months", labelled(FIRSTS), DATED, {"expiry_dates": "third Friday"}),
    Case(
        "the title rows say 2024-03-15",
        titled("As of 2024-03-15", CHAIN.assign(date="2024-03-13")),
        {},
        DATED,
    ),
    Case("counts from 2024-03-15", CHAIN.assign(date="2024-03-11", dte=LEFT), {}, DATED),
    Case("count trading days", CHAIN.assign(dte=np.repeat([25, 70, 135], 18)), {}, DATED),
    Case(
        "gives another expiry",
        CHAIN.assign(maturity=CHAIN["expiry"], expiry=CHAIN["expiry"] + datetime.timedelta(30)),
        DATED,
        {"columns": {"expiry": "maturity"}},
    ),
    Case(
        "count the hours", skewed_chain((5, 35)), DATED, AT_THE_CLOSE | {"expiry_time": "16:00"}, 36, (5, 35)
    ),
    Case(
        "stamped on a Saturday",
        CHAIN.assign(date="2024-03-16 10:00"),
        {"expiry_time": "16:00 ET"},
        AT_THE_CLOSE,
    ),
    Case(
        "is in UTC",
        CHAIN.assign(date="2024-03-15 20:00 UTC"),
        {"expiry_time": "16:00"},
        {"expiry_time": "16:00 ET"},
    ),
    Case(
        "to use the morning",
        CHAIN.assign(root="SPX"),
        {"valuation_date": "2024-03-15 09:30", "expiry_time": "16:00"},
        {"expiry_time": "auto"},
    ),
    Case(
        "Leave out the forwards or the dividend yield",
        CHAIN,
        MARKET | {"div_yield": 0.05},
        {"div_yield": None},
    ),
    Case(
        "leave out the forwards",
        FULL.assign(forward=FULL["forward"].mask(LEFT == 98, 210)),
        DATED,
        {"columns": {"ignore": "forward"}},
    ),
    Case(
        "Map any that gives the forward",
        VOLS.assign(the_fwd_level=FULL["forward"]),
        DATED | {"spot": SPOT},
        {"columns": {"forward": "the_fwd_level"}},
    ),
]


def read(table, settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sv.QuoteWarning)
        return sv.read_quotes(table, **settings)


@pytest.mark.parametrize("case", REFUSALS + NOTES, ids=lambda case: case.words)
def test_the_remedy_works(case):
    if any(case is each for each in NOTES):
        assert any(case.words in note for note in read(case.table, case.known).notes)
    else:
        with pytest.raises(sv.InputError, match=case.words) as raised:
            read(case.table, case.known)
        assert not isinstance(raised.value, SettingNeededError) or raised.value.setting in case.remedy
    quotes = read(case.table, case.known | case.remedy)
    assert not any(case.words in note for note in quotes.notes if "expiry_dates" not in case.remedy)
    if case.rate:
        assert quotes.to_frame()["discount"][0] == pytest.approx(np.exp(-case.rate * DAYS[0] / 365))
    if case.scale == 1.0:
        assert_true(quotes, case.days, case.count)
    else:
        np.testing.assert_allclose(quotes.to_frame()["vol"], case.scale * VOLS["vol"])


def test_a_vol_unlike_its_neighbours_can_be_kept():
    table = SMILES.assign(vol=SMILES["vol"].mask(SMILES.index == 4, 20.0))
    with pytest.raises(SettingNeededError, match="to keep it: set vol_unit"):
        read(table, MARKET)
    assert read(table, MARKET | {"vol_unit": "decimal"}).to_frame()["vol"][4] == 20.0


def test_a_column_of_last_trades_can_be_passed_over():
    table = CHAIN.assign(Date=["2024-03-15", "2024-03-14"] * 27)
    assert any("set columns to ignore=Date" in note for note in read(table, MARKET).notes)
    assert_true(read(table, DATED | {"columns": {"ignore": "Date"}}))


def test_a_guess_at_the_decimal_mark_can_be_overruled():
    table = pd.DataFrame({"expiry": 1, "strike": ["950", "1.000", "1.050"], "vol": 20})
    assert any("set decimal if that is wrong" in note for note in read(table, {"spot": 1000}).notes)
    assert read(table, {"spot": 1000, "decimal": "point"}).to_frame()["strike"].tolist() == [950, 1, 1.05]
