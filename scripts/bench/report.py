"""Prints samples as medians, spread and ratios."""

from collections.abc import Sequence
from math import inf
from statistics import median, quantiles


def spread(samples: Sequence[float], unit: str = "ms") -> str:
    """The median and, in brackets, the first and third quartiles."""
    scale = 1000 if unit == "ms" else 1
    low, middle, high = (it * scale for it in quantiles(samples))
    digits = 2 if middle < 10 else 1
    return f"{middle:.{digits}f} {unit} ({low:.{digits}f}–{high:.{digits}f})"


def row(name: str, *cells: str) -> None:
    print(f"  {name:<34}", *(f"{cell:<26}" for cell in cells), flush=True)


def verdict(value: float, low: float = 0, high: float = inf) -> str:
    if (low, high) == (0, inf):
        return f"{value:.4g}"
    target = f"≤ {high}" if not low else f"≥ {low}" if high == inf else f"{low}–{high}"
    return f"{value:.4g}, target {target}: {'met' if low <= value <= high else 'MISSED'}"


def compare(
    name: str, ours: Sequence[float], theirs: Sequence[float], high: float = inf, unit: str = "ms"
) -> None:
    ratio = median(ours) / median(theirs)
    row(name, spread(ours, unit), spread(theirs, unit), verdict(ratio, high=high))
