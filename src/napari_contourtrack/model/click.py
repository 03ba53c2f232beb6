"""A user's word on one point."""

from typing import NamedTuple


class Click(NamedTuple):
    """The pixel at `row` and `column` of `frame` is part of the object if `inside`, and otherwise is not."""

    obj: int
    frame: int
    row: int
    column: int
    inside: bool
