"""The error that a user can mend, and how a message names an option so that each front end can word it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Option:
    """An argument of a Python call, as a part of a message. `value` is the one to give, if that is known."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return f"the option {self.name}" if self.value is None else f"{self.name}={self.value!r}"


class Message(str):
    """Text in Python's words that remembers the options in it. Pass one to `warnings.warn`."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Message:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(piece for part in parts for piece in getattr(part, "parts", [part]))
        return message


# Not a RuntimeError: napari's generator workers swallow those and never finish.
class ContourTrackError(Exception):
    """Something in the input is wrong. The message names the cause and the remedy."""

    def __init__(self, *parts: str | Option) -> None:
        super().__init__(Message(*parts))

    @property
    def option(self) -> str | None:
        """The argument that would mend it, if there is one."""
        return next((part.name for part in self.args[0].parts if isinstance(part, Option)), None)


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say what any error within is about."""
    try:
        yield
    except ContourTrackError as error:
        raise ContourTrackError(f"{subject}: ", error.args[0]) from None


def worded(problem: object, name: Callable[[Option], str]) -> str:
    """The text of an error or a warning, with each option as a front end would `name` it."""
    message = problem.args[0] if isinstance(problem, BaseException) and problem.args else problem
    if not isinstance(message, Message):
        return str(problem)
    return "".join(name(part) if isinstance(part, Option) else str(part) for part in message.parts)


def in_one_line(problem: object, name: Callable[[Option], str] = str) -> str:
    """As `worded`, for a table or a terminal. An error that nobody has foreseen is led by its type."""
    foreseen = isinstance(problem, ContourTrackError | Warning | str)
    text = worded(problem, name) if foreseen else f"{type(problem).__name__}: {problem}"
    return " ".join(text.split())
