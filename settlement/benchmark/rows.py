"""A row of the benchmark's table, and the ways to compare a figure with its baseline."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None
    memory: int | None = None


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def at_most(most: float, what: str, ours: float, name: str, theirs: float, memory: int) -> Row:
    ratio = ours / theirs
    baseline = f"{name}: {duration(theirs)}"
    return Row(what, duration(ours), baseline, f"{ratio:.2f}×", f"≤ {most}×", ratio <= most, memory)


def faster(least: float, what: str, ours: float, name: str, theirs: float, memory: int) -> Row:
    """`ours` and `theirs` are rates."""
    ours_said, theirs_said = (f"{rate:,.{0 if rate > 99 else 1}f} a second" for rate in (ours, theirs))
    ratio = ours / theirs
    return Row(
        what, ours_said, f"{name}: {theirs_said}", f"{ratio:.2f}×", f"≥ {least}×", ratio >= least, memory
    )


def fits(most: int, what: str, memory: int) -> Row:
    return Row(what, f"{memory:,} MB", target=f"≤ {most:,} MB", met=memory <= most, memory=memory)
