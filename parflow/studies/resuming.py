"""Goes on with the file of a study, if it is of this very study."""

import json
from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats.assemble import assemble
from parflow.formats.hdf5 import draft_of
from parflow.interface import option
from parflow.model.problems import Problems, quoted
from parflow.model.study import Design, Recipe
from parflow.results.study.ledger import Ledger
from parflow.results.study.study import Study
from parflow.run.checkpoint import fingerprint

_LOOKS = ("keys", "shown_unit", "shown_size")  # of a parameter; its members do not depend on these
_SHOWN = 6


def _marks(recipe: Recipe, design: Design) -> dict[str, Any]:
    described = json.loads(json.dumps(recipe.described() | {"design": design.description}))
    marks: dict[str, Any] = {"the parameters": [one.name for one in recipe.parameters]}
    for one in described["parameters"]:
        marks[f"the parameter {quoted(one['name'])}"] = {key: one[key] for key in one if key not in _LOOKS}
    for one, spread in zip(recipe.parameters, described["design"].pop("spreads", []), strict=False):
        marks[f"the values of {quoted(one.name)}"] = spread
    marks |= {f"the measure {quoted(one['name'])}": one for one in described["measures"]}
    marks |= {f"the design's {key}": value for key, value in described["design"].items()}
    as_stored = assemble(draft_of(recipe.case), Problems())
    return marks | {f"the case's {key}": mark for key, mark in fingerprint(as_stored).items()}


def resumed(path: Path, ledger: Ledger) -> tuple[Ledger, float]:
    """With the seconds that it has taken so far."""
    stored = Study(path)
    ours, theirs = _marks(ledger.recipe, ledger.design), _marks(stored._recipe, stored._design)
    if changed := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
        more = f" and {len(changed) - _SHOWN} more" * (len(changed) > _SHOWN)
        raise InputError(
            f"{path} is of another study. What differs: {', '.join(changed[:_SHOWN])}{more}. Undo that, name another "
            f"file with {option('-o')}, or run without {option('--resume')} and with {option('--force')}."
        )
    ledger.design = ledger.design._replace(values=stored._design.values)  # a later SciPy may sample otherwise
    ledger.columns = {name: stored.read(name) for name in ledger.columns}
    return ledger, stored.attributes["seconds"]
