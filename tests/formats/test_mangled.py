"""A mangled file gives a result or exit code 2, never a traceback or a hang."""

import os
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import parflow
from support import ROOT, menagerie

EXAMPLES = int(os.environ.get("MANGLED_EXAMPLES", 60))
NUMBERS = b"0 -1 1e308 1e-308 1e30 1e-30 nan inf 1,5 1e999 99999999999999999999"
WORDS = NUMBERS + b' true null [] {} [[ *a &a << "" " \' # = \\ \xff \x00 .. / adan'
TOKEN = re.compile(rb"[\w.+-]+|\s+|.", re.S)


@st.composite
def mangled(draw, data):
    tokens = TOKEN.findall(data)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(tokens)))
        span = draw(st.sampled_from([1, 1, 1, 1, 0, 2, 9, 10**6]))
        word = st.sampled_from(WORDS.split()) | st.sampled_from(tokens or [b""]) | st.binary(max_size=3)
        tokens[at : at + span] = [draw(word)]
    return b"".join(tokens)


@pytest.mark.parametrize(
    ("case", "file"),
    [
        *(("case.toml", name) for name in ("case.toml", "vessels.csv", "outlets.csv", "inflow-1.csv", "profiles.csv")),
        ("book.toml", "book.xlsx"),
        ("fork.yaml", "fork.yaml"),
        ("fork.yaml", "fork_inlet.dat"),
        ("fork-v1.yml", "fork-v1.yml"),
        ("fork.in", "fork.in"),
        ("fork.json", "fork.json"),
    ],
)
def test_a_mangled_file(cli, case, file):
    shutil.copytree(ROOT / "tests/data/imports", ".", dirs_exist_ok=True)
    network = menagerie()
    network.set_profile("vein", [0, 1], p_ext=[0, 100], radius=[0.005, 0.004])
    Path("book.toml").write_text(parflow.save_case(network, ".").read_text().replace("vessels.csv", "book.xlsx"))
    book = openpyxl.Workbook()
    for line in Path("vessels.csv").read_text().splitlines():
        book.active.append(line.split(","))
    book.save("book.xlsx")
    cli("check", case)

    @settings(max_examples=EXAMPLES)
    @given(mangled(Path(file).read_bytes()))
    def survives(data):
        Path(file).write_bytes(data)
        assert cli("check", case, code=None).code in (0, 2)

    survives()
