"""docs/functions.md, generated from the declarations."""

from collections.abc import Iterable, Sequence

from svpricer.engines.european.methods import methods_for
from svpricer.models.registry import MODELS
from svpricer_addin.commands import COMMANDS
from svpricer_addin.functions.arguments import ModelParameter
from svpricer_addin.functions.registry import FUNCTIONS


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def reference_page() -> str:
    arguments = dict.fromkeys(
        (f"`{argument.name}`", argument.help)
        for function in FUNCTIONS.values()
        for argument in function.arguments
        if not isinstance(argument, ModelParameter)
    )
    parts = [
        "# Function reference\n",
        "Generated from the declarations. [Formulas](formulas.md) explains ranges, models and errors.\n",
        "## Functions\n",
        markdown_table(
            ("Formula", "What it gives"), ((f"`{f.signature}`", f.help) for f in FUNCTIONS.values())
        ),
        "## Arguments\n",
        markdown_table(("Argument", "Meaning"), sorted(arguments)),
        "## Models\n",
    ]
    for name, kind in MODELS.items():
        methods = f"Pricing methods: {', '.join(methods_for(kind))}."
        rows = (
            (f"`{p.name}`", p.meaning, str(p.domain), "{:g} to {:g}".format(*p.search))
            for p in kind.parameters()
        )
        parts += [f"### {name}\n", f"{kind.title}. In Python, `sv.{kind.__name__}`. {methods}\n"]
        parts.append(markdown_table(("Parameter", "Meaning", "Allowed", "Search range"), rows))
    parts += [
        "## Commands\n",
        markdown_table(("Command", "What it does"), ((c.label, c.help) for c in COMMANDS)),
    ]
    return "\n".join(parts)
