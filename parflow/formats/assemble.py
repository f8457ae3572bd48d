"""Turns a draft into a case, and reports everything in it that cannot be understood."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

from parflow.errors import InputError
from parflow.formats import network, schema
from parflow.formats.draft import Draft
from parflow.formats.schema import FORMAT_VERSION, INLET_UNITS, Schema
from parflow.formats.tables.spreadsheet import read_table
from parflow.formats.tables.table import Table, as_text
from parflow.formats.tables.units import split_quantity, to_si
from parflow.model import limits
from parflow.model.boundaries import Inlet, Waveform
from parflow.model.case import Case
from parflow.model.checks import find_errors
from parflow.model.columns import texts
from parflow.model.problems import Origin, Problems, quoted, suggestion
from parflow.model.settings import Blood, Output, Run

Settings = TypeVar("Settings", Blood, Run, Output)

_INLINE = {"vessels": "vessel", "outlets": "outlet", "nodes": "node", "profiles": "profile"}
_TOP_KEYS = ("format", "notes", "blood", "network", "defaults", "inlet", "run", "output", *_INLINE.values())
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


class _Reader:
    def __init__(self, draft: Draft, problems: Problems) -> None:
        self.draft, self.problems = draft, problems
        self.only(draft.settings, _TOP_KEYS, draft.file)
        self.files = self.section("network")
        self.only(self.files, [*schema.NETWORK, "encoding"], self.place("network"))

    def place(self, section: str) -> str:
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
        self.only(entries, rules, self.place(name))
        for key, value in entries.items():
            try:
                if "unit" in rules.get(key, ()):
                    value = to_si(value, rules[key]["unit"])
                elif key == "probes":
                    value = [as_text(name) for name in (value if isinstance(value, list | tuple) else [value])]
                elif isinstance(value, str):
                    value = int(value) if value.strip().isdecimal() else value.strip().lower()
                elif isinstance(value, float) and value.is_integer():
                    value = int(value)
                if key in rules:
                    setattr(result, key, value)
            except ValueError as error:
                self.problems.error(self.place(name), f"{key}: {error}.")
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
        rows, columns = self.entries(_INLINE[name]), schema.NETWORK[name]
        if name not in self.files:
            return Table.of_rows(rows, columns, Origin(f"{self.draft.file}, [[{_INLINE[name]}]]"), self.problems)
        if rows:
            raise InputError(f"{self.draft.file}: give [network] {name} or [[{_INLINE[name]}]] tables, not both.")
        return self.table(self.files[name], columns, f"{self.place('network')} {name}")

    def waveform(self, source: Any, quantity: str, period: float | None, place: str) -> Waveform:
        if not (isinstance(source, Table | Mapping) or hasattr(source, "__fspath__") or self._is_file_name(source)):
            return Waveform.constant(to_si(source, INLET_UNITS[quantity]), period)
        table, problems = self.table(source, schema.WAVEFORMS[quantity], place, bare=("time", quantity)), self.problems
        keys = ("harmonic", "amplitude", "phase") if "harmonic" in table.columns else ("time", quantity)
        if not table.count or set(keys) != set(table.columns):
            raise InputError(
                f"{table.heading}: a waveform needs rows of time and {quantity}, or of harmonic, amplitude and phase."
            )
        errors, columns = len(problems.errors), [table.numbers(key, problems) for key in keys]
        for key, values in zip(keys, columns, strict=True):
            problems.rows(table.origin, key, np.isnan(values), f"{key} is missing.")
        first = columns[0]
        if keys[0] == "harmonic":
            is_wrong = (first < 0) | (first > limits.HARMONIC) | (first != np.rint(first))
            problems.rows(
                table.origin, "harmonic", is_wrong, f"harmonic must be a whole number from 0 to {limits.HARMONIC:,}."
            )
            waveform = Waveform(harmonic=first, amplitude=columns[1], phase=columns[2], period=period)
        else:
            problems.rows(table.origin, "time", first < 0, "time must not be negative.")
            is_lenient = self.draft.sorts_waveforms
            remedy = " The rows are taken in the order of their times." * is_lenient
            problems.rows(
                table.origin,
                "time",
                np.diff(first, prepend=-np.inf) <= 0,
                lambda row: f"time {first[row]:g} s does not come after {first[row - 1]:g} s.{remedy}",
                warning=is_lenient,
            )
            time, rows = np.unique(first, return_index=True)
            waveform = Waveform(time, columns[1][rows], period=(float(time[-1]) or None) if period is None else period)
        return waveform if len(problems.errors) == errors else Waveform.constant(0.0, period)

    def _is_file_name(self, source: Any) -> bool:
        if not isinstance(source, str):
            return False
        try:
            split_quantity(source, ",")
            return source.lower().endswith(_TABLE_SUFFIXES) or (self.draft.folder / source).is_file()
        except (ValueError, OSError):
            return True

    def inlet(self, number: int, entry: Mapping[str, Any], node_numbers: dict[str, int]) -> Inlet | None:
        place, quantities = f"{self.draft.file}, [[inlet]] {number}", [key for key in INLET_UNITS if key in entry]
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
            period = to_si(entry["period"], "s") if "period" in entry else None
            inlet.quantity, inlet.waveform = (
                quantities[0],
                self.waveform(entry[quantities[0]], quantities[0], period, place),
            )
        except ValueError as error:
            self.problems.error(place, f"{error}.")
        except InputError as error:
            self.problems.errors.append(str(error))
        return inlet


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
    written = {key: [value] for key, value in reader.section("defaults").items()} or {"kind": [None]}
    defaults = Table.of_columns(written, schema.VESSELS, Origin(reader.place("defaults"), numbered=False), problems)
    vessels, node_numbers = network.read_vessels(table, defaults, problems)
    inlets = [reader.inlet(number, entry, node_numbers) for number, entry in enumerate(reader.entries("inlet"), 1)]
    notes = draft.settings.get("notes", [])
    return Case(
        name=draft.name,
        vessels=vessels,
        nodes=texts(list(node_numbers)),
        outlets=network.read_outlets(reader.network_table("outlets"), node_numbers, problems),
        inlets=[inlet for inlet in inlets if inlet],
        blood=blood,
        run=run,
        output=output,
        profiles=network.read_profiles(reader.network_table("profiles"), vessels, problems),
        coordinates=network.read_coordinates(reader.network_table("nodes"), node_numbers, problems),
        notes=[str(note) for note in (notes if isinstance(notes, list) else [notes])],
        file=draft.file,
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
