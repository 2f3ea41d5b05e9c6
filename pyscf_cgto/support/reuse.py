"""Objects that many jobs carry to another process, where one copy then serves them all."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

_KEPT = 8
_arrived: OrderedDict[str, Any] = OrderedDict()
_lock = threading.Lock()


def reused(owner: Any, make: Callable[..., Any], *arguments: Any) -> tuple[Any, ...]:
    """Return a `__reduce__` value under which `owner` is made once in each process, and keeps its caches.

    Only for objects whose answers never change.
    """
    token = vars(owner).setdefault("_token", uuid.uuid4().hex)
    return _revive, (token, make, arguments)


def _revive(token: str, make: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with _lock:
        if token not in _arrived:
            _arrived[token] = make(*arguments)
        _arrived.move_to_end(token)
        if len(_arrived) > _KEPT:
            _arrived.popitem(last=False)
        return _arrived[token]
