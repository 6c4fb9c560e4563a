"""Threads take turns to import, because pages and jobs load their libraries on first use.

Python locks each module by itself. If one thread imports a package while another imports a part of it, either
can be handed a half-made module and fail: python/cpython#83065.
"""

import sys
import threading
from typing import Any

PATIENCE_SECONDS = 60  # a module that waits for another thread's import must not hang the process

_machinery: Any = sys.modules["_frozen_importlib"]
_load: Any = getattr(_machinery, "_find_and_load", None)
_turn = threading.RLock()


def _load_in_turn(name: str, *arguments: Any) -> Any:
    held = name not in sys.modules and _turn.acquire(timeout=PATIENCE_SECONDS)
    try:
        return _load(name, *arguments)
    finally:
        if held:
            _turn.release()


def import_in_turn() -> None:
    if _load:  # there is no public hook, so a later Python may have none by this name
        _machinery._find_and_load = _load_in_turn
