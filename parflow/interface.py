"""Advice names an option as the user would write it: on the command line, or in Python."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_command_line = ContextVar("is_command_line", default=False)
_IN_PYTHON = {
    "--force": "force=True",
    "--resume": "resume=True",
    "-o": "output",
    "--inlet": "inlets",
    "--flow": "flow",
    "--at": "at",
    "--shares": "shares",
    "--ranks-per-member": "ranks_per_member",
}
_OWN_FLAGS = {f"run.{key}": f"--{key.replace('_', '-')}" for key in ("wall", "cycles", "t_end", "dt", "dx")}


@contextmanager
def command_line() -> Iterator[None]:
    token = _is_command_line.set(True)
    try:
        yield
    finally:
        _is_command_line.reset(token)


def is_command_line() -> bool:
    return _is_command_line.get()


def option(flag: str) -> str:
    return flag if _is_command_line.get() else _IN_PYTHON[flag]


def override(key: str, value: str = "") -> str:
    """`value` is spelt alike in a shell and in Python, such as a text in double quotes."""
    if not _is_command_line.get():
        return f'the override {{"{key}": {value}}}' if value else f'the override "{key}"'
    if key in _OWN_FLAGS:
        return f"{_OWN_FLAGS[key]} {value}".strip()
    return f"--set {key}={value}" if value else f"--set {key}"
