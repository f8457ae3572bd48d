"""Turns a draft into a case, and reports everything in it that cannot be understood."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from parflow.errors import InputError
from parflow.formats import network, schema
from parflow.formats.draft import Draft, ForeignInlet
from parflow.formats.rows import apply_overrides
from parflow.formats.schema import FORMAT_VERSION, INLET_UNITS, INLINE, TOP_KEYS, Schema
from parflow.formats.tables.quantities import to_si, unit_in
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Change, Table, as_text
from parflow.formats.tables.units import as_millipascals
from parflow.formats.waveforms import read_waveform
from parflow.model import limits
from parflow.model.boundaries import Inlet, Waveform
from parflow.model.case import Case
from parflow.model.checks import find_errors
from parflow.model.columns import texts
from parflow.model.origins import Origin, Source
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.settings import Blood, Output, Run

Settings = TypeVar("Settings", Blood, Run, Output)

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


class _Reader:
    def __init__(self, draft: Draft, problems: Problems) -> None:
        self.draft, self.problems = draft, problems
        self.clocks: list[tuple[Inlet, float]] = []  # what each waveform's own clock shows as the run begins
        self.only(draft.settings, TOP_KEYS, draft.file)
        self.files = self.section("network")
        self.only(self.files, [*schema.NETWORK, "encoding"], self.place("network"))

    def place(self, section: str, key: str = "") -> str:
        if source := self.draft.sources.get(f"{section}.{key}"):
            return source.place
        return f"{self.draft.file}, [{section}]"

    def only(self, entries: Mapping[str, Any], known: Iterable[str], place: str) -> None:
        for key in entries:
            if key not in known:
                self.problems.error(
                    place,
                    f"unknown key {quoted(key)}.{suggestion(key, known) or ' Known are: ' + ', '.join(known) + '.'}",
                )

    def section(self, name: str) -> Mapping[str, Any]:
        entries = self.draft.settings.get(name, {})
        if not isinstance(entries, Mapping):
            raise InputError(f"{self.draft.file}: {name} must be a table, headed [{name}].")
        return entries

    def entries(self, name: str) -> list[Mapping[str, Any]]:
        entries = self.draft.settings.get(name, [])
        entries = [entries] if isinstance(entries, Mapping) else entries
        if not (isinstance(entries, list | tuple) and all(isinstance(entry, Mapping) for entry in entries)):
            raise InputError(f"{self.draft.file}: {name} must be a list of tables, each headed [[{name}]].")
        return list(entries)

    def settings(self, kind: type[Settings]) -> Settings:
        name, result = kind.__name__.lower(), kind()
        rules, entries = {entry.name: entry.metadata for entry in fields(kind)}, self.section(name)
        for key, value in entries.items():
            self.only({key: value}, rules, self.place(name, key))
            try:
                if "unit" in rules.get(key, ()):
                    is_viscosity = kind is Blood and isinstance(value, str)
                    value = to_si(as_millipascals(value) if is_viscosity else value, rules[key]["unit"])
                elif key == "probes":
                    value = [as_text(name) for name in (value if isinstance(value, list | tuple) else [value])]
                elif isinstance(value, str):
                    value = int(value) if value.strip().isdecimal() else value.strip().lower()
                elif isinstance(value, float) and value.is_integer():
                    value = int(value)
                if key in rules:
                    setattr(result, key, value)
            except ValueError as error:
                self.problems.error(self.place(name, key), f"{key}: {error}.")
        return result

    def table(self, source: Any, columns: Schema, place: str, bare: tuple[str, str] | None = None) -> Table:
        if isinstance(source, Table):
            return source
        if isinstance(source, Mapping):
            return Table.of_columns(source, columns, Origin(f"{place}, row"), self.problems)
        if not (isinstance(source, str) or hasattr(source, "__fspath__")):
            raise InputError(f"{place}: must name a file, not {quoted(source)}.")
        path = self.draft.folder / source
        with suppress(OSError, ValueError):
            if not path.exists():
                path = self.draft.folder / str(source).replace("\\", "/")  # written on Windows
        code_page = self.files.get("encoding")
        return read_table(path, columns, self.problems, None if code_page is None else str(code_page), bare)

    def network_table(self, name: str) -> Table:
        rows, columns = self.entries(INLINE[name]), schema.NETWORK[name]
        if name not in self.files:
            return Table.of_rows(rows, columns, Origin(f"{self.draft.file}, [[{INLINE[name]}]]"), self.problems)
        if rows:
            raise InputError(f"{self.draft.file}: give [network] {name} or [[{INLINE[name]}]] tables, not both.")
        return self.table(self.files[name], columns, f"{self.place('network')} {name}")

    def _is_table(self, source: Any) -> bool:
        if not isinstance(source, str):
            return isinstance(source, Table | Mapping) or hasattr(source, "__fspath__")
        return (
            unit_in(source) is None
            or source.lower().endswith(_TABLE_SUFFIXES)
            or os.path.isfile(self.draft.folder / source)
        )

    def read_into(self, inlet: Inlet, written: Any, period: float | None) -> None:
        quantity, si = inlet.quantity, INLET_UNITS[inlet.quantity]
        if not self._is_table(written):
            inlet.waveform = Waveform.constant(to_si(written, si), period)
            inlet.sources = {quantity: Source(quantity, si if unit_in(str(written)) else "")}
            return
        table = self.table(written, schema.WAVEFORMS[quantity], inlet.origin, bare=("time", quantity))
        inlet.waveform = read_waveform(table, quantity, period, self.draft.is_foreign, self.problems)
        value = table.origin.source(0, "amplitude" if "amplitude" in table.columns else quantity)
        inlet.sources = {quantity: value}
        if len(inlet.waveform.time) > 1:
            first = float(np.nanmin(table.numbers("time", Problems())))
            self.clocks.append((inlet, first - float(inlet.waveform.time[0])))
        if period is None:
            inlet.sources["time"] = table.origin.source(0, "time")

    def compare_clocks(self) -> None:
        """Each waveform begins at its own first row, which parts those that shared a clock."""
        for inlet, start in self.clocks[1:]:
            beats = (start - self.clocks[0][1]) / (inlet.waveform.period or 1.0)
            if np.isfinite(beats) and abs(beats - round(beats)) > 1e-3:
                message = (
                    f"its waveform's clock starts at {start:g} s and the first inlet's at {self.clocks[0][1]:g} s, "
                    "but the run begins at both. If they share a clock, cut them from the same moment."
                )
                self.problems.warn(inlet.origin, message)
                break

    def inlet(self, number: int, entry: Mapping[str, Any], node_numbers: dict[str, int]) -> Inlet | None:
        foreign, quantities = (
            entry if isinstance(entry, ForeignInlet) else None,
            [key for key in INLET_UNITS if key in entry],
        )
        place = foreign.place if foreign else f"{self.draft.file}, [[inlet]] {number}"
        self.only(entry, ["node", *INLET_UNITS, "period"], place)
        inlet = None
        try:
            if "node" not in entry:
                raise ValueError("node is missing")
            if (node := network.node_name(as_text(entry["node"]))) not in node_numbers:
                raise ValueError(f"no vessel ends at node {quoted(node)}")
            inlet = Inlet(node_numbers[node], "flow", Waveform.constant(0.0), place)
            if len(quantities) != 1:
                raise ValueError("give exactly one of flow, pressure and velocity")
            inlet.quantity = quantities[0]
            self.read_into(inlet, entry[inlet.quantity], to_si(entry["period"], "s") if "period" in entry else None)
            if foreign:
                inlet.sources = {
                    inlet.quantity: foreign.source,
                    "time": Source("the period", "s", style=foreign.source.style),
                }
                inlet.is_outlet = foreign.is_outlet
        except ValueError as error:
            self.problems.error(place, f"{error}.")
        except InputError as error:
            self.problems.errors.append(str(error))
        return inlet

    def defaults(self) -> Table:
        written = {key: [value] for key, value in self.section("defaults").items()} or {"kind": [None]}
        table = Table.of_columns(written, schema.VESSELS, Origin(self.place("defaults"), numbered=False), self.problems)
        for key, heading in table.headings.items():
            if source := self.draft.sources.get(f"defaults.{heading.name}"):
                table.changes[key] = [Change(np.ones(1, bool), table.columns[key][0], source.place)]
        return table


def _check_format(draft: Draft) -> None:
    version = draft.settings.get("format", FORMAT_VERSION)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(
            f"{draft.file}: format must be a version number, such as {FORMAT_VERSION}, not {quoted(version)}."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{draft.file}: this is case format {version}, and this parflow reads up to {FORMAT_VERSION}. "
            "Upgrade parflow."
        )


def _interpret(draft: Draft, problems: Problems) -> Case:
    _check_format(draft)
    reader = _Reader(draft, problems)
    blood, run, output = reader.settings(Blood), reader.settings(Run), reader.settings(Output)
    table = reader.network_table("vessels")
    if not 0 < table.count <= limits.VESSELS:
        raise InputError(
            f"{draft.file}: a case needs 1 to {limits.VESSELS:,} vessels, from [network] vessels or [[vessel]] tables."
        )
    if missing := [key for key in ("name", "from", "to") if key not in table.columns]:
        raise InputError(f"{table.heading}: there is no column {' or '.join(map(quoted, missing))}.")
    network.drop_vessel_totals(table, problems)
    network.drop_section_titles(table, problems)
    apply_overrides(table, "vessel", draft.row_overrides, problems)
    vessels, node_numbers = network.read_vessels(table, reader.defaults(), problems)
    if "run.dt" in draft.sources or (draft.is_foreign and {"run.dx", "run.cells"} & set(draft.sources)):
        vessels.cells[~table.changed("cells")] = np.nan  # an override of the mesh is one of all of it
    inlets = [reader.inlet(number, entry, node_numbers) for number, entry in enumerate(reader.entries("inlet"), 1)]
    reader.compare_clocks()
    apply_overrides(outlets := reader.network_table("outlets"), "outlet", draft.row_overrides, problems)
    notes = draft.settings.get("notes", [])
    return Case(
        name=draft.name,
        vessels=vessels,
        nodes=texts(list(node_numbers)),
        outlets=network.read_outlets(outlets, node_numbers, problems),
        inlets=[inlet for inlet in inlets if inlet],
        blood=blood,
        run=run,
        output=output,
        profiles=network.read_profiles(reader.network_table("profiles"), table, vessels, problems),
        coordinates=network.read_coordinates(reader.network_table("nodes"), node_numbers, problems),
        notes=[str(note) for note in (notes if isinstance(notes, list) else [notes])],
        file=draft.file,
        sources=draft.sources,
    )


def assemble(draft: Draft, problems: Problems) -> Case:
    """Raises InputError with all the problems at once."""
    try:
        with np.errstate(all="ignore"):
            case = _interpret(draft, problems)
        find_errors(case, problems)
    except InputError as error:
        problems.errors.append(str(error))
    problems.raise_errors()
    return case
