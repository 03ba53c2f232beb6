"""Users' text, in places where another program could take it for something else."""

import re

_FORMULA = ("=", "+", "-", "@", "\t", "\r")
# A spreadsheet that parts cells at semicolons ignores the quotes of a CSV with commas.
_FORMULA_WITHIN = re.compile(r'(;[ "]*)(?=[=+\-@])')


def cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    if not isinstance(value, str):
        return value
    text = _FORMULA_WITHIN.sub(r"\1'", value)
    return f"'{text}" if value.lstrip(" ").startswith(_FORMULA) else text


def file_name(text: str) -> str:
    """A part of a file's name that means nothing to any system or shell."""
    return re.sub(r"[^\w]+", "-", text).strip("-")[:50]
