"""Data for charts that spreadsheets lack: a scatter matrix, and dots sized by a value."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from svpricer.numerics.arrays import Floats
from svpricer_addin.cells import Rows, padded
from svpricer_addin.macros.import_quotes import table_rows

BINS, MOST_PARAMETERS, SIZES = 16, 14, 4
MATRIX_POINTS, OUTLINE_POINTS, PLANE_POINTS = 2000, MOST_PARAMETERS * (2 * BINS + 4), 300
_MARGIN, _TALLEST_BAR = 0.07, 0.62


def _unit_range(values: Floats) -> Floats:
    span = np.ptp(values)
    return (values - values.min()) / span if span > 0.0 else np.full(values.size, 0.5)


def _counts(values: Floats) -> Floats:
    return np.histogram(_unit_range(values), BINS, (0.0, 1.0))[0].astype(float)


def histogram_rows(draws: pd.DataFrame) -> Rows:
    """For each parameter: its name, the middle of each bin, and the counts."""
    middles = (np.arange(BINS) + 0.5) / BINS
    return [
        [name, *(values.min() + middles * np.ptp(values)).tolist(), *_counts(values).tolist()]
        for name, values in zip(draws, draws.to_numpy().T, strict=True)
    ]


def scatter_matrix(draws: pd.DataFrame) -> tuple[Rows, Rows, Rows]:
    """One chart on the unit square: dots under the diagonal, and histograms with their labels on it."""
    columns, size = draws.to_numpy().T, draws.shape[1]

    def at(column: int, row: int, across: Floats, up: Floats) -> Rows:
        inner = _MARGIN + (1.0 - 2.0 * _MARGIN) * np.c_[across, up]
        return list(((inner + np.array([column, size - 1 - row])) / size).round(5).tolist())

    pairs = list(combinations(range(size), 2))
    kept = MATRIX_POINTS // max(len(pairs), 1)
    dots = [
        point
        for i, j in pairs
        for point in at(i, j, _unit_range(columns[i])[:kept], _unit_range(columns[j])[:kept])
    ]
    outlines, labels, edges = [], [], np.repeat(np.linspace(0.0, 1.0, BINS + 1), 2)
    for i, (name, values) in enumerate(zip(draws, columns, strict=True)):
        heights = np.repeat(_TALLEST_BAR * _counts(values) / _counts(values).max(), 2)
        outlines += [*at(i, i, np.r_[edges, 0.0], np.r_[0.0, heights, 0.0, 0.0]), [None, None]]
        labels.append([name, *at(i, i, np.array([0.5]), np.array([0.82]))[0]])
    return (
        padded(dots, MATRIX_POINTS, 2),
        padded(outlines, OUTLINE_POINTS, 2),
        padded(labels, MOST_PARAMETERS, 3),
    )


def plane_rows(quotes: pd.DataFrame, sizes: "pd.Series[float]", number_format: str) -> Rows:
    """A row of legends, then strike and expiry in a pair of columns for each class of size."""
    ranked = quotes[["strike", "expiry"]].assign(size=sizes).dropna().sort_values("size", kind="stable")
    cuts = (len(ranked) * np.array([0.0, 0.4, 0.7, 0.9, 1.0])).round().astype(int)
    legends, classes = [], []
    for first, end in pairwise(cuts):
        group = ranked.iloc[first:end]
        legends += [f"to {group['size'].max():{number_format}}" if len(group) else "none", None]
        shown = group.iloc[:: len(group) // PLANE_POINTS + 1, :2]
        classes.append(padded(table_rows(shown), PLANE_POINTS, 2))
    return [legends, *([cell for pair in row for cell in pair] for row in zip(*classes, strict=True))]
