"""The contract that a row of a table describes."""

import datetime
import re
from typing import Any

from svpricer.contracts import terms
from svpricer.contracts.base import Contract, contract_text
from svpricer.contracts.european import NEEDS_UPPER_STRIKE
from svpricer.contracts.kinds import BarrierType, SpreadKind
from svpricer.contracts.registry import PLACES, contract_class, contract_name, make_contract
from svpricer.contracts.terms import ContractTerm
from svpricer.contracts.text import parsed_value, split_text
from svpricer.engines.european.payoffs import PAYOFFS
from svpricer.errors import InputError, choice, shown
from svpricer.market.calendar import Moment, as_moment, day_of
from svpricer.market.curve import EXPIRY
from svpricer.market.reading.cells import dates
from svpricer.market.reading.cells.numbers import (
    is_blank,
    is_missing,
    is_percent,
    marks_shown,
    number_of,
    readings,
)
from svpricer.market.reading.cells.vocabulary import meanings
from svpricer.market.reading.naming.headers import side_of, words_of
from svpricer.market.reading.parsing.expiries import unit_in_heading
from svpricer.market.reading.settings import Settings
from svpricer.numerics.arrays import FINITE, POSITIVE, Domain
from svpricer.risk.listings import NO_LISTING, Listing, is_unset
from svpricer.risk.position_columns import PositionTable, Row, is_text_form, security_in

KINDS = (*PAYOFFS, "underlying", "future", "variance_swap")
STYLES = ("european", "american", *["bermudan"] * ("bermudan" in PLACES), *map(str, BarrierType))
"""The words of the columns kind and style. Either may also name any contract."""
_ALIASES = dict.fromkeys(("stock", "stk", "share", "shares", "spot"), "underlying") | {
    **dict.fromkeys(("varswap", "var_swap"), "variance_swap"),
    **dict.fromkeys(("volatility_swap",), "vol_swap"),
    **dict.fromkeys(("autocall", "phoenix"), "autocallable"),
    **dict.fromkeys(("bull", "bear", "butterfly"), "spread"),
}
_BARRIER_TYPES = {*BarrierType, *BarrierType.aliases()}
_NAMES = sorted([*PLACES, *_BARRIER_TYPES], key=len, reverse=True)
_NAME = re.compile(rf"(?<![a-z])({'|'.join(_NAMES)})(?![a-z])")
_SAYS_NO_MORE = ("", "option", "options", "opt", "index_option", "equity_option", "vanilla")
_NUMBER_COLUMNS = (
    "quantity",
    "strike",
    "upper_strike",
    "expiry",
    "realised_variance",
    "elapsed",
    "barrier",
    "rebate",
)
_LARGEST_SHARE = 10.0  # a term that cannot pass this may be written as a percentage
_HALF_DAY, _ISO_CLOCK = re.compile(r":\d\d ?([ap])m", re.IGNORECASE), re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:")
_OCC_SYMBOL = re.compile(r"\d{6}[CP]\d|\d\d/\d\d/\d|^[A-Z.]+ ")  # as against a crypto exchange's


def _joined(cell: object) -> str:
    """With a style of exercise put into English."""
    word = "_".join(words_of(cell or ""))
    return meanings("styles").get(word, (word, 0))[0]


def _with_clock(day: datetime.date, cell: object) -> Moment:
    """The day at the time that the cell shows, if it shows one."""
    if isinstance(cell, datetime.datetime):
        return as_moment(cell) or day
    if isinstance(cell, str) and (half := _HALF_DAY.search(cell)):
        minutes = dates.minute_of_day(cell) % 720 + 720 * (half[1].lower() == "p")
    elif isinstance(cell, str) and _ISO_CLOCK.match(cell):
        return as_moment(cell) or day
    else:
        minutes = dates.minute_of_day(cell)
    midnight = datetime.datetime.combine(day, datetime.time())
    return as_moment(midnight + datetime.timedelta(seconds=round(60.0 * minutes))) or day


def moment_argument(value: object, day_first: bool | None, name: str = "valuation_date") -> Moment:
    return _with_clock(dates.date_argument(name, value, day_first), value)


def _own_words(kind: type[Contract], word: str) -> tuple[dict[str, Any], str]:
    """The terms other than the kind that are spelled within `word`, as in "one_touch_up"; and the rest."""
    found = {}
    for declared in kind.terms():
        if declared.name != "kind" and (aliases := getattr(declared.accepts, "aliases", None)):
            words = "|".join(sorted({*declared.choices, *aliases()} - {kind.name}, key=len, reverse=True))
            if match := re.search(rf"(?<![a-z])({words})(?![a-z])", word):
                found[declared.name], word = match[1], word[: match.start()] + word[match.end() :]
    return found, word.strip("_")


