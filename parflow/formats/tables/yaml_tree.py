"""YAML as plain data, within the limits on nesting and aliases.

Every scalar stays text, because YAML 1.1 would take 1e-13 for text but the label NO for false.
"""

from pathlib import Path
from typing import Any

from parflow.errors import InputError
from parflow.formats.tables.text import label, read_text
from parflow.model import limits
from parflow.model.problems import Problems, printable, quoted


class Entries(dict[str, Any]):
    line = 0


def _mapping(items: list[Any], line: int, file: str) -> Entries:
    entries = Entries()
    entries.line = line
    merged: list[Any] = []
    for key, value in zip(items[::2], items[1::2], strict=True):
        if key == "<<":
            merged += value if isinstance(value, list) else [value]
        elif not isinstance(key, str) or entries.setdefault(key, value) != value:
            raise InputError(f"{file}, line {line}: the key {quoted(key)} is given twice, or is not text.")
    for other in merged:
        if not isinstance(other, dict):
            raise InputError(f"{file}, line {line}: << must refer to a mapping.")
        entries.update({key: value for key, value in other.items() if key not in entries})
    return entries


def read_yaml(path: Path, problems: Problems) -> Any:
    import yaml

    text, file = read_text(path, limits.DOCUMENT_BYTES, problems), label(path)
    anchors: dict[str | None, tuple[Any, int, int]] = {}  # value, size and height with aliases expanded
    open_nodes: list[tuple[Any, list[tuple[Any, int, int]]]] = [(None, [])]
    total = 0
    try:
        for event in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            line = event.start_mark.line + 1
            if isinstance(event, yaml.CollectionStartEvent):
                open_nodes.append((event, []))
                node: tuple[Any, int, int] | None = None
            elif isinstance(event, yaml.CollectionEndEvent):
                start, children = open_nodes.pop()
                items = [child[0] for child in children]
                value = (
                    _mapping(items, start.start_mark.line + 1, file)
                    if isinstance(event, yaml.MappingEndEvent)
                    else items
                )
                node = anchors[start.anchor] = (
                    value,
                    1 + sum(child[1] for child in children),
                    1 + max((child[2] for child in children), default=0),
                )
            elif isinstance(event, yaml.ScalarEvent):
                node = anchors[event.anchor] = event.value, 1, 0
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise InputError(f"{file}, line {line}: the alias {quoted(event.anchor)} is not defined above.")
                node = anchors[event.anchor]
                total += node[1]
            else:
                continue
            total += 1
            if node:
                open_nodes[-1][1].append(node)
            if total > limits.YAML_NODES:
                raise InputError(
                    f"{file}, line {line}: more than {limits.YAML_NODES:,} values with aliases expanded, the limit."
                )
            if len(open_nodes) + (node[2] if node else 0) > limits.NESTING:
                raise InputError(f"{file}, line {line}: nested more than {limits.NESTING} deep, the limit.")
    except (yaml.YAMLError, UnicodeError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{file}, line {mark.line + 1}" if mark else file
        raise InputError(
            f"{place}: this is not valid YAML: {printable(getattr(error, 'problem', error), 200)}."
        ) from None
    documents = [node[0] for node in open_nodes[0][1] if node[0] != ""]
    if len(documents) != 1:
        raise InputError(f"{file}: expected one YAML document, found {len(documents)}.")
    return documents[0]
