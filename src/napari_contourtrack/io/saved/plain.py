"""Any plain data as bytes and back, without pickle. It is no promised format: it follows the classes as they are.

Plain data is arrays, numbers, strings, ranges, outlines, and containers, enums and dataclasses of this package.
"""

import dataclasses
from enum import Enum
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from napari_contourtrack.io.saved.bundle import pack, unpack
from napari_contourtrack.io.saved.shapes import outline_from, outline_tree
from napari_contourtrack.model.outline import Outline

_PACKAGE = __name__.partition(".")[0] + "."
_CONTAINERS: dict[str, Any] = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


def pack_plain(value: Any) -> bytes:
    """Raises TypeError for what is not plain data."""
    return pack(_tree(value), compress=False)


def unpack_plain(packed: bytes) -> Any:
    return _value(unpack(packed))


def _tree(value: Any) -> Any:
    """Whatever JSON would not bring back as it was becomes a list that starts with its kind."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind is np.ndarray:  # the order in memory can change the last bit of a sum
        return ["transposed", value.T] if np.isfortran(value) else value
    if isinstance(value, np.generic):
        return ["scalar", np.asarray(value)]
    if kind in _CONTAINERS.values():
        return [kind.__name__, *map(_tree, value)]
    if kind is dict:
        return ["dict", *map(_tree, value.items())]
    if kind in (range, slice):
        return [kind.__name__, value.start, value.stop, value.step]
    if kind is Outline:
        return ["outline", outline_tree(value)]
    if kind.__module__.startswith(_PACKAGE) and (names := _field_names(kind)) is not None:
        return ["object", kind.__module__, kind.__qualname__, {name: _tree(getattr(value, name)) for name in names}]
    raise TypeError(f"{kind.__name__} is not plain data")


def _value(tree: Any) -> Any:
    if not isinstance(tree, list):  # from NumPy 2.5 an array would fit the patterns too
        return tree
    match tree:
        case ["transposed", array]:
            return array.T
        case ["scalar", array]:
            return array[()]
        case ["dict", *items]:
            return dict(map(_value, items))
        case ["range", *ends]:
            return range(*ends)
        case ["slice", *ends]:
            return slice(*ends)
        case ["outline", outline]:
            return outline_from(outline)
        case ["object", module, name, values]:
            return _object(module, name, {field: _value(each) for field, each in values.items()})
        case [kind, *items]:
            return _CONTAINERS[kind](map(_value, items))
    return tree


def _object(module: str, name: str, values: dict[str, Any]) -> Any:
    if not module.startswith(_PACKAGE):
        raise TypeError(f"{module} is not of this package")
    try:
        kind: Any = reduce(getattr, name.split("."), import_module(module))
    except ImportError:
        raise TypeError(f"{module} is gone") from None
    if not isinstance(kind, type) or kind.__module__ != module or _field_names(kind) != list(values):
        raise TypeError(f"{name} has changed")
    if not dataclasses.is_dataclass(kind):
        return kind(*values.values())
    made = object.__new__(kind)  # so that no code of the class runs
    for field, value in values.items():
        object.__setattr__(made, field, value)
    return made


def _field_names(kind: type) -> list[str] | None:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    if issubclass(kind, Enum):
        return ["value"]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None
