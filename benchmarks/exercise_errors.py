"""`python -m benchmarks.exercise_errors` shows whether American prices by regression are within their errors.

It prints the table of docs/early-exercise.md, and fails if a miss is over four errors.
"""

import sys

import numpy as np

from tests.support.early_exercise import FAMILIES, miss

CASES = range(8, 14)  # the allowance for the basis was set on earlier ones

print("| Models | Cases | Median error | Largest error | Mean miss | Root mean square | Largest miss |")
print("|---" * 7 + "|")
worst = 0.0
for family in FAMILIES:
    gaps, errors = np.transpose([miss(family, case) for case in CASES])
    misses = gaps / errors
    figures = (misses.mean(), np.sqrt((misses**2).mean()), misses[np.abs(misses).argmax()])
    shown = " | ".join(f"{each:.2f}" for each in figures)
    print(
        f"| {family} | {misses.size} | {np.median(errors):.4f} | {errors.max():.4f} | {shown} |", flush=True
    )
    worst = np.maximum(worst, np.abs(misses).max())
sys.exit(not worst <= 4)
