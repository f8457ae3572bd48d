"""The [[measure]] tables."""

from typing import NamedTuple

import numpy as np

from parflow.formats.rows import matching
from parflow.model.case import Case
from parflow.model.coronary import with_coronaries_built
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.study import PULSE_WAVE, Measure
from parflow.results.measures import split_site
from parflow.results.names import MEASURES
from parflow.studies.reading.entries import Entry, noting

FIT_KEYS = ("target", "data", "sd", "shift", "column", "unit", "time_unit")
_KEYS = ("name", "site", "quantity", "samples", "flow", *FIT_KEYS)
_OF_PULSE_WAVES = ("pwv", "transit_time", "wave_speed")
_OF_STORES = ("pressure", "flow", "volume")
_WAVEFORMS = {
    "vessels": ("pressure", "flow", "area"),
    "chambers": _OF_STORES,
    "valves": ("pressure", "flow"),
    "elements": _OF_STORES,
    "stenoses": (),
}
_SAMPLES = 200


class Asked(NamedTuple):
    entry: Entry
    measure: Measure


def _rows_of_tables(case: Case) -> dict[str, np.ndarray]:
    elements = with_coronaries_built(case).elements
    return {
        "vessels": case.vessels.name,
        "chambers": elements.name[elements.are_chambers],
        "valves": elements.name[elements.are_valves],
        "elements": elements.name[~elements.are_chambers & ~elements.are_valves],
        "stenoses": case.vessels.name[case.vessels.is_stenosed],
    }


def _site(entry: Entry, text: str, names: np.ndarray) -> tuple[str, float]:
    name, position = split_site(names, text)
    if not matching(names, name).any():
        hint = suggestion(name.strip("*"), names.tolist(), 3, 0.4)
        raise entry.error("site", f"no vessel or element matches {quoted(name)}.{hint}")
    if not 0 <= position <= 1:
        raise entry.error("site", f"the position in {quoted(text)} must be a fraction from 0 to 1.")
    return name, position


def _pulse_wave(entry: Entry, quantity: str, vessels: np.ndarray) -> Measure:
    sites = [_site(entry, text, vessels) for text in entry.texts("site")]
    if len(set(sites)) != 2 or len(sites) != 2 or not all((vessels == name).any() for name, _ in sites):
        raise entry.error("site", f'{quantity} needs two places in vessels, as in site = ["carotid", "femoral@0"].')
    return Measure(entry.name(quantity), quantity, PULSE_WAVE, sites)


def _read_one(entry: Entry, tables: dict[str, np.ndarray]) -> list[Measure]:
    """A pattern makes a measure for each site that it matches."""
    entry.only(_KEYS)
    quantity = entry.text("quantity").lower().replace(" ", "_").replace("pulse_wave_velocity", "pwv")
    is_waveform = any(quantity in own for own in _WAVEFORMS.values())
    for key, applies in ("samples", is_waveform), ("flow", quantity == "predicted_ratio"):
        if key in entry and not applies:
            raise entry.error(key, f"{quoted(quantity)} takes no {key}.")
    if quantity in _OF_PULSE_WAVES:
        return [_pulse_wave(entry, quantity, tables["vessels"])]
    names = np.concatenate(list(tables.values()))
    pattern, position = _site(entry, text := entry.text("site"), names)
    is_pattern = not (names == pattern).any()
    matches = {table: own[matching(own, pattern) if is_pattern else own == pattern] for table, own in tables.items()}
    offered = {table: (*MEASURES[table], *_WAVEFORMS[table]) for table, own in matches.items() if len(own)}
    if (table := next((table for table, own in offered.items() if quantity in own), None)) is None:
        known = list(dict.fromkeys([*(key for own in offered.values() for key in own), *_OF_PULSE_WAVES]))
        hint = suggestion(quantity, known) or f" There are: {', '.join(known)}."
        raise entry.error("quantity", f"{quoted(pattern)} has no quantity {quoted(quantity)}.{hint}")
    if text != pattern and table != "vessels":
        raise entry.error("site", f"{quantity} is not taken at a position, so leave out the @.")
    name, samples = entry.name(quantity if is_pattern else f"{quantity} {text}"), 0
    if is_waveform:
        samples = entry.count("samples", 2, _SAMPLES)
    flow = entry.number("flow", "m^3/s", is_positive=True) if quantity == "predicted_ratio" else None
    return [
        Measure(
            f"{name} {site}".replace("/", "_") if is_pattern else name,
            quantity,
            table,
            [(site, position)],
            samples,
            flow,
        )
        for site in matches[table].tolist()
    ]


def read_measures(entries: list[Entry], case: Case, problems: Problems) -> list[Asked]:
    tables, found = _rows_of_tables(case), []
    for entry in entries:
        with noting(problems):
            found += [Asked(entry, measure) for measure in _read_one(entry, tables)]
    return found
