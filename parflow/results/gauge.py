"""Looks up a result's measures by table or by site."""

from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.model.problems import quoted, suggestion
from parflow.results.cautions import warn_of_measures
from parflow.results.element_measures import Measured, element_measures, stenosis_measures
from parflow.results.measures import site_of, vessel_measures
from parflow.results.names import MEASURES
from parflow.results.result import Result


def table_of(
    result: Result, table: str, position: float = 0.5, flow: float | None = None, along: int | None = None
) -> Measured | None:
    """None if the result has no such things. `flow` is that of `stenosis_measures`; the rest are `vessel_measures`'."""
    if table == "vessels":
        vessels, values = vessel_measures(result, position, along)
        return Measured({"vessel": result.vessels[vessels]}, values)
    return (stenosis_measures(result, flow) if table == "stenoses" else element_measures(result)).get(table)


def row_of(measured: Measured | None, name: str) -> dict[str, float]:
    """Empty if it has none of that name."""
    if measured is None or not len(rows := np.flatnonzero(next(iter(measured.labels.values())) == name)):
        return {}
    return {key: float(values[rows[0]]) for key, values in measured.values.items()}


def columns_of(result: Result, table: str) -> dict[str, Any]:
    if table not in MEASURES:
        raise InputError(f"there is no table {quoted(table)}; there are {', '.join(MEASURES)}.")
    if (measured := table_of(result, table)) is None:
        raise InputError(f"{result.path} has no {table}.")
    warn_of_measures(result)
    return {key: values.astype(object) for key, values in measured.labels.items()} | measured.values


def measures_at(result: Result, site: str) -> dict[str, float]:
    name, position = site_of(result, site)
    if (result.vessels == name).any():
        if site != name or not (result.vessels[result.read("probes/vessel")] == name).any():
            result.waveform(name, position)  # says why, if it is not there
        found = row_of(table_of(result, "stenoses"), name) | row_of(table_of(result, "vessels", position), name)
    else:
        found = next(filter(None, (row_of(one, site) for one in element_measures(result).values())), {})
    if not found:
        nearest = suggestion(name, np.r_[result.elements, result.vessels])
        raise InputError(f"{result.path}: there is no vessel or element {quoted(name)}.{nearest}")
    warn_of_measures(result)
    return found
