"""The inflow of a network that comes without one, and a user's own."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats import schema
from parflow.formats.loading import BUILT_IN, load_case
from parflow.formats.tables.quantities import argument_in_si, unit_in
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.text import label
from parflow.formats.waveforms import read_waveform
from parflow.interface import option
from parflow.model.boundaries import Waveform
from parflow.model.problems import Problems, printable
from parflow.results.clinical import flow_unit

VELOCITY, SHEAR_RATE, CARDIAC_OUTPUT = 0.2, 1000.0, 100e-6  # the most of each, for a mean flow
AORTA = 8e-3  # the least radius of one
FASTEST, SLOWEST = 5.0, 1e-7  # mean velocities beyond these are a wrong unit
ML = 1e-6


def flow_text(flow: float) -> str:
    unit = flow_unit(flow)
    return f"{flow / unit.size:.4g} {unit.name}"


def usual_flows(radius: np.ndarray) -> np.ndarray:
    """A large artery's mean velocity, or the lower one of a small artery's wall shear rate, 4 u / r."""
    return np.minimum(np.pi * radius**2 * np.minimum(VELOCITY, SHEAR_RATE * radius / 4), CARDIAC_OUTPUT)


def usual_shape(radius: float) -> tuple[Waveform, str]:
    """With a mean of 1, and where it is from."""
    name, words = ("thoracic-aorta", "an aorta's") if radius >= AORTA else ("carotid", "a carotid artery's")
    waveform = load_case(BUILT_IN / name).inlets[0].waveform
    return waveform.scaled(1 / waveform.over_a_period().mean()), f"{words} waveform (Boileau et al. 2015)"


def read_flow(path: Path, problems: Problems) -> Waveform:
    """SimVascular's .flow is in mL/s, and negative into a 3-D model."""
    is_simvasculars = path.suffix.lower() == ".flow"
    table = read_table(path, schema.WAVEFORMS["flow"], problems, bare=("time", "flow"))
    waveform = read_waveform(table, "flow", None, is_simvasculars, problems)
    problems.raise_errors()
    if len(waveform.harmonic):
        waveform.period = 1.0
        problems.warn(label(path), "harmonics have no period of their own; without another it is 1 s.")
    mean = waveform.over_a_period().mean()
    if is_simvasculars:
        return waveform.scaled(np.sign(mean) * (1 if table.headings["flow"].unit else ML))
    if mean <= 0:
        raise InputError(f"{label(path)}: the mean flow is {mean:.3g} m^3/s; an inflow is positive.")
    return waveform


def given_flow(written: Any, problems: Problems) -> tuple[float | Waveform, str]:
    """A mean or a file's waveform, and how to call it."""
    if isinstance(written, os.PathLike) or (
        isinstance(written, str) and (unit_in(written) is None or os.path.isfile(written))
    ):
        return read_flow(Path(written), problems), label(Path(written))
    return argument_in_si(f"{option('--flow')} {printable(written)}", written, "m^3/s"), option("--flow")


def check_speed(mean: float, radius: np.ndarray, source: str) -> None:
    if not SLOWEST < (speed := mean / (np.pi * radius @ radius)) < FASTEST:
        raise InputError(
            f"{source}: a mean flow of {flow_text(mean)} would enter at {speed:.3g} m/s. Bare numbers are m^3/s, or "
            'mL/s in a .flow file: give the unit, as in "5 mL/s" or a heading "flow [mL/s]", and check the lengths\'.'
        )
