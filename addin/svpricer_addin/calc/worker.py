"""The process that answers the Calc extension's formulas. Each request and each reply is one line."""

from typing import Any

from svpricer_addin.functions import time_limit, why
from svpricer_addin.functions.registry import call
from svpricer_addin.workers.channel import Channel, RemoteDocument


class _AskingDocument(RemoteDocument):
    def show_progress(self, text: str) -> None:
        self._ask("show_progress", text)


def _macro(channel: Channel, name: str, file: str) -> str:
    """The extension of version 0.1 runs its macros here, and stays in use until it is installed again."""
    from svpricer_addin.macros.registry import MACROS
    from svpricer_addin.macros.runner import run_macro

    return run_macro(MACROS[name], _AskingDocument(channel), file)


def _new(template: str) -> str:
    from svpricer_addin.commands import new_workbook

    return str(new_workbook(template))


def main() -> None:
    channel = Channel()
    time_limit.enforce()
    handlers: dict[str, Any] = {
        "call": call,
        "calls": lambda formulas: [each for formula in formulas for each in why.calls_in(formula)],
        "argument_texts": why.argument_texts,
        "explain": why.explain,
        "macro": lambda *arguments: _macro(channel, *arguments),
        "new": _new,
    }
    while True:
        request = channel.receive()
        try:
            channel.send(value=handlers[request["do"]](*request["arguments"]))
        except Exception as fault:
            channel.send(error=f"{type(fault).__name__}: {fault}")


if __name__ == "__main__":
    main()
