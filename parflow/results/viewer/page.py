"""Packs a scene, the page's own code and deck.gl into one file that asks nothing of the network."""

import html
import importlib.util
import json
import re
from pathlib import Path
from string import Template
from typing import Any

from parflow.errors import InputError

_HERE = Path(__file__).parent
_SCRIPTS = ("data.js", "network.js", "charts.js", "main.js")


def _deck_gl() -> str:
    """The build that pydeck carries for notebooks, with its licences. Importing pydeck would only cost time."""
    found = importlib.util.find_spec("pydeck")
    path = Path(found.origin).parent / "nbextension" / "static" / "index.js" if found and found.origin else None
    if not (path and path.is_file()):
        raise InputError(
            'the page is drawn by deck.gl, from the package pydeck. Install it: pip install "pydeck<0.10".'
        )
    code = re.sub(r"(?m)^//# sourceMappingURL=.*", "", path.read_text("utf-8"))
    return re.sub(r"(?i)<(?=/?script)", r"\\x3c", code)


def page_of(scene: dict[str, Any]) -> str:
    return Template((_HERE / "page.html").read_text("utf-8")).substitute(
        title=html.escape(scene["title"]),
        style=(_HERE / "page.css").read_text("utf-8"),
        scene=json.dumps(scene, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
        library=_deck_gl(),
        code="\n".join((_HERE / name).read_text("utf-8") for name in _SCRIPTS),
    )