class ContractReader:
    """Each term is read from the column of its name, unless the contract's text form gives it.

    Dates stay dates. If `today` is given, an expiry before it is refused, and if it has no time of day, then
    neither do they.
    """

    def __init__(self, table: PositionTable, today: Moment | None, settings: Settings) -> None:
        self._table, self._today, self._times = table, today, dict[tuple[object, str], Any]()
        self.has_cut = self.is_due_today = False
        """Whether `today` has cut a line or a time of day, and whether it stood in for an expiry's time."""
        self._naming = sorted(
            at for role in ("type", "style", "american") for at in table.columns.get(role, ())
        )
        self._descriptions: dict[str, tuple[str, dict[str, Any]]] = {}
        self._unit = (
            unit_in_heading(str(table.cell(table.units, "expiry")))
            or unit_in_heading(str(table.cell(table.header, "expiry")))
            or "years"
        )
        self._marks = {settings.decimal} if settings.decimal else marks_shown(self._texts(*_NUMBER_COLUMNS))
        if not self._marks and table.sheet.separator == ";":  # where a point may well group thousands
            self._marks = {"point", "comma"}
        self._day_first = settings.day_first
        if self._day_first is None:
            self._day_first = dates.order_shown(map(dates.date_readings, self._texts("expiry")))

    def _texts(self, *roles: str) -> set[str]:
        cells = (
            self._table.cell(row, role)
            for role in roles
            if role in self._table.columns
            for row in self._table.body.values()
        )
        return {cell for cell in cells if isinstance(cell, str)}

    def number(self, cell: object, name: str, domain: Domain) -> float:
        number = cell if type(cell) is float else number_of(cell, self._marks, f"{name} ")
        if number is None or is_blank(cell) or (is_percent(cell) and domain.high > _LARGEST_SHARE):
            raise InputError(f"{name} is {'blank' if is_blank(cell) else shown(cell)}, but must be a number.")
        return domain.number(name, number)

    def _moment(self, cell: object, name: str, day: datetime.date | None = None) -> Moment | None:
        """`day` is what the row's symbol says, which settles whether the day or the month comes first."""
        if not (found := dates.date_readings(cell)):
            return None
        if day is None or day not in found.values():
            day = dates.settled_date(found, self._day_first, f"{name} {shown(cell)}")
        if self._today and name == "expiry" and day < day_of(self._today):
            self.has_cut = True
            raise InputError(f"It expired on {day}; remove it.")
        moment = _with_clock(day, cell)
        if not isinstance(self._today, datetime.datetime):
            self.has_cut |= bool(self._today) and moment != day
            return day if self._today else moment
        if name == "expiry" and moment == self._today.date():
            self.has_cut = self.is_due_today = True
            return self._today
        return moment

    def _time(self, cell: object, name: str) -> Any:
        if isinstance(cell, list | bool):
            return terms.time(name, cell)
        if (cell, name) not in self._times:  # most rows repeat a few
            self._times[cell, name] = self._moment(cell, name) or self._years(cell, name)
        return self._times[cell, name]

    def _years(self, cell: object, name: str) -> float:
        if (years := dates.tenor_years(cell)) is None:
            years = dates.in_years(
                self.number(cell, name, FINITE), self._unit if name == "expiry" else "years"
            )
        return EXPIRY.number(name, years)

    def _with_dates(self, value: Any, declared: ContractTerm) -> Any:
        """A value from a text or a list, in which a date may be a serial number or have the day first."""
        if declared.accepts not in (terms.time, terms.dates):
            return value
        if isinstance(value, list):
            return [self._moment(each, declared.name) or each for each in value]
        return self._moment(value, declared.name) or value

    def _term(self, cell: object, declared: ContractTerm) -> Any:
        if declared.name == "strike" and declared.accepts.high > _LARGEST_SHARE:  # type: ignore[union-attr]
            return self.number(cell, "strike", POSITIVE)  # in a file, a strike of 0 is a missing one
        if isinstance(declared.accepts, Domain):
            return self.number(cell, declared.name, declared.accepts)
        if declared.accepts is terms.time:
            return self._time(cell, declared.name)
        if is_blank(cell):
            raise InputError(f"{declared.name} is blank, but needs a value.")
        return self._with_dates(parsed_value(cell) if isinstance(cell, str) else cell, declared)

    def states_exercise(self, row: Row) -> bool:
        styles = (*self._table.cells(row, "style"), *self._table.cells(row, "american"))
        return not all(map(is_blank, styles)) or any(
            "european" in str(cell).lower() for cell in self._table.cells(row, "type")
        )

    def is_spelled_out(self, row: Row) -> bool:
        """Whether its columns describe an option without the help of a symbol."""
        cells = (self._table.cell(row, "strike"), self._table.cell(row, "expiry"))
        return not any(map(is_missing, cells)) and any(map(side_of, self._table.cells(row, "type")))

    def has_listed_symbol(self, row: Row) -> bool:
        return any(_OCC_SYMBOL.search(cell.upper()) for cell in row if isinstance(cell, str))

    def _styled(self, row: Row, names: set[str], given: dict[str, Any]) -> None:
        """Adds what the columns of styles say."""
        own = [contract_class(name) for name in names - _BARRIER_TYPES - {"barrier"}]
        for cell in self._table.cells(row, "style"):
            if not is_blank(cell) and not (word := _joined(cell) or str(cell)).startswith("e"):
                word = "american" if word in ("a", "am") else word
                if len(own) == 1 and not (spelled := _own_words(own[0], word))[1]:
                    given.update(spelled[0] | given)
                else:
                    names.add(word if _NAME.fullmatch(word) else choice("style", word, STYLES))
        if not is_blank(answer := self._table.cell(row, "american")):
            names |= {"american"} if terms.yes_or_no("american", answer) else set()

    def _described(self, row: Row, needs_kind: bool, security: str, side: str) -> tuple[str, dict[str, Any]]:
        """The contract's name and some terms, from every column that names a kind or a style."""
        names, given, kinds = set[str](), dict[str, Any](), {side} - {""}
        for cell in self._table.cells(row, "type"):
            if is_text_form(cell):
                name, given = split_text("contract", str(cell), "asian(kind=call, fixings=12)")
                names, needs_kind = names | {contract_class(name).name}, False
                continue
            if (listed := security_in(str(cell))) in ("underlying", "future", "option"):
                names |= {listed} - {"option"}
                continue
            word = contract_name(cell) or _joined(cell)
            names.update(named := _NAME.findall(word))
            if "future" in named and word != "future":
                raise InputError(f"kind is {shown(cell)}; give an option on a future as a call or a put.")
            if len(named) == 1 and named[0] not in (*_BARRIER_TYPES, "barrier"):
                spelled, word = _own_words(contract_class(named[0]), word)
                given |= spelled
            if (word := _NAME.sub("", word).strip("_")) in _ALIASES:
                names.add(_ALIASES[word])
                kinds |= {SpreadKind.read("kind", word)} if _ALIASES[word] == "spread" else set()
            elif word not in _SAYS_NO_MORE and not (security and is_unset(cell)):
                kinds.add(side_of(word) or choice("kind", word, (*KINDS, *PLACES)))
        if security in ("underlying", "future") and not (names or kinds):
            if not is_unset(self._table.cell(row, "strike")):
                raise InputError("It has a strike, but is neither a call nor a put.")
            return security, given
        self._styled(row, names, given)
        if len(types := {BarrierType.read("style", name) for name in names & _BARRIER_TYPES}) == 1:
            names, given = names - _BARRIER_TYPES | {"barrier"}, {"barrier_type": types.pop()} | given
        if len(names := names - {"european"} or {"european"}) > 1 and not names.isdisjoint(
            _BARRIER_TYPES | {"american", "barrier"}
        ):
            raise InputError("Only a call or a put may be American or have a barrier, and not both.")
        kinds |= {str(given["kind"]).lower()} if "kind" in given else set()
        has_kind = any(each.name == "kind" for each in contract_class(min(names)).terms())
        if len(names) > 1 or len(kinds) > has_kind:
            raise InputError(
                f"Its columns give it two kinds, {' and '.join(sorted(kinds | names - {'european'}))}."
            )
        if has_kind and needs_kind and not kinds:
            choice("kind", "", KINDS)
        return names.pop(), given | ({"kind": kinds.pop()} if kinds else {})

    def _refuse_strays(self, row: Row, kind: type[Contract]) -> None:
        """A term that is filled in must not be dropped in silence."""
        own, columns = kind.__dataclass_fields__, self._table.columns
        cells = (
            (name, self._table.cell(row, name))
            for name in ("barrier", "rebate", "upper_strike", "fixings")
            if name in columns and not any(columns[name][0] in columns.get(each, ()) for each in own)
        )
        if kind.name == "future" and not is_unset(self._table.cell(row, "strike")):
            raise InputError(
                "A future has no strike; give the price from which its gains count as traded_at."
            )
        if not (
            filled := {
                name for name, cell in cells if cell is not None and name not in own and not is_blank(cell)
            }
        ):
            return
        if "barrier" in filled or (
            "rebate" in filled and self.number(self._table.cell(row, "rebate"), "rebate", FINITE)
        ):
            raise InputError(
                f"It has a barrier or a rebate, so its style must be one of: {', '.join(BarrierType)}."
            )
        if "upper_strike" in filled and "kind" in own:
            raise InputError("It has an upper strike, but is not a spread.")
        if "fixings" in filled:
            raise InputError(
                f"It has fixings, but {kind.name} takes none; name it asian, or give it a barrier."
            )

    def _listed_terms(self, row: Row, listing: Listing) -> dict[str, Any]:
        """The terms that a symbol gives. Columns that give them too must agree with it."""
        if not (symbol := listing.symbol):
            return {"expiry": self._time(listing.month, "expiry")} if listing.month else {}
        strike, expiry, found = self._table.cell(row, "strike"), self._table.cell(row, "expiry"), {}
        if is_missing(strike):
            found["strike"] = symbol.strike
        elif readings(strike) and abs(self.number(strike, "strike", FINITE) - symbol.strike) > 1e-3:
            raise InputError(f"strike is {shown(strike)}, but its symbol says {symbol.strike:g}.")
        moment: Any = self._moment(symbol.expiry if is_missing(expiry) else expiry, "expiry", symbol.expiry)
        if moment and abs((day_of(moment) - symbol.expiry).days) > 3:
            raise InputError(f"expiry is {moment}, but its symbol says {symbol.expiry}.")
        return found | ({"expiry": moment} if moment else {})

    def contract(self, row: Row, needs_kind: bool = True, listing: Listing = NO_LISTING) -> Contract:
        """Unless it `needs_kind`, a row that says neither call nor put has its contract's default."""
        known = (needs_kind, listing.security, listing.symbol.kind if listing.symbol else "")
        lacks_strike = bool(listing.security) and is_unset(self._table.cell(row, "strike"))
        words = repr([known, lacks_strike, *(row[at] for at in self._naming if at < len(row))])
        if words not in self._descriptions:  # most rows repeat a few
            self._descriptions[words] = self._described(row, *known)
        name, given = self._descriptions[words][0], dict(self._descriptions[words][1])
        listed = self._listed_terms(row, listing)
        self._refuse_strays(row, kind := contract_class(name))
        is_running = not all(
            is_blank(self._table.cell(row, each)) for each in ("realised_variance", "elapsed")
        )
        for declared in kind.terms():
            cell = self._table.cell(row, declared.name)
            if declared.name == "moneyness" and is_blank(cell):
                cell = self._table.cell(row, "strike")
            if declared.name in given:
                if declared.name not in ("kind", "barrier_type") and not is_blank(cell):
                    raise InputError(
                        f"{declared.name} is given twice, in its column and in the contract's text."
                    )
                given[declared.name] = self._with_dates(given[declared.name], declared)
            elif declared.name in listed:
                given[declared.name] = listed[declared.name]
            elif declared.name == "upper_strike" and is_blank(cell):
                raise InputError(NEEDS_UPPER_STRIKE)
            elif declared.name == "kind":
                continue
            elif (
                declared.is_needed
                or not is_blank(cell)
                or (is_running and declared.name in ("realised_variance", "elapsed"))
            ):
                given[declared.name] = self._term(cell, declared)
        if given.get("elapsed") == 0.0:
            given.pop("realised_variance", None)  # it has no weight yet
        return make_contract(name, **given)


