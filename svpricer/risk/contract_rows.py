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
from svpricer.market.curve import EXPIRY
from svpricer.market.reading import dates
from svpricer.market.reading.expiries import unit_in_heading
from svpricer.market.reading.headers import side_of, words_of
from svpricer.market.reading.numbers import is_blank, is_percent, marks_shown, number_of
from svpricer.market.reading.settings import SettingNeededError, Settings
from svpricer.numerics.arrays import FINITE, POSITIVE, Domain
from svpricer.risk.position_columns import PositionTable, Row, is_text_form

KINDS = (*PAYOFFS, "underlying", "variance_swap")
STYLES = ("european", "american", *map(str, BarrierType))
"""The words of the columns kind and style. Either may also name any contract."""
_ALIASES = dict.fromkeys(("stock", "stk", "share", "shares", "spot"), "underlying") | {
    **dict.fromkeys(("varswap", "var_swap"), "variance_swap"),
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


def _joined(cell: object) -> str:
    return "_".join(words_of(cell or ""))


class ContractReader:
    """Each term is read from the column of its name, unless the contract's text form gives it."""

    def __init__(self, table: PositionTable, today: datetime.date | None, settings: Settings) -> None:
        self._table, self._today = table, today
        self._naming = sorted(
            at for role in ("type", "style", "american") for at in table.columns.get(role, ())
        )
        self._descriptions: dict[str, tuple[str, dict[str, Any]]] = {}
        self._unit = unit_in_heading(str(table.cell(table.header, "expiry"))) or "years"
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

    def date(self, cell: object, name: str) -> datetime.date | None:
        if not (found := dates.date_readings(cell)):
            return None
        if self._today is None:
            raise SettingNeededError(
                f"{name} is a date, but the day of valuation is not given", "valuation_date"
            )
        return dates.settled_date(found, self._day_first, f"{name} {shown(cell)}")

    def _time(self, cell: object, name: str) -> float:
        if (date := self.date(cell, name)) and self._today:
            if date < self._today:
                raise InputError(
                    f"It expired on {date}; remove it." if name == "expiry" else f"{name} has passed."
                )
            return EXPIRY.number(name, (date - self._today).days / 365)
        if (years := dates.tenor_years(cell)) is None:
            years = dates.in_years(
                self.number(cell, name, FINITE), self._unit if name == "expiry" else "years"
            )
        return EXPIRY.number(name, years)

    def _term(self, cell: object, declared: ContractTerm) -> Any:
        if declared.name == "strike" and declared.accepts.high > _LARGEST_SHARE:  # type: ignore[union-attr]
            return self.number(cell, "strike", POSITIVE)  # in a file, a strike of 0 is a missing one
        if isinstance(declared.accepts, Domain):
            return self.number(cell, declared.name, declared.accepts)
        if declared.accepts is terms.time:
            return self._time(cell, declared.name)
        if is_blank(cell):
            raise InputError(f"{declared.name} is blank, but needs a value.")
        return parsed_value(cell) if isinstance(cell, str) else cell

    def _style_names(self, row: Row) -> set[str]:
        names = set()
        for cell in self._table.cells(row, "style"):
            if not is_blank(cell) and not (word := _joined(cell) or str(cell)).startswith("e"):
                word = "american" if word in ("a", "am") else word
                names.add(word if _NAME.fullmatch(word) else choice("style", word, STYLES))
        if not is_blank(answer := self._table.cell(row, "american")):
            names |= {"american"} if terms.yes_or_no("american", answer) else set()
        return names

    def _described(self, row: Row, needs_kind: bool) -> tuple[str, dict[str, Any]]:
        """The contract's name and some terms, from every column that names a kind or a style."""
        names, given = self._style_names(row), dict[str, Any]()
        kinds: set[str] = set()
        for cell in self._table.cells(row, "type"):
            if is_text_form(cell):
                name, given = split_text("contract", str(cell), "asian(kind=call, fixings=12)")
                names, needs_kind = names | {contract_class(name).name}, False
                continue
            word = contract_name(cell) or _joined(cell)
            names.update(_NAME.findall(word))
            if (word := _NAME.sub("", word).strip("_")) in _ALIASES:
                names.add(_ALIASES[word])
                kinds |= {SpreadKind.read("kind", word)} if _ALIASES[word] == "spread" else set()
            elif word not in _SAYS_NO_MORE:
                kinds.add(side_of(word) or choice("kind", word, (*KINDS, *PLACES)))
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
        cells = (
            (name, self._table.cell(row, name)) for name in ("barrier", "rebate", "upper_strike", "fixings")
        )
        own = kind.__dataclass_fields__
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

    def contract(self, row: Row, needs_kind: bool = True) -> Contract:
        """Unless it `needs_kind`, a row that says neither call nor put has its contract's default."""
        words = repr([needs_kind, *(row[at] for at in self._naming if at < len(row))])
        if words not in self._descriptions:  # most rows repeat a few
            self._descriptions[words] = self._described(row, needs_kind)
        name, given = self._descriptions[words][0], dict(self._descriptions[words][1])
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
