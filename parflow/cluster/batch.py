"""Fills in the Slurm templates of jobs/."""

import re
import shlex
from pathlib import Path

from parflow.errors import InputError
from parflow.model.problems import quoted, suggestion

_PACKAGE = Path(__file__).parent.parent
_WORD = re.compile(r"[\w][\w.,:%@+-]*", re.ASCII)  # sbatch reads these lines, and has no safe quoting
_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", re.ASCII)


def templates() -> dict[str, Path]:
    folder = _PACKAGE / "jobs" if (_PACKAGE / "jobs").is_dir() else _PACKAGE.parent / "jobs"  # installed, or a checkout
    return {path.stem: path for path in sorted(folder.glob("*.sh"))}


def slurm_minutes(time: str) -> float:
    """Slurm's forms: minutes, minutes:seconds, hours:minutes:seconds, and days-hours[:minutes[:seconds]]."""
    if not (match := _TIME.fullmatch(time)):
        raise InputError(f"--time {quoted(time)}: write it as Slurm does, such as 30, 2:00:00 or 1-12.")
    days, first, second, third = (int(group or 0) for group in match.groups())
    if match[1] or match[4]:
        return 1440 * days + 60 * first + second + third / 60
    return first + second / 60


def fill(template: str, directives: dict[str, object], variables: dict[str, str | list[str]]) -> str:
    """Set `#SBATCH --key=value` lines, and the shell variables that the template assigns."""
    known = templates()
    if (path := known.get(template.removesuffix(".sh"))) is None:
        raise InputError(
            f"there is no template {quoted(template)}; there are {', '.join(known)}.{suggestion(template, known)}"
        )
    lines = path.read_text().split("\n")
    for key, value in directives.items():
        if not _WORD.fullmatch(str(value)):
            raise InputError(f"--{key} {quoted(value)}: Slurm takes only letters, digits and . , : % @ + - _ here.")
        lines = [line for line in lines if not line.startswith(f"#SBATCH --{key}=")]
        lines.insert(
            1 + max(k for k, line in enumerate(lines) if line.startswith("#SBATCH")), f"#SBATCH --{key}={value}"
        )
    for number, line in enumerate(lines):
        if (name := line.partition("=")[0]) in variables:
            words = variables[name]
            lines[number] = (
                f"{name}={shlex.quote(words)}" if isinstance(words, str) else f"{name}=({shlex.join(words)})"
            )
    return "\n".join(lines)
