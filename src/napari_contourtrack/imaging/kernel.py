"""The one way in which this project compiles a hot loop."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the assumption that no value is NaN or infinite.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep it on disk, and release the GIL while it runs.

    Kernels are serial. napari runs parallel kernels of its own, and under numba's workqueue
    layer two at once abort the process.
    """
    # numba compiles in the kernels and constants that this one uses, yet its cache watches only this one's file.
    # It names its files after the function, so the name carries a digest of all that the file imports.
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))


@cache
def _source_digest(module: str) -> str:
    """Of a loaded module's source, and of all that it has imported from its own package."""
    file = getattr(sys.modules.get(module), "__file__", None)
    source = Path(file).read_text("utf-8") if file and file.endswith(".py") else ""
    digest = hashlib.sha256(source.encode())
    for parent, names in re.findall(rf"(?m)^from ({module.partition('.')[0]}[\w.]*) import (\([^)]*|.*)", source):
        for imported in parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names)):
            digest.update(_source_digest(imported).encode())
    return digest.hexdigest()[:10]
