"""Letting Ctrl-C end a long run at a tidy place, so that what it has done is kept."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_requested = threading.Event()


def is_requested() -> bool:
    """Whether Ctrl-C was pressed within `deferred`."""
    return _requested.is_set()


@contextmanager
def deferred() -> Iterator[None]:
    """Within the block, a first Ctrl-C is only noted, and a second acts as usual.

    A program that has a handler of its own keeps it.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def note(*_: Any) -> None:
        if _requested.is_set():
            raise KeyboardInterrupt
        _requested.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _requested.clear()
