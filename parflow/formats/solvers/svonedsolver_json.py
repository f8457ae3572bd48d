"""svOneDSolver's JSON input, as the cards that its older form would have."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from parflow.errors import InputError
from parflow.formats.solvers.svonedsolver_cards import Card, Cards
from parflow.model.problems import Problems, quoted, suggestion

# The keys of each kind of object, in the order of its card's fields. Those after the bar may be left out.
FIELDS = {
    "NODE": "name x y z",
    "JOINT": "id associatedNode inletName outletName",
    "JOINTINLET": "name totalSegments segments",
    "JOINTOUTLET": "name totalSegments segments",
    "SEGMENT": "name id length totalElements inNode outNode inletArea outletArea flow materialName lossType "
    "branchAngle upstreamSegment branchSegment boundaryType dataTableName",
    "MATERIAL": "name type density viscosity pRef exponent param1 | param2 param3",
    "DATATABLE": "name type values",
    "SOLVEROPTIONS": "timeStep stepSize maxStep quadPoints inletDataTableName boundaryType | convergenceTolerance "
    "useIV useStab outputType vtkOutputType couplingStatus couplingType couplingSubsteps",
}
LISTS = {"nodes": "NODE", "joints": "JOINT", "materials": "MATERIAL", "dataTables": "DATATABLE", "segments": "SEGMENT"}
JOINT_PARTS = {"joint": "JOINT", "jointInlet": "JOINTINLET", "jointOutlet": "JOINTOUTLET"}
_HOLD_LISTS = ("segments", "values")
_CARD_WORDS = {"SEGMENT": "segment", "MATERIAL": "material", "DATATABLE": "data table"} | {
    keyword: part for part, keyword in JOINT_PARTS.items()
}
_QUOTED_OR_WORD = re.compile(r'"[^"]*"|\w+')


@dataclass(slots=True)
class _Object(Card):
    """A card whose messages have JSON's words."""

    keys: Sequence[str] = ()

    def error(self, message: str) -> InputError:
        return Card.error(self, _QUOTED_OR_WORD.sub(lambda word: _CARD_WORDS.get(word[0], word[0]), message))

    def name_of(self, index: int) -> str:
        return f"{self.keys[min(index, len(self.keys) - 1)]}: "


class _Reader:
    def __init__(self) -> None:
        self.cards, self.unknown = Cards(), defaultdict[str, list[tuple[str, str]]](list)

    def entries(self, value: Any, known: list[str], place: str) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise InputError(f"{place}: this is missing, or is not an object in braces.")
        for key in (key for key in value if key not in known):
            self.unknown[key].append((place, f"the key {quoted(key)} is not used.{suggestion(key, known)}"))
        return value

    def add(self, keyword: str, value: Any, place: str) -> None:
        needed, _, optional = (keys.split() for keys in FIELDS[keyword].partition("|"))
        entries, card = self.entries(value, needed + optional, place), _Object(place, [], keys=needed + optional)
        for key in needed + optional:
            if key in needed and key not in entries:
                raise card.error(f"{key} is missing.")
            items = entries.get(key, 0) if key in _HOLD_LISTS else [entries.get(key, 0)]
            if not isinstance(items, list) or any(isinstance(item, list | dict | bool | None) for item in items):
                raise card.error(
                    f"{key} must be {'a list of numbers' if key in _HOLD_LISTS else 'a number or a text'}."
                )
            card.fields += map(str, items)
        if keyword == "DATATABLE":
            card.fields, values = card.fields[:2], card.fields[2:]
            if len(values) % 2:
                raise card.error("values must be pairs of a time and a value.")
            card.rows = [Card(f"{place}, pair {k // 2 + 1}", values[k : k + 2]) for k in range(0, len(values), 2)]
        if "couplingStatus" in entries:
            self.cards.of["COUPLING"].append(Card(place, [str(entries["couplingStatus"])]))
        self.cards.of[keyword].append(card)


def cards_of(document: Any, file: str, problems: Problems) -> Cards:
    reader = _Reader()
    top = reader.entries(document, ["modelName", "solverOptions", *LISTS], file)
    for key, keyword in LISTS.items():
        if not isinstance(items := top.get(key, []), list):
            raise InputError(f"{file}: {key} must be a list.")
        for number, item in enumerate(items):
            place = f"{file}, {key}[{number}]"
            if keyword != "JOINT":
                reader.add(keyword, item, place)
                continue
            parts = reader.entries(item, list(JOINT_PARTS), place)
            for part, its_keyword in JOINT_PARTS.items():
                reader.add(its_keyword, parts.get(part), f"{place}.{part}")
    reader.add("SOLVEROPTIONS", top.get("solverOptions"), f"{file}, solverOptions")
    for alike in list(reader.unknown.values())[:10]:
        problems.first_of(alike)
    return reader.cards
