"""SimVascular's svOneDSolver input files, which are in CGS units."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from parflow.errors import InputError
from parflow.formats import schema
from parflow.formats.draft import Draft
from parflow.formats.solvers.svonedsolver_cards import Card, Cards, Named
from parflow.formats.tables.table import Table
from parflow.formats.tables.text import label
from parflow.model.problems import Origin, Problems, quoted

CM, BARYE, ML, RESISTANCE, COMPLIANCE, DENSITY, POISE = 1e-2, 0.1, 1e-6, 1e5, 1e-5, 1e3, 0.1
NAME, ID, LENGTH, _, IN_NODE, OUT_NODE, IN_AREA, OUT_AREA, _, MATERIAL, LOSS, _, _, _, OUTLET, TABLE = range(16)
_WALL_SHARE = 0.1  # the file gives only E h / R; we take h as this share of the mean radius
_STATIONS = np.linspace(0, 1, 9)
_NOTES = (
    "Read as an svOneDSolver file. That solver keeps the static pressure equal at a joint, "
    "and parflow the total pressure; "
    "its momentum coefficient is 1 + 1/(exponent + 1), and parflow's is 1.",
    "Its element counts, time step and initial flows are not used: the mesh follows [run] dt or dx, "
    "and the run starts from the periodic estimate if any boundary holds the pressure.",
)


def _wall(segment: Card, material: Card, name: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A vessel's columns, and the profile of its thickness, which carries E h / R along a taper."""
    areas = np.array([segment.number(IN_AREA), segment.number(OUT_AREA)])
    if (areas <= 0).any():
        raise segment.error("a segment's areas must be above 0.")
    ends = np.sqrt(areas / np.pi)
    radius, law = ends[0] + (ends[1] - ends[0]) * _STATIONS, material.fields[1].upper()
    if law not in ("LINEAR", "OLUFSEN"):
        raise material.error(f"the material must be LINEAR or OLUFSEN, not {quoted(material.fields[1])}.")
    with np.errstate(all="ignore"):
        k1 = material.number(6)
        stiffness = k1 if law == "LINEAR" else 4 / 3 * (k1 * np.exp(material.number(7) * radius) + material.number(8))
        thickness = _WALL_SHARE * ends.mean()
        moduli = BARYE * stiffness * radius / thickness
        modulus = moduli[len(moduli) // 2]
        thicknesses = CM * thickness * moduli / modulus
    columns = {
        "radius_in": CM * ends[0],
        "radius_out": CM * ends[1],
        "thickness": CM * thickness,
        "kind": "artery" if law == "LINEAR" else "olufsen",
        "e_inf": modulus,
        "p_ext": BARYE * material.number(4),
        "profile": material.number(5),
    }
    profile = [{"vessel": name, "position": x, "thickness": h} for x, h in zip(_STATIONS, thicknesses, strict=True)]
    return columns, profile if ends[0] != ends[1] else []


def _joined_ends(cards: Cards, segments: Named) -> dict[tuple[str, str], str]:
    """The joint at each (segment id, "from" or "to") that has one."""
    joints: dict[tuple[str, str], str] = {}
    lists = {keyword: cards.by_name(keyword) for keyword in ("JOINTINLET", "JOINTOUTLET")}
    for joint in cards.by_name("JOINT").values():
        for index, keyword, side in (2, "JOINTINLET", "to"), (3, "JOINTOUTLET", "from"):
            members = lists[keyword].named_by(joint, index)
            if members.number(1) != len(members.fields) - 2:
                raise members.error(f"it counts {members.number(1):g} segments, but lists {len(members.fields) - 2}.")
            for place in range(2, len(members.fields)):
                key = segments.named_by(members, place).fields[ID], side
                if joints.setdefault(key, joint.fields[0]) != joint.fields[0]:
                    raise members.error(f"this end of segment {quoted(key[0])} is in two joints.")
    return joints


def _values(table: Card, counts: tuple[int, ...], what: str) -> list[float]:
    if len(table.rows) not in counts:
        raise table.error(f"the table of {what} has {' or '.join(map(str, counts))} rows, not {len(table.rows)}.")
    return [row.number(1) for row in table.rows] + [0.0]


def _waveform(table: Card, quantity: str, node: str, duration: float, problems: Problems) -> dict[str, Any]:
    scale = ML if quantity == "flow" else BARYE
    rows = [{"time": row.number(0), quantity: scale * row.number(1)} for row in table.rows]
    if len({row[quantity] for row in rows}) == 1:
        return {"node": node, quantity: rows[0][quantity], "period": duration}
    origin = Origin(f"{table.file}, line", np.array([row.line for row in table.rows], int))
    return {"node": node, quantity: Table.of_rows(rows, schema.WAVEFORMS[quantity], origin, problems)}


def _outlet(segment: Card, tables: Named) -> dict[str, float]:
    model = segment.fields[OUTLET].upper()
    if model == "CORONARY":
        raise segment.error(
            "a CORONARY outlet is a model that parflow does not have. "
            "An RCR outlet of the same total resistance keeps the mean flow."
        )
    if model not in ("PRESSURE", "RESISTANCE", "RCR"):
        raise segment.error(
            "a free end needs a PRESSURE, PRESSURE_WAVE, FLOW, RESISTANCE or RCR outlet; "
            f"parflow has no {quoted(model)}."
        )
    table = tables.named_by(segment, TABLE)
    if model == "RCR":
        r1, c, r2, p_out, *_ = _values(table, (3, 4), "an RCR outlet")
        return {"r1": RESISTANCE * r1, "c": COMPLIANCE * c, "r2": RESISTANCE * r2, "p_out": BARYE * p_out}
    if model == "RESISTANCE":
        r1, p_out, *_ = _values(table, (1, 2), "a RESISTANCE outlet")
        return {"r1": RESISTANCE * r1, "p_out": BARYE * p_out}
    if len({row.number(1) for row in table.rows}) != 1:
        raise table.error("a PRESSURE outlet has one value. For one that varies use PRESSURE_WAVE.")
    return {"p_out": BARYE * table.rows[0].number(1)}


def _check_extra_values(material: Card, problems: Problems) -> None:
    """Some versions of the solver take two more values, for outflow through the wall."""
    is_linear = material.fields[1].upper() == "LINEAR"
    if any(material.number(index) for index in range(7 if is_linear else 9, len(material.fields))):
        problem = "ask for outflow through the wall, parflow does not model that. Remove them to run a tight vessel."
        if not is_linear:
            raise material.error(f"it has values after k3. If they {problem}")
        problems.warn(f"{material.file}, line {material.line}", f"the values after k1 are not used. If they {problem}")


def _blood(materials: list[Card]) -> dict[str, float]:
    for material in materials:
        if (material.number(2), material.number(3)) != (materials[0].number(2), materials[0].number(3)):
            raise material.error(
                "its density or viscosity differs from another material's, but a network has one blood."
            )
    return {"density": DENSITY * materials[0].number(2), "viscosity": POISE * materials[0].number(3)}


def _length_of_run(duration: float, inlet_table: Card) -> dict[str, Any]:
    """Whole cycles where the run is that, so that the last of them is what is kept."""
    is_constant = len({row.number(1) for row in inlet_table.rows}) <= 1
    cycles = 1.0 if is_constant else duration / (inlet_table.rows[-1].number(0) or 1.0)
    return (
        {"cycles": round(cycles)} if 0.5 < cycles < 1e9 and abs(cycles - round(cycles)) < 1e-3 else {"t_end": duration}
    )


def read_svonedsolver(path: Path, problems: Problems) -> Draft:
    file, cards = label(path), Cards(path, problems)
    segments, tables, materials, points = (
        cards.by_name(*key) for key in (("SEGMENT", ID), ("DATATABLE",), ("MATERIAL",), ("NODE",))
    )
    if not segments or len(cards.of["SOLVEROPTIONS"]) != 1:
        raise InputError(f"{file}: an svOneDSolver file needs SEGMENT cards and one SOLVEROPTIONS card.")
    options, joints = cards.of["SOLVEROPTIONS"][0], _joined_ends(cards, segments)
    duration, uses = options.number(0) * options.number(2), Counter(card.fields[NAME] for card in segments.values())
    vessels, profiles, inlets, outlets, places, notes = [], [], [], {}, {}, list(_NOTES)

    for segment in segments.values():
        segment.fields += ["NONE"] * (TABLE + 1 - len(segment.fields))
        if (loss := segment.fields[LOSS].upper()) != "NONE":
            raise segment.error(
                f"{quoted(loss)} asks for a stenosis or branch loss, which parflow does not model. "
                "Write NONE to run the segment without it."
            )
        name = segment.fields[NAME] + (f"_{segment.fields[ID]}" if uses[segment.fields[NAME]] > 1 else "")
        ends = {
            side: joints.get((segment.fields[ID], side), f"{name}:{word}")
            for side, word in (("from", "in"), ("to", "out"))
        }
        columns, profile = _wall(segment, materials.named_by(segment, MATERIAL), name)
        vessels.append({"name": name, "length": CM * segment.number(LENGTH)} | ends | columns)
        profiles += [(segment.line, row) for row in profile]
        for node, index in zip(ends.values(), (IN_NODE, OUT_NODE), strict=True):
            if point := points.get(segment.fields[index].upper()):
                places[node] = (
                    point.line,
                    {"node": node} | {axis: CM * point.number(k) for k, axis in enumerate("xyz", 1)},
                )

        model = segment.fields[OUTLET].upper()
        if (segment.fields[ID], "to") in joints and model == "NOBOUND":
            continue
        if model in ("PRESSURE_WAVE", "FLOW"):
            table = tables.named_by(segment, TABLE)
            if model == "FLOW":  # out of the network
                table = Card(
                    table.file,
                    table.line,
                    [],
                    [Card(r.file, r.line, [r.fields[0], repr(-r.number(1))]) for r in table.rows],
                )
            inlets.append(_waveform(table, "flow" if model == "FLOW" else "pressure", ends["to"], duration, problems))
        else:
            outlets[segment.line] = {"node": ends["to"]} | _outlet(segment, tables)
            if model == "RESISTANCE" and outlets[segment.line]["p_out"] and len(notes) == len(_NOTES):
                notes.append(
                    "The second value of a RESISTANCE table is the distal pressure, as in svOneDSolver, "
                    "even where it repeats the first."
                )

    quantity = {"FLOW": "flow", "PRESSURE_WAVE": "pressure", "PRESSURE": "pressure"}.get(options.fields[5].upper())
    if quantity is None:
        raise options.error(f"the inlet must be FLOW or PRESSURE_WAVE, not {quoted(options.fields[5])}.")
    inflow = tables.named_by(options, 4)
    inlets.insert(0, _waveform(inflow, quantity, str(vessels[0]["from"]), duration, problems))

    def table_of(rows: Any, columns: schema.Schema) -> Table:
        lines, entries = zip(*rows, strict=True) if rows else ((), ())
        return Table.of_rows(entries, columns, Origin(f"{file}, line", np.array(lines, int)), problems)

    used = {card.fields[MATERIAL].upper(): materials.named_by(card, MATERIAL) for card in segments.values()}
    for material in used.values():
        _check_extra_values(material, problems)
    holds_pressure = outlets or any("pressure" in inlet for inlet in inlets)
    settings = {
        "notes": notes,
        "blood": _blood(list(used.values())),
        "network": {
            "vessels": table_of(
                [(card.line, row) for card, row in zip(segments.values(), vessels, strict=True)], schema.VESSELS
            ),
            "outlets": table_of(outlets.items(), schema.OUTLETS),
            "nodes": table_of(places.values(), schema.NODES),
            "profiles": table_of(profiles, schema.PROFILES),
        },
        "inlet": inlets,
        "run": {"start": "periodic" if holds_pressure else "rest"} | _length_of_run(duration, inflow),
    }
    return Draft(path.stem, file, path.parent, settings)
