"""Checkpoints, in the whole network's order, so that any number of ranks can resume from one."""

import hashlib
import json
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats.hdf5 import CHECKPOINT, VERSIONS, open_binary, reading
from parflow.model.case import Case
from parflow.parallel.storage import Rows, write_file
from parflow.solver.integrator import Integrator

_CLOCK = ("time", "dt", "smallest_dt", "steps", "next_review")
_PROGRESS = ("cycle", "periodic_error", "solve_seconds", "stored_volume")
_START_AFRESH = "Delete it, or run without --resume and with --force, to start afresh."


def beside(result: Path, word: str) -> Path:
    """Different results never share such a path: the ".1" of "tau_0.1" is no extension."""
    return result.with_name(f"{result.stem}.{word}.h5" if result.suffix == ".h5" else f"{result.name}.{word}")


def checkpoint_path(result: Path) -> Path:
    return beside(result, "checkpoint")


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        is_text = array.dtype.kind == "T"
        digest.update(
            json.dumps(array.tolist()).encode()
            if is_text
            else np.where(array == array, array + 0.0, -np.inf).astype("<f8").tobytes()
        )
    return "#" + digest.hexdigest()[:16]


def fingerprint(case: Case) -> dict[str, str]:
    """Each setting's value, and a digest of each column."""
    marks = {
        f"{name}.{key}": value
        for name in ("blood", "run", "output")
        for key, value in asdict(getattr(case, name)).items()
    }
    marks = {
        key: json.dumps(float(value) if isinstance(value, int | float | np.number) else value, default=float)
        for key, value in marks.items()
    }
    marks["output.probes"] = _digest(np.array([marks["output.probes"]], "T"))
    for name in "vessels", "outlets", "profiles":
        marks |= {f"{name}.{key}": _digest(values) for key, values in getattr(case, name).columns().items()}
    parts = []
    for inlet in case.inlets:
        wave = inlet.waveform
        parts += [
            np.array([inlet.quantity], "T"),
            np.array([inlet.node, wave.period or 0]),
            wave.time,
            wave.values,
            wave.harmonic,
            wave.amplitude,
            wave.phase,
        ]
    return marks | {"inlets": _digest(*parts)}


def _checksum(rows: Rows) -> int:
    """A sum over rows modulo 2^64, so that ranks can add up their shares; any changed word changes it."""
    words = (
        np.ascontiguousarray(rows.values, float)
        .reshape(len(rows.numbers), int(np.prod(rows.values.shape[1:])))
        .view(np.uint64)
    )
    across = 2 * np.arange(words.shape[1], dtype=np.uint64) + 1
    mixed = ((words ^ (words >> 32)) * across).sum(axis=1, dtype=np.uint64)
    return int((mixed * (2 * rows.numbers.astype(np.uint64) + 1)).sum(dtype=np.uint64))


def _arrays(run: Integrator) -> dict[str, Rows]:
    mesh, recording = run.mesh, run.recording
    arrays = {
        "cells": Rows(mesh.cell_numbers, mesh.cell_states, "m^2, m^3/s, Pa"),
        "ends": Rows(2 * mesh.part.number[mesh.own_ends // 2] + mesh.own_ends % 2, mesh.end_states, "m^2, m^3/s, Pa"),
        "capacitors": Rows(mesh.part.outlet_number, mesh.capacitors, "Pa"),
        "previous_cycle": Rows(recording.rows["monitor"], recording.previous_pressures.T, "Pa"),
    }
    return arrays | {
        name: Rows(rows, recording.samples(name)[1], "m^2, m^3/s, Pa") for name, rows in recording.rows.items()
    }


def save(run: Integrator, path: Path, marks: dict[str, str]) -> None:
    """Collective. The previous checkpoint stays until this one is whole."""
    arrays = _arrays(run)
    state = {
        "clock": {name: run.clock[name].item() for name in _CLOCK},
        "progress": {name: np.asarray(getattr(run, name)).item() for name in _PROGRESS},
        "checksums": {name: run.team.total(_checksum(rows)) % 2**64 for name, rows in arrays.items()},
        "case": marks,
    }
    text = json.dumps(state).encode()

    def describe(file: Any) -> None:
        file.attrs.update({"version": VERSIONS[CHECKPOINT], "format": CHECKPOINT, "crc32": zlib.crc32(text)})
        file.create_dataset("state", data=np.frombuffer(text, np.uint8)).attrs["units"] = ""

    write_file(run.team, path, arrays, describe, lambda: {"complete": True})


def read_header(path: Path, marks: dict[str, str]) -> dict[str, Any]:
    """All but the arrays, and where those lie. Refuses a checkpoint that is damaged or of another case."""
    try:
        with open_binary(path) as stream, reading(stream, CHECKPOINT, str(path)) as file:
            text = file["state"][()].tobytes()
            if not file.attrs["complete"] or zlib.crc32(text) != file.attrs["crc32"]:
                raise ValueError("its header fails the checksum")
            state = json.loads(text)
            state["layout"] = {
                name: (file[name].id.get_offset(), file[name].shape, file[name].dtype.str)
                for name in state["checksums"]
            }
    except InputError as error:
        raise InputError(f"{error} {_START_AFRESH}") from None

    def difference(key: str, old: str) -> str:
        return key if old.startswith("#") else f"{key} (was {old}, is {marks.get(key)})".replace("null", "not set")

    if differences := [difference(key, old) for key, old in state["case"].items() if marks.get(key) != old]:
        raise InputError(
            f"{path}: this checkpoint belongs to another case. What differs: {', '.join(differences)}. "
            f"To continue it, give the case and the options that it was started with. {_START_AFRESH}"
        )
    return state


def restore(run: Integrator, path: Path, state: dict[str, Any]) -> None:
    """Collective. Each rank reads its own rows."""
    arrays = {}
    with run.team.together():
        for name, (numbers, _, _) in _arrays(run).items():
            offset, shape, dtype = state["layout"][name]
            try:
                whole = np.memmap(path, dtype, "r", offset, shape) if np.prod(shape) else np.zeros(shape)
                arrays[name] = Rows(numbers, np.array(whole[numbers], float))
            except (OSError, ValueError, IndexError) as error:
                raise InputError(f"{path}: this checkpoint file is damaged ({error}). {_START_AFRESH}") from None
    for name, rows in arrays.items():
        if run.team.total(_checksum(rows)) % 2**64 != state["checksums"][name]:
            raise InputError(f"{path}: this checkpoint file is damaged (its {name} fail the checksum). {_START_AFRESH}")

    for name, value in state["clock"].items():
        run.clock[name] = value
    for name, value in state["progress"].items():
        setattr(run, name, value)
    run.earlier_seconds = run.solve_seconds
    mesh, recording = run.mesh, run.recording
    mesh.cell_states, mesh.end_states, mesh.capacitors = (
        arrays[name].values for name in ("cells", "ends", "capacitors")
    )
    recording.previous_pressures = arrays["previous_cycle"].values.T
    run.open_recorders()
    for name in recording.rows:
        recording.restore(name, arrays[name].values)
