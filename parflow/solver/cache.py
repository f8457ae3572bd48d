"""Keeps compiled routines: a folder for each source and processor, and in it a checked file for each routine."""

import fcntl
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
from numba.core.registry import cpu_target

_PACKAGE = Path(__file__).parent.parent
_COMPILED = (
    "simd/*.py",
    "kernels/*.py",
    "circuits/**/*.py",
    "model/elements/*.py",
    "parallel/compiled.py",
    *(f"solver/{name}.py" for name in ("clock", "keepsakes", "loop", "rank", "routines", "stage")),
)
_SEAL = hashlib.sha256().digest_size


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
def build_name() -> str:
    """Changes with all that the compiled code depends on."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    options = numba.config.OPT, numba.config.BOUNDSCHECK
    digest = hashlib.sha256(repr((numba.__version__, llvmlite.__version__, sys.version, processor, options)).encode())
    for pattern in _COMPILED:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def cache_folder() -> Path | None:
    """In the first place that can be written to."""
    for candidate in _candidates():
        folder = candidate / build_name()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _seal(name: str, code: bytes) -> bytes:
    return hashlib.sha256(f"{build_name()}/{name}".encode() + code).digest()


def kept(name: str) -> bytes | None:
    """From the cache folder, or from a read-only one before it. Only what passes its checksum."""
    for folder in (candidate / build_name() for candidate in _candidates()):
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:_SEAL] == _seal(name, content[_SEAL:]):
                return content[_SEAL:]
        if folder == cache_folder():
            break
    return None


def is_damaged(name: str) -> bool:
    return (folder := cache_folder()) is not None and (folder / name).exists() and kept(name) is None


@contextmanager
def _locked(path: Path, say: Callable[[str], None]) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):  # some parallel file systems have no locks
            lock = stack.enter_context(open(path.with_name(f"{path.name}.lock"), "a+"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                say(f"Waiting for another process, which builds the kernels in {path.parent}.")
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def built(name: str, build: Callable[[], bytes], say: Callable[[str], None]) -> bytes:
    """Of many processes, one builds. A full disk loses the file, and not the run."""
    if (folder := cache_folder()) is None:
        return build()
    with _locked(folder / name, say):
        if (code := kept(name)) is None:
            code, partial = build(), folder / f"{name}.{os.urandom(8).hex()}.partial"
            with suppress(OSError):
                try:
                    partial.write_bytes(_seal(name, code) + code)
                    partial.replace(folder / name)
                finally:
                    partial.unlink(missing_ok=True)
    return code
