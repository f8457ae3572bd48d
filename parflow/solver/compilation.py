"""Compiles the time loop once, and keeps it on disk."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import numba
import numpy as np

from parflow.parallel.team import Team
from parflow.solver import loop
from parflow.solver.cache import build_name, cache_folder, is_intact, load_or_build

COMPILING = "Compiling the kernels for this processor; later runs reuse them."
_ARRAY_TYPES: dict[tuple[Any, ...], Any] = {}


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
                say(COMPILING)

        def on_end(self, compilation: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


def are_kernels_ready() -> bool:
    return bool(_dispatcher().signatures or ((folder := cache_folder()) and is_intact(folder)))


def _type_of(value: Any) -> Any:
    """As `numba.typeof`, which would spend a tenth of a short run on the types of records."""
    if isinstance(value, tuple):
        return numba.types.BaseTuple.from_types([_type_of(item) for item in value], type(value))
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    key = value.dtype, value.ndim, value.flags.c_contiguous, value.flags.f_contiguous, value.flags.writeable
    if key not in _ARRAY_TYPES:
        _ARRAY_TYPES[key] = numba.typeof(value)
    return _ARRAY_TYPES[key]


def compiled_loop(team: Team, arguments: tuple[Any, ...], say: Callable[[str], None]) -> Any:
    """`loop.advance` for such arguments. One rank for each kind of processor compiles; the others find it on disk."""
    signature, folder = tuple(map(_type_of, arguments)), cache_folder()

    def compile_or_load() -> None:
        with _announcing(say), suppress(OSError):  # a full disk loses the cache, not the run
            _dispatcher().compile(signature)

    is_first = team.everyones(build_name()).index(build_name()) == team.rank
    is_kept = True
    for has_turn in is_first, not is_first:
        with team.together():  # so that no rank's clock runs while another still loads
            if has_turn and signature not in _dispatcher().overloads:
                if folder and (is_kept or is_intact(folder)):
                    is_kept = load_or_build(folder, compile_or_load, say)
                else:  # at once, rather than one after another behind the lock
                    _dispatcher()._cache.disable()
                    compile_or_load()
        is_kept = all(team.everyones(is_kept))
    return _dispatcher().get_overload(signature)
