"""The findings as figures and one HTML page that stands alone."""

import base64
from html import escape
from pathlib import Path

from parflow.results import figures
from parflow.results.tables import Row, shown
from parflow.verification.findings import Findings
from parflow.version import VERSION

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; margin: 1rem 0; font-size: 13px }
th, td { padding: .15rem .6rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
img { max-width: 100% } .ok { color: #17703f } .MISS { color: #b3202c; font-weight: bold }
"""


def _table(rows: list[Row]) -> str:
    head = "".join(f"<th>{escape(key)}</th>" for key in rows[0])
    body = "".join(
        f'<tr class="{row.get("verdict", "")}">'
        + "".join(f"<td>{escape(shown(value))}</td>" for value in row.values())
        + "</tr>\n"
        for row in rows
    )
    return f"<table><tr>{head}</tr>\n{body}</table>"


def write(done: dict[str, Findings], folder: Path) -> Path:
    checks = [check for findings in done.values() for check in findings.checks]
    parts = [
        f"<h1>Verification of parflow {VERSION}</h1>",
        f"<p>{sum(check.is_met for check in checks)} of {len(checks)} checks met.</p>",
    ]
    for name, findings in done.items():
        parts += [f"<h2>{name}: {escape(findings.title)}</h2>", _table(findings.rows())]
        for stem, draw in findings.figures.items():
            figures.save(draw(), folder / f"{stem}.png")
            picture = base64.b64encode((folder / f"{stem}.png").read_bytes()).decode()
            parts.append(f'<img alt="{stem}" src="data:image/png;base64,{picture}">')
        parts += [f"<details><summary>All values</summary>{_table(rows)}</details>" for rows in findings.tables]
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>parflow '
        f"verification</title><style>{_STYLE}</style>"
    )
    (folder / "report.html").write_text("\n".join([head, *parts, "</html>\n"]), encoding="utf-8")
    return folder / "report.html"
