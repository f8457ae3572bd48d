"""Slurm's times, and the plugin through which srun starts ranks."""

import math
import os
import re
import subprocess
import warnings
from contextlib import suppress

from parflow.errors import CaseWarning, InputError
from parflow.parallel.library import library_version, why_missing

_TIME = re.compile(r"(?:(\d{1,9})-)?(\d{1,9})(?::(\d{1,9}))?(?::(\d{1,9}))?", re.ASCII)
_PLUGIN = re.compile(r"\b(?:none|pmi2|pmix(?:_v\d+)?|cray_shasta)\b")


def minutes_in(time: str) -> float | None:
    """Minutes, minutes:seconds, hours:minutes:seconds, days-hours[:minutes[:seconds]], or no limit. Else None."""
    if time.upper() in ("UNLIMITED", "INFINITE"):
        return math.inf
    if not (match := _TIME.fullmatch(time)):
        return None
    days, first, second, third = (int(group or 0) for group in match.groups())
    if match[1] or match[4]:
        return 1440 * days + 60 * first + second + third / 60
    return first + second / 60


def _offered() -> list[str]:
    with suppress(OSError, subprocess.SubprocessError):
        listed = subprocess.run(["srun", "--mpi=list"], capture_output=True, text=True, timeout=30)
        if listed.returncode == 0:
            return _PLUGIN.findall(listed.stdout + listed.stderr)  # before Slurm 22.05, on the second
    return []


def _spoken_by(library: str) -> tuple[str, ...]:
    """The best first. Open MPI dropped PMI-2 in version 5."""
    if "Open MPI" in library:
        return ("pmix", "pmi2") if re.search(r"\bv[1-4]\.", library) else ("pmix",)
    return ("cray_shasta", "pmi2") if "CRAY" in library.upper() else ("pmi2", "pmix")


def srun_plugin() -> str:
    """The value for srun --mpi=. With the wrong one the ranks do not find each other."""
    library = library_version()
    if library and "Intel" in library and "I_MPI_PMI_LIBRARY" not in os.environ:
        advice = "export I_MPI_PMI_LIBRARY with the path of Slurm's libpmi2.so, or its ranks will not find each other"
        warnings.warn(f"Intel MPI under srun: {advice}.", CaseWarning, stacklevel=2)
    if chosen := os.environ.get("PARFLOW_SRUN_MPI"):
        return chosen
    if library is None:
        raise InputError(why_missing())
    spoken, offered = _spoken_by(library), _offered()
    if usable := [name for kind in spoken for name in sorted(offered) if name.startswith(kind)]:
        return usable[0]
    if not offered:
        return spoken[0]
    raise InputError(
        f"{library} needs srun --mpi={' or '.join(spoken)}, but this srun offers {', '.join(dict.fromkeys(offered))}. "
        "Load another MPI module, start the ranks with mpirun, or name the plugin in PARFLOW_SRUN_MPI."
    )
