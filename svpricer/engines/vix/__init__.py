"""Futures and options on the VIX: the root of the 30-day log contract, as a decimal."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from svpricer.numerics.arrays import Floats

WINDOW = 30 / 365


def refined_calls(
    by_rule: Callable[[Floats, Any], Floats], strikes: Floats, rules: Sequence[Any], aim: float
) -> tuple[float, Floats, Floats]:
    """The future, undiscounted calls, and their errors, from two rules that differ in every part."""
    strikes = np.r_[0.0, strikes]  # the future is the call struck at 0, and every put depends on it
    calls, errors = by_rule(strikes, rules[0]), np.full(strikes.size, np.inf)
    for rule in rules[1:]:
        # Each strike stops on its own, so that its price does not depend on the others that are asked for.
        if (rows := np.flatnonzero(errors > aim)).size:
            finer = by_rule(strikes[rows], rule)
            calls[rows], errors[rows] = finer, np.abs(finer - calls[rows])
    return float(calls[0]), calls[1:], np.maximum(errors[1:], errors[0])