def columns_of(contract: Contract) -> dict[str, Any]:
    """A row that reads back as this contract. Terms that have no usual column stand in `kind`, as text."""
    name, given = contract.name or type(contract).__name__, contract.given()
    columns = {label: given.pop(label) for label in _NUMBER_COLUMNS if label in given}
    rest = {
        each.name: given[each.name]
        for each in contract.terms()
        if each.name in given and (each.name == "kind" or given[each.name] != each.default)
    }
    word = f"digital_{rest.get('kind')}" if name == "digital" else str(rest.get("kind", name))
    is_plain = name in ("european", "american", "digital", "spread", "barrier", *KINDS) and rest.keys() <= {
        "kind",
        "barrier_type",
    }
    style = (
        str(rest.get("barrier_type", name)) if is_plain and name in ("american", "barrier") else "european"
    )
    return {"kind": word if is_plain else contract_text(name, rest), "style": style, **columns}


def line_label(contract: Contract | None) -> str:
    """A few words by which to know a line, such as "american put 95 2025-03-21"."""
    given = contract.given() if contract else {}
    name = contract.name or type(contract).__name__ if contract else ""
    words = [
        name * (name not in ("european", "spread")),
        *(given.get(each, "") for each in ("kind", "strike", "expiry")),
    ]
    return " ".join(f"{each:.6g}" if isinstance(each, float) else str(each) for each in words if each != "")
