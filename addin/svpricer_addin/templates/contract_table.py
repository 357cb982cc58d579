"""docs/contract-table.md, generated from the registries of contracts, models and engines."""

from svpricer.contracts.base import Contract
from svpricer.contracts.registry import PLACES, contract_class, example_of
from svpricer.engines.lines import Lines
from svpricer.engines.registry import Chooser
from svpricer.market.carry import Carry
from svpricer.models.base import Model
from svpricer.models.registry import MODELS, make_model
from svpricer_addin.functions.contracts import term_table
from svpricer_addin.functions.local_vol import fit_to_quotes
from svpricer_addin.reference import markdown_table

_FLAT_QUOTES = [["expiry", "strike", "vol"], *([1.0, strike, 0.2] for strike in range(80, 130, 10))]
_FITTED = {
    "localvol": "localvol",
    "heston with quotes": "heston(v0=0.04, kappa=2, theta=0.04, sigma=0.2, rho=0)",
}


def _models(with_fitted: bool) -> dict[str, Model]:
    models = {
        name: make_model(name, **{p.name: p.start for p in kind.parameters()})
        for name, kind in MODELS.items()
    }
    for label, text in _FITTED.items() if with_fitted else ():
        if fit := fit_to_quotes(text, {"spot": 100.0, "rate": 0.0, "div_yield": 0.0}, _FLAT_QUOTES, None):
            models[label] = fit.model
    return models


def _methods(model: Model, contract: Contract) -> str:
    if methods := Chooser(model).methods(contract):
        return ", ".join(methods)
    by_legs = Lines(model, Carry(100.0, 0.0, 0.0), [contract])
    return "-" if by_legs.refusals else by_legs.method(0)


def _section(name: str) -> list[str]:
    kind, (headings, *terms) = contract_class(name), term_table(name)
    rows = [
        [f"`{term}`", *(f"{c:g}" if isinstance(c, float) else c for c in cells)] for term, *cells in terms
    ]
    about = f"{kind.title}. In Python, `sv.{kind.__name__}`. As text, `{example_of(name)}`.\n"
    return [
        f"### {name}\n",
        about,
        *([markdown_table([*map(str.capitalize, headings)], rows)] if rows else []),
    ]


def contract_page(with_fitted: bool = True) -> str:
    """Unless it is `with_fitted`, local and stochastic local volatility are left out."""
    groups: dict[tuple[str, ...], list[str]] = {}
    examples = [example_of(name) for name in PLACES]
    for name, model in _models(with_fitted).items():
        groups.setdefault(tuple(_methods(model, each) for each in examples), []).append(name)
    parts = [
        "# Contracts and the models that price them\n",
        "Generated from the registries. [Formulas](formulas.md#any-contract) explains `SV_VALUE`.\n",
        "## Which model prices what\n",
        "Each cell lists the methods, with the default first. A dash is a pair that is refused, with the\n"
        "reason. The table is for each model's starting parameters and each contract's example below. Other\n"
        "values may change the methods: a barrier with `fixings` is simulated. A model with quotes is\n"
        "stochastic local volatility.\n",
        markdown_table(("Models", *PLACES), ((", ".join(names), *row) for row, names in groups.items())),
        "## Terms\n",
        *(part for name in PLACES for part in _section(name)),
    ]
    return "\n".join(parts)
