"""What was costly to unpack and will be asked for again, kept within one budget for the whole process."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

BUDGET = 256 * 2**20

_items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()
_used = 0


def recall(key: Hashable) -> Any:
    """What was kept under `key`, or None."""
    with _lock:
        if key not in _items:
            return None
        _items.move_to_end(key)
        return _items[key][0]


def keep(key: Hashable, value: Any, size: int) -> None:
    global _used
    with _lock:
        _used += size - _items.pop(key, (None, 0))[1]
        _items[key] = value, size
        while _used > BUDGET and len(_items) > 1:
            _used -= _items.popitem(last=False)[1][1]
