"""Finds the routines that a run needs: in this process, on disk, or by compiling them."""

import hashlib
import socket
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from parflow.parallel.team import Team
from parflow.simd.references import layout_of
from parflow.simd.routines import load
from parflow.solver.cache import build_name, built, cache_folder, is_damaged, kept
from parflow.solver.rank import Rank
from parflow.solver.routines import all_routines

COMPILING = "Compiling the kernels for this processor; later runs reuse them."
_MOST_COMPILERS = 4  # on a node; each needs half a gigabyte
_ADDRESSES: dict[str, int] = {}  # by file name


@cache
def _digest(layout: Any) -> str:
    return hashlib.sha256(repr(layout).encode()).hexdigest()[:8]


def _files(rank: Rank, names: set[str]) -> dict[str, str]:
    """Each routine's name, by its file's. That has the types in it, so that no code ever misreads an array."""
    types = _digest(layout_of(rank))
    return {f"{name}-{types}": name for name in sorted(names)}


def _load_if_kept(file: str) -> bool:
    if file not in _ADDRESSES and (code := kept(file)):
        _ADDRESSES[file] = load(code)
    return file in _ADDRESSES


def are_kept(rank: Rank, names: set[str]) -> bool:
    return all(map(kept, _files(rank, names)))


def _folders_where(team: Team, holds: bool) -> list[Path]:
    """Collective. The cache folders of the ranks on which something holds."""
    return sorted({folder for folder in team.everyones(cache_folder() if holds else None) if folder})


def _compile_missing(team: Team, rank: Rank, missing: dict[str, str], say: Callable[[str], None]) -> None:
    """Collective. The ranks of a node share the work and hand each other the code, whether or not it can be kept."""
    routines, say_once = all_routines(rank), cache(lambda text: say(text))
    damaged = _folders_where(team, any(map(is_damaged, missing)))
    with team.alike((socket.gethostname(), build_name())) as neighbours:
        wanted = {file: name for theirs in neighbours.everyones(missing) for file, name in theirs.items()}
        in_turn = sorted(wanted, key=lambda file: list(routines).index(wanted[file]))
        share = in_turn[neighbours.rank :: min(neighbours.size, _MOST_COMPILERS)] * (neighbours.rank < _MOST_COMPILERS)
        with team.together():
            for folder in damaged:
                say(f"The compiled kernels in {folder} are damaged, or come from another machine.")
            say(COMPILING)
            own = {file: built(file, routines[wanted[file]].compiled, say_once) for file in share}
        for theirs in neighbours.everyones(own):
            _ADDRESSES.update({file: load(code) for file, code in theirs.items() if file in missing})
    full = _folders_where(team, not all(map(kept, own)))
    with team.together():
        for folder in full:
            say(f"warning: the kernels could not be saved in {folder}. Free some space, or set PARFLOW_CACHE_DIR.")


def addresses_of(team: Team, rank: Rank, names: set[str], say: Callable[[str], None]) -> dict[str, int]:
    """Collective. Each rank names its own."""
    files = _files(rank, names)
    missing = {file: name for file, name in files.items() if not _load_if_kept(file)}
    if team.largest(len(missing)):
        _compile_missing(team, rank, missing, say)
    return {name: _ADDRESSES[file] for file, name in files.items()}
