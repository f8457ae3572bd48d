"""A bar on a terminal, and plain lines in a log."""

import os
import sys
import time
from contextlib import suppress
from typing import Any

import psutil

_LINE_EVERY = 60.0


def _on_a_terminal() -> bool:
    """A launcher stands between its ranks and the terminal, so there its own output counts."""
    with suppress(OSError, psutil.Error):
        for parent in psutil.Process().parents()[:3]:
            if parent.name().startswith(("mpirun", "mpiexec", "prterun", "orterun")):
                return os.readlink(f"/proc/{parent.pid}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
    return sys.stderr.isatty()


def drop_output() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def duration_text(seconds: float) -> str:
    for unit, size in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


class Progress:
    def __init__(self, words: str = "t = {done:.4g} of {total:g} s") -> None:
        self._words = words
        self._bar: Any = None
        self._first: tuple[float, float] | None = None
        self._printed = 0.0, 0.0

    def say(self, text: str) -> None:
        if self._bar:
            self._bar.clear()
        try:
            print(text, flush=True)
        except OSError:  # a closed pipe or a full log must not cost the run
            drop_output()

    def __call__(self, done: float, total: float) -> None:
        now = time.monotonic()
        if self._first is None:
            self._first = self._printed = now, done
            if _on_a_terminal():
                from tqdm import tqdm

                shape = "{percentage:3.0f}%|{bar}| " + self._words.replace("done", "n") + " [{elapsed}<{remaining}]"
                self._bar = tqdm(total=total, initial=done, bar_format=shape, leave=False, ncols=79, nrows=24)
        elif self._bar:
            self._bar.update(min(done, total) - self._bar.n)
        elif done - self._printed[1] >= (0.1 - 1e-9) * total or now - self._printed[0] >= _LINE_EVERY:
            self._printed, left = (
                (now, done),
                (now - self._first[0]) * (total - done) / (done - self._first[1]),
            )
            self.say(
                f"{self._words.format(done=done, total=total)} ({done / total:.0%})"
                + f", about {duration_text(left)} left" * (left >= 1)
            )

    def close(self) -> None:
        if self._bar:
            self._bar.close()
