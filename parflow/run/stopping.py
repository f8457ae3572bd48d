"""Signals that ask a run to stop at a checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from parflow.parallel.launch import under_launcher

SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_received: list[int] = []


def received() -> int:
    """The number of the first such signal, or 0."""
    return _received[0] if _received else 0


def _note(number: int, frame: Any) -> None:
    # A second Ctrl-C stops at once. Launchers may pass one on twice, so not under them.
    if number == signal.SIGINT and number in _received and not under_launcher():
        raise KeyboardInterrupt
    _received.append(number)


@contextmanager
def listening() -> Iterator[None]:
    """Inside, those signals are only noted. May be nested."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, _note) for number in SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if previous[signal.SIGTERM] is not _note:
            _received.clear()
