"""What a run needs of memory and disk, found out before it starts."""

import os
import shutil
import socket
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from parflow.circuits.dissection import is_cut
from parflow.errors import InputError
from parflow.interface import option
from parflow.model.case import Case, probed_vessels
from parflow.model.coronary import recorded_elements
from parflow.model.costs import factor_shares
from parflow.model.division import Division
from parflow.parallel.team import Team
from parflow.solver.schedule import Schedule

# Peak resident bytes, set-up included, as measured on trees of up to a million vessels.
_PER_RANK, _PER_CELL, _PER_VESSEL, _LEADER_PER_VESSEL = 250e6, 300, 630, 440
_PER_LINK, _PER_ENTRY = 1100, 70
_HIGHEST_FRONTS = 0.3  # of a 3-D bed's factor
_CASE_PER_VESSEL = 250  # on disk
_SAMPLE = 3 * 8
SLOWEST_DISK = 20e6  # bytes a second, for the time to keep free before a wall-time limit
_LESS_MEMORY = "Use more nodes, a larger dt or dx, fewer [output] probes, or a longer sample or fields interval."
_LESS_DISK = "use fewer [output] probes or cycles, or a longer sample or fields interval"


@dataclass(frozen=True, slots=True)
class Needs:
    """Bytes."""

    shared_memory: float  # spread over the ranks
    leader_memory: float
    repeated_memory: float  # on each rank of several
    result: float
    checkpoint: float

    def memory(self, ranks: int, of: int, with_leader: bool = True) -> float:
        return (
            ranks * (_PER_RANK + self.shared_memory / of + (1 - 1 / of) * self.repeated_memory)
            + with_leader * self.leader_memory
        )


def size_text(size: float) -> str:
    for unit in "kB", "MB", "GB", "TB":
        if (size := size / 1000) < 1000:
            return f"{size:.3g} {unit}" if size < 999 else f"{size:.0f} {unit}"
    return f"{size:.3g} TB"


def _in_circuits(case: Case, division: Division) -> tuple[float, float, float]:
    """Bytes of all; of the largest that stays whole; and of the highest fronts, which every rank below them has."""
    circuit, entries = factor_shares(case, division)
    links, factors = np.bincount(circuit, division.links, 1), _PER_ENTRY * np.bincount(circuit, entries, 1)
    sizes, are_cut = _PER_LINK * links + factors, is_cut(case, links)
    return sizes.sum(), sizes[~are_cut].max(initial=0), _HIGHEST_FRONTS * factors[are_cut].max(initial=0)


def needs_of(case: Case, division: Division) -> Needs:
    schedule, output, vessels = Schedule.of(case), case.output, len(case.vessels)
    cells, links, (circuits, whole, fronts) = (
        float(division.cells.sum()),
        float(division.links.sum()),
        _in_circuits(case, division),
    )
    kept = schedule.window(schedule.cycles - 1)
    samples = (
        _SAMPLE
        * (
            1
            + len(probed_vessels(case)) * len(output.positions)
            + 2 * (recorded_elements(case) + case.vessels.is_stenosed.sum())
        )
        * float(schedule.sample_count(kept, output.sample))
    )
    if output.fields:
        samples += _SAMPLE * (cells + links) * schedule.sample_count(kept, output.fields, with_end=True)
    # Writing holds three more copies of one of the three quantities.
    memory = _PER_CELL * cells + _PER_VESSEL * vessels + 2 * samples + circuits - whole
    return Needs(
        memory,
        _LEADER_PER_VESSEL * vessels + whole,  # or on some other one rank
        fronts,
        3e4 + samples + _CASE_PER_VESSEL * vessels,
        samples + _SAMPLE * (cells + 3 * vessels + 36 * links),
    )


def _memory_limits() -> list[float]:
    """The machine's, and those of the control groups that a batch system or a container has set."""
    found = [float(psutil.virtual_memory().total)]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            file = {"": "memory.max", "memory": "memory.limit_in_bytes"}.get(controller)
            for folder in (Path(group), *Path(group).parents) if file else ():
                with suppress(OSError, ValueError):
                    found.append(float(Path(f"/sys/fs/cgroup/{controller}/{folder}/{file}").read_text()))
    return found


def require_memory_here(hosts: list[str], needs: Needs, advice: str = _LESS_MEMORY) -> None:
    """`hosts` has each rank's."""
    host = socket.gethostname()
    needed, limit = needs.memory(hosts.count(host), len(hosts), hosts[0] == host), min(_memory_limits())
    if needed > limit:
        raise InputError(
            f"this run needs about {size_text(needed)} of memory on {host}, which has {size_text(limit)}. {advice}"
        )


def require_memory(team: Team, needs: Needs, advice: str = _LESS_MEMORY) -> None:
    hosts = team.everyones(socket.gethostname())
    with team.together():
        require_memory_here(hosts, needs, advice)


def require_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give {option('-o')} a file name, such as {path / 'result.h5'}.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        # As long a name as any that the run will write.
        with tempfile.NamedTemporaryFile(
            dir=path.parent, prefix=f".{path.name}.checkpoint.", suffix=".partial"
        ) as trial:
            os.write(trial.fileno(), b"0")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', error)}.") from None


def require_fresh_folder(folder: Path, force: bool) -> Path:
    """For a new case, before the work on it begins."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; {option('-o')} names a folder.")
    if folder.exists() and any(folder.iterdir()) and not force:
        raise InputError(
            f"{folder} already exists. Use {option('--force')} to write into it, "
            f"or {option('-o')} to name another folder."
        )
    above = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (above.is_dir() and os.access(above, os.W_OK)):
        raise InputError(f"cannot write {folder}: {above} is not a folder that you may write to.")
    return folder


def require_disk(path: Path, size: float, advice: str = _LESS_DISK) -> None:
    if size > (free := shutil.disk_usage(path.parent).free):
        raise InputError(
            f"the result needs about {size_text(size)}, but {path.parent} has {size_text(free)} free. "
            f"Write it elsewhere, or {advice}."
        )
