"""Prints samples as medians, spread and ratios."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf
from pathlib import Path
from statistics import median, quantiles

QUIET = 0.05


@contextmanager
def part(name: str) -> Iterator[None]:
    """A busy host delays every wake-up, of which a request has many and a bare loop none."""
    print(f"\n{name}")
    before = ticks()
    yield
    *ours, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    share = stolen / (sum(ours) + stolen)
    row("CPU time taken by the host", f"{share:.1%}{'' if share <= QUIET else ': TOO BUSY'}")


def ticks() -> list[int]:
    """The machine's CPU time so far, by kind. The last is what its host gave to others."""
    return [int(it) for it in Path("/proc/stat").read_text().split()[1:9]]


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


def compare_pairs(name: str, ours: Sequence[float], theirs: Sequence[float], high: float) -> None:
    """Divides each sample by the one taken just before it, so that the machine's drift cancels."""
    low, middle, top = quantiles(it / other for it, other in zip(ours, theirs, strict=True))
    row(name, spread(ours), spread(theirs), verdict(middle, high=high), f"({low:.3f}–{top:.3f})")
