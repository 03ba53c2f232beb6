"""Counts, lists and shapes as a message gives them."""

from collections.abc import Iterable


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def some(items: Iterable[object], most: int = 6) -> str:
    """A list that fits in a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def by(shape: Iterable[object]) -> str:
    return "×".join(map(str, shape))
