"""The work behind `svpricer inspect`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

from svpricer.errors import InputError
from svpricer.market.reading.inspection import inspect_with_settings
from svpricer_addin.cli.flags import in_flags, with_curves
from svpricer_addin.macros.reading import reading_arguments

_HOW_TO_CORRECT = "To correct a role, add it by heading or letter, as in --columns 'strike=C;ignore=F'."


def inspect_file(file: Path, flags: Mapping[str, Any]) -> None:
    found = inspect_with_settings(file, *reading_arguments(with_curves(flags)))
    facts = found._notes.facts
    for name, fact in facts.items():
        facts[name] = fact._replace(setting=fact.setting and f"--{fact.setting.replace('_', '-')}")
    typer.echo("\n".join([found.account(), *[_HOW_TO_CORRECT] * bool(len(found.columns))]).strip())
    if found.problem:
        raise InputError(in_flags(found.problem))
