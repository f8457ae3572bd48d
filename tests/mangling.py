"""Seeded damage to a file."""

import os
import re

from hypothesis import strategies as st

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
