"""Turns a draft into a case, and reports everything in it that cannot be understood."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from parflow.errors import InputError
from parflow.formats import network, schema, spare
from parflow.formats.draft import Draft, ForeignInlet
from parflow.formats.elements import read_elements
from parflow.formats.outside import OutsidePressures
from parflow.formats.rows import apply_overrides
from parflow.formats.schema import FORMAT_VERSION, INLET_UNITS, INLINE, TOP_KEYS, Schema
from parflow.formats.tables.quantities import to_si, unit_in
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Change, Table, as_text
from parflow.formats.tables.totals import drop_totals
from parflow.formats.tables.units import as_millipascals
from parflow.formats.waveforms import TABLE_SUFFIXES, read_waveform
from parflow.model import limits
from parflow.model.boundaries import Inlet, Outlets, Waveform
from parflow.model.case import Case
from parflow.model.checks import find_errors
from parflow.model.columns import either, texts
from parflow.model.elements import COLUMNS
from parflow.model.elements.table import Elements
from parflow.model.origins import Origin, Source
from parflow.model.problems import Problems, quoted, suggestion
from parflow.model.settings import Blood, Output, Run

Settings = TypeVar("Settings", Blood, Run, Output)


def _lines(value: Any) -> list[str]:
    return [str(line) for line in (value if isinstance(value, list) else [value])]


class _Reader:
    def __init__(self, draft: Draft, problems: Problems) -> None:
        self.draft, self.problems = draft, problems
        self.clocks: list[tuple[Inlet, float]] = []  # what each waveform's own clock shows as the run begins
        self.outside = OutsidePressures(draft, partial(self.waveform_table, "pressure"), problems)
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
            if isinstance(value, str) and not value and f"{name}.{key}" in self.draft.sources:
                continue
            try:
                if "unit" in rules.get(key, ()):
                    is_viscosity = kind is Blood and isinstance(value, str)
                    value = to_si(as_millipascals(value) if is_viscosity else value, rules[key]["unit"])
                elif "vector" in rules.get(key, ()) and isinstance(value, list | tuple | np.ndarray):
                    value = [to_si(part, rules[key]["vector"]) for part in value]
                elif key == "probes":
                    value = [as_text(name) for name in (value if isinstance(value, list | tuple) else [value])]
                elif "switch" in rules.get(key, ()) and isinstance(value, str):
                    value = {"true": True, "false": False}.get(value.strip().lower(), value)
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

    def waveform_table(self, quantity: str, source: Any, place: str) -> Table:
        return self.table(source, schema.WAVEFORMS[quantity], place, bare=("time", quantity))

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
            or source.lower().endswith(TABLE_SUFFIXES)
            or os.path.isfile(self.draft.folder / source)
        )

    def read_into(self, inlet: Inlet, written: Any, period: float | None) -> None:
        quantity, si = inlet.quantity, INLET_UNITS[inlet.quantity]
        if not self._is_table(written):
            inlet.waveform = Waveform.constant(to_si(written, si), period)
            inlet.sources = {quantity: Source(quantity, si if unit_in(str(written)) else "")}
            return
        table = self.waveform_table(quantity, written, inlet.origin)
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
        self.only(entry, ["node", *INLET_UNITS, "period", "scale"], place)
        inlet = None
        try:
            if "node" not in entry:
                raise ValueError("node is missing")
            if (node := network.node_name(as_text(entry["node"]))) not in node_numbers:
                raise ValueError(f"no vessel or element ends at node {quoted(node)}")
            inlet = Inlet(node_numbers[node], "flow", Waveform.constant(0.0), place)
            if len(quantities) != 1:
                raise ValueError("give exactly one of flow, pressure and velocity")
            inlet.quantity, inlet.scale = quantities[0], to_si(entry.get("scale", 1), "")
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

    def listed_inlets(self, table: Table, nodes: np.ndarray, rows: np.ndarray, is_outlet: bool) -> list[Inlet]:
        """Of some rows of the table of inlets, or of outlets. A cell is a constant, or names a waveform."""
        problems, found = self.problems, dict[int, Inlet]()
        quantities = [key for key in INLET_UNITS if key in table.schema.units]
        counts = np.sum([table.has(key) for key in quantities], axis=0)
        problems.rows(table.origin, "model", rows & (counts != 1), "give exactly one of flow, pressure and velocity.")
        periods = [period if period == period else None for period in table.numbers("period", problems).tolist()]
        scales = np.ones(table.count) if is_outlet else either(table.numbers("scale", problems), 1.0)
        for quantity in quantities:
            cells, chosen = table.written(quantity), rows & table.has(quantity)
            is_constant = np.zeros(table.count, bool)
            is_constant[chosen] = [not self._is_table(cell) for cell in cells[chosen]]
            changes = [change for change in table.changes.get(quantity, []) if not self._is_table(change.value)]
            table.changes[quantity] = [*changes, Change(~is_constant, None, table.heading)]
            values, read = table.numbers(quantity, problems), dict[tuple[Any, float | None], Inlet]()
            for row in np.flatnonzero(chosen).tolist():
                waveform = Waveform.constant(np.nan_to_num(values[row]), periods[row])
                inlet = Inlet(nodes[row], quantity, waveform, table.origin.place(row), {}, is_outlet, True, scales[row])
                if is_constant[row]:
                    inlet.sources[quantity] = table.origin.source(row, quantity)
                else:  # many may share one file
                    first = read.setdefault((cells[row] if isinstance(cells[row], str) else row, periods[row]), inlet)
                    if first is inlet:
                        self.read_into(inlet, cells[row], periods[row])
                    inlet.waveform, inlet.sources = first.waveform, first.sources
                found[row] = inlet
        return [replace(one, waveform=one.waveform.scaled(1 - 2 * is_outlet)) for _, one in sorted(found.items())]

    def boundaries(self, node_numbers: dict[str, int]) -> tuple[list[Inlet], Outlets]:
        """A prescribed outflow is an inlet that drains."""
        problems, overrides = self.problems, self.draft.row_overrides
        entries = (self.inlet(number, entry, node_numbers) for number, entry in enumerate(self.entries("inlet"), 1))
        inlets = [inlet for inlet in entries if inlet]
        if "inlets" in self.files:
            table = self.table(self.files["inlets"], schema.INLETS, f"{self.place('network')} inlets")
            apply_overrides(table, "inlet", overrides, problems)
            nodes = network.known_rows(table, "node", node_numbers, problems)
            inlets += self.listed_inlets(table, nodes, np.ones(table.count, bool), is_outlet=False)
        table = self.network_table("outlets")
        if self.is_a_file("outlets"):
            spare.set_aside_of_outlets(table, problems)
        apply_overrides(table, "outlet", overrides, problems)
        nodes = network.known_rows(table, "node", node_numbers, problems)
        if (drains := network.prescribed_outflows(table, problems)).any():
            inlets += self.listed_inlets(table, nodes, drains, is_outlet=True)
            table.keep(np.flatnonzero(~drains))
        self.compare_clocks()
        return inlets, network.read_outlets(table, nodes[~drains], self.outside.take_from(table, "p_im"), problems)

    def is_a_file(self, name: str) -> bool:
        return isinstance(self.files.get(name), str | os.PathLike)

    def elements(self, table: Table, node_numbers: dict[str, int]) -> Elements:
        if "kind" in table.columns:
            drop_totals(table, ("name",), lambda row: bool(table.has("kind")[row]), self.problems)
        apply_overrides(table, "element", self.draft.row_overrides, self.problems)
        waveforms = {key: self.outside.take_from(table, key) for key, column in COLUMNS.items() if column.varies}
        return read_elements(table, waveforms, node_numbers, self.problems)

    def provenance(self) -> dict[str, list[str]]:
        self.only(entries := self.section("provenance"), schema.PROVENANCE, self.place("provenance"))
        return {key: _lines(value) for key, value in entries.items()}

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


@np.errstate(all="ignore")
def interpret(draft: Draft, problems: Problems) -> Case:
    """As it is written, whether or not it is sound."""
    _check_format(draft)
    reader = _Reader(draft, problems)
    blood, run, output = reader.settings(Blood), reader.settings(Run), reader.settings(Output)
    table, lumped, defaults = reader.network_table("vessels"), reader.network_table("elements"), reader.defaults()
    if not (table.count or lumped.count) or table.count > limits.VESSELS:
        raise InputError(
            f"{draft.file}: a case needs 1 to {limits.VESSELS:,} vessels, from [network] vessels or [[vessel]] tables; "
            "or else elements."
        )
    if missing := [key for key in ("name", "from", "to") if table.count and key not in table.columns]:
        raise InputError(f"{table.heading}: there is no column {' or '.join(map(quoted, missing))}.")
    if table.count:
        network.drop_vessel_totals(table, problems)
        network.drop_section_titles(table, problems)
    if reader.is_a_file("vessels"):
        if blood.rheology == "newtonian":
            spare.set_aside_if_not_the_bloods(table, problems)
        is_overridden = any(one.column.startswith("stenosis") for one in draft.row_overrides)
        spare.set_aside_of_vessels(table, defaults, is_overridden, problems)
    apply_overrides(table, "vessel", draft.row_overrides, problems)
    own = reader.outside.take_from(table, "p_ext")
    usual = reader.outside.take_from(defaults, "p_ext", is_used=not table.has("p_ext").all())
    vessels, node_numbers = network.read_vessels(table, defaults, np.where(table.has("p_ext"), own, usual), problems)
    elements = reader.elements(lumped, node_numbers)
    if "run.dt" in draft.sources or (draft.is_foreign and {"run.dx", "run.cells"} & set(draft.sources)):
        vessels.cells[~table.changed("cells")] = np.nan  # an override of the mesh is one of all of it
    inlets, outlets = reader.boundaries(node_numbers)
    return Case(
        name=draft.name,
        vessels=vessels,
        nodes=texts(list(node_numbers)),
        outlets=outlets,
        inlets=inlets,
        blood=blood,
        run=run,
        output=output,
        profiles=network.read_profiles(reader.network_table("profiles"), table, vessels, problems),
        coordinates=network.read_coordinates(reader.network_table("nodes"), node_numbers, vessels, elements, problems),
        notes=_lines(draft.settings.get("notes", [])),
        file=draft.file,
        sources=draft.sources,
        centrelines=network.read_centrelines(reader.network_table("centrelines"), vessels, problems),
        provenance=reader.provenance(),
        elements=elements,
        waveforms=reader.outside.waveforms,
    )


def assemble(draft: Draft, problems: Problems) -> Case:
    """Raises InputError with all the problems at once."""
    try:
        find_errors(case := interpret(draft, problems), problems)
    except InputError as error:
        problems.errors.append(str(error))
    problems.raise_errors()
    return case
