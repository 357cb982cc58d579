"""`svpricer inspect`. It takes the flags with which `svpricer calibrate` reads a file."""

from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from svpricer_addin.cli.calibrate import READ, calibrate

_AFTER_READING = ("american", "carry")


def inspect(file: Path, **flags: Any) -> None:
    """Show what is understood of a file of quotes: its columns, its facts and its first rows."""
    from svpricer_addin.cli.inspecting import inspect_file

    inspect_file(file, {name: value for name, value in flags.items() if value is not None})


def _parameters() -> list[Parameter]:
    file = Annotated[Path, typer.Argument(help="Quotes as CSV, text or a spreadsheet.")]
    reading = [
        each
        for name, each in signature(calibrate).parameters.items()
        if get_args(each.annotation)[-1].rich_help_panel == READ and name not in _AFTER_READING
    ]
    return [Parameter("file", Parameter.POSITIONAL_OR_KEYWORD, annotation=file), *reading]


vars(inspect)["__signature__"] = signature(inspect).replace(parameters=_parameters())
