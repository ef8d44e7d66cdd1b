"""Writes seeded JSON documents, half of them damaged, and what Python's json makes of each."""

import json
import random
import re
import struct
from pathlib import Path

CHARACTERS = 'ab /\\"\n\t\x00\x08\x0c\x1f\x7f\u00e9\u2028\uffff\U0001f600'
DAMAGE = [*'[]{},:"\\-+.eE0 \tu\x01', "", "\\u12", "null", "1e999"]


def text() -> str:
    return "".join(random.choices(CHARACTERS, k=random.choice([0, 1, 4, 30])))


def value(depth: int) -> object:
    size = random.randrange(5)
    if depth and random.random() < 0.4:
        return [value(depth - 1) for _ in range(size)]
    if depth and random.random() < 0.6:
        return {text(): value(depth - 1) for _ in range(size)}
    integer = random.getrandbits(random.choice([3, 63, 64, 200])) * random.choice([1, -1])
    real = random.choice([struct.unpack("d", random.randbytes(8))[0], random.randrange(9999) / 100, -0.0])
    return random.choice([integer, real, text(), random.choice([None, True, False, float("nan"), float("-inf")])])


def document() -> str:
    separators = random.choice([(",", ":"), (" ,\t", "\r: ")])
    whole = json.dumps(value(3), ensure_ascii=random.random() < 0.5, separators=separators)
    if random.random() < 0.5:
        return whole
    at = random.randrange(len(whole))
    return whole[:at] + random.choice(DAMAGE) + whole[at + random.randrange(2) :]


def answer(source: str) -> str:
    try:
        unescaped = json.dumps(json.loads(source), ensure_ascii=False)
    except ValueError:
        return "error"
    # An x++ string cannot hold half of a surrogate pair.
    return json.dumps(json.loads(re.sub("[\ud800-\udfff]", "\ufffd", unescaped)))


random.seed(1)
documents = [document() for _ in range(4000)]
Path("documents").write_bytes("".join(f"{source}\n" for source in documents).encode())
Path("answers").write_bytes("".join(f"{answer(source)}\n" for source in documents).encode())
