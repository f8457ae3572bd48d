"""Fills in the Slurm templates of jobs/."""

import re
import shlex
from pathlib import Path

from parflow.errors import InputError
from parflow.model.problems import quoted, suggestion

_PACKAGE = Path(__file__).parent.parent
_WORD = re.compile(r"[\w][\w.,:%@+-]*", re.ASCII)  # sbatch reads these lines, and has no safe quoting


def templates() -> dict[str, Path]:
    folder = _PACKAGE / "jobs" if (_PACKAGE / "jobs").is_dir() else _PACKAGE.parent / "jobs"  # installed, or a checkout
    return {path.stem: path for path in sorted(folder.glob("*.sh"))}


def _path_of(template: str) -> Path:
    known = templates()
    if (path := known.get(template.removesuffix(".sh"))) is None:
        raise InputError(
            f"there is no template {quoted(template)}; there are {', '.join(known)}.{suggestion(template, known)}"
        )
    return path


def size_directives(template: str, ranks: int | None, nodes: int | None, per_node: int | None) -> dict[str, object]:
    """Nodes and ranks that agree. Slurm finds the nodes for ranks alone; None drops the template's line."""
    usual = dict(re.findall(r"(?m)^#SBATCH --(nodes|ntasks)=(\d+)$", _path_of(template).read_text()))
    usual_nodes, usual_ranks = (int(usual.get(key, 1)) for key in ("nodes", "ntasks"))
    if not (ranks or nodes or per_node):
        return {}
    if ranks is None:
        nodes = nodes or usual_nodes
        ranks = nodes * (per_node or usual_ranks // usual_nodes)
    elif nodes is None:
        nodes = -(-ranks // per_node) if per_node else 1 if template == "one-node" else None
    if nodes and not nodes <= ranks <= nodes * (per_node or ranks):
        each = f"1 to {per_node}" if per_node else "at least one"
        raise InputError(f"--ranks {ranks} cannot be placed on --nodes {nodes}, with {each} on each.")
    return {"nodes": nodes, "ntasks": ranks} | ({"ntasks-per-node": per_node} if per_node else {})


def fill(template: str, directives: dict[str, object], variables: dict[str, str | list[str]]) -> str:
    """Set `#SBATCH --key=value` lines, and the shell variables that the template assigns."""
    lines = _path_of(template).read_text().split("\n")
    for key, value in directives.items():
        if not _WORD.fullmatch(str(value)):
            raise InputError(f"--{key} {quoted(value)}: Slurm takes only letters, digits and . , : % @ + - _ here.")
        lines = [line for line in lines if not line.startswith(f"#SBATCH --{key}=")]
        if value is not None:
            last = max(k for k, line in enumerate(lines) if line.startswith("#SBATCH"))
            lines.insert(last + 1, f"#SBATCH --{key}={value}")
    for number, line in enumerate(lines):
        if (name := line.partition("=")[0]) in variables:
            words = variables[name]
            lines[number] = (
                f"{name}={shlex.quote(words)}" if isinstance(words, str) else f"{name}=({shlex.join(words)})"
            )
    return "\n".join(lines)
