"""Compiles the time loop once, and keeps it on disk."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

from parflow.parallel.team import Team
from parflow.solver import loop

_PACKAGE = Path(__file__).parent.parent
_COMPILED = (
    "simd/*.py",
    "kernels/*.py",
    "circuits/**/*.py",
    "parallel/compiled.py",
    "solver/clock.py",
    "solver/loop.py",
    "solver/stopwatch.py",
)


def _candidates() -> Iterator[Path]:
    for variable in "PARFLOW_CACHE_DIR", "NUMBA_CACHE_DIR":
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    with suppress(RuntimeError):  # no home at all
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "parflow"
    with suppress(OSError):
        shared = Path(tempfile.gettempdir()) / f"parflow-{os.getuid()}"
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == os.getuid():  # a cache is code: never load another user's
            yield shared


@cache
def cache_folder() -> Path | None:
    """The first writable place, with a name that changes when any compiled source does.

    Numba itself would miss an edit to an inlined function in another file.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in _COMPILED:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    for candidate in _candidates():
        folder = candidate / digest.hexdigest()[:16]
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def _dispatcher() -> Any:
    folder, users_choice = cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(cache=folder is not None, error_model="numpy", nogil=True, _nrt=False)(loop.advance)
    finally:
        numba.config.CACHE_DIR = users_choice


@contextmanager
def _announcing(say: Callable[[str], None]) -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, compilation: Any) -> None:
            if compilation.data["dispatcher"] is _dispatcher():
                say("Compiling the kernels for this processor; later runs reuse them.")

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def compiled_loop(team: Team, arguments: tuple[Any, ...], say: Callable[[str], None]) -> Any:
    """`loop.advance` for such arguments. The leader compiles; the others then find it on disk."""
    signature = tuple(numba.typeof(argument) for argument in arguments)

    def compile_here() -> None:
        with _announcing(say), suppress(OSError):  # a full disk loses the cache, not the run
            _dispatcher().compile(signature)

    team.on_leader(compile_here)
    with team.together():  # so that no rank's clock runs while another still loads
        compile_here()
    return _dispatcher().get_overload(signature)
