"""Jobs that have no C twin: Python statements beside the xpp interpreter, and the word counter beside CPython."""

import os
import random
import sys
from dataclasses import dataclass

from measuring import HERE, Bench, Run

SCOPE = "vars['scope']['evl.main']"
EVL_LOOPS = {
    "do nothing": 'rep 10000 { evl "pass" }',
    "add 1 to a variable": f"var n 0\nrep 10000 {{ evl \"{SCOPE}['n'] += 1\" }}\nprt n",
    "print a line": "rep 10000 { evl \"print('a line')\" }",
    "each have different code": 'var n 0\n:step n\n    evl "x = $(n)"\n    ret (n + 1)\nrep 10000 { jmp step n ?n }',
    "append to one list": f'new "list" ?items\nrep 10000 {{ evl "{SCOPE}[\'items\'].append(1)" }}\nprt items',
}

WORD_COUNTER = """\
import sys
lines = words = characters = 0
for line in sys.stdin:
    lines += 1
    words += len(line.split())
    characters += len(line)
print(lines, words, characters)
"""
TEXT_MEGABYTES = 200


@dataclass(frozen=True)
class Task:
    """One job, as xppc and one peer did it."""

    title: str
    peer: str
    runs: dict[str, Run]


def evl_loops(bench: Bench) -> list[Task]:
    # Not a launcher from PATH, which the interpreter is spared too.
    os.environ.setdefault("XPP_PYTHON", sys.executable)
    tasks = []
    for title, text in EVL_LOOPS.items():
        source = bench.folder / "evl.xpp"
        source.write_text(text + "\n")
        ours = [str(bench.build(source, timed=False).path)]
        runs = bench.race({"xpp": [bench.peers["xpp"], str(source)], "xppc": ours})
        tasks.append(Task(f"10,000 `evl` statements that {title}", "xpp", runs))
    return tasks


def word_counter(bench: Bench) -> Task:
    choose = random.Random(1)
    words = ["".join(choose.choices("etaoinshrdlu", k=choose.randint(1, 9))) for _ in range(5_000)]
    page = "".join(" ".join(choose.choices(words, k=choose.randint(0, 19))) + "\n" for _ in range(20_000))
    text = bench.folder / "text.txt"
    with text.open("w") as file:
        while file.tell() < TEXT_MEGABYTES * 10**6:
            file.write(page)
    ours = [str(bench.build(HERE.parent / "examples" / "words.xpp", timed=False).path)]
    runs = bench.race({"CPython": [sys.executable, "-c", WORD_COUNTER], "xppc": ours}, text)
    return Task(f"`examples/words.xpp` on {TEXT_MEGABYTES} MB of ASCII", "CPython", runs)


def measure(bench: Bench) -> list[Task]:
    """Each job whose peer is wanted."""
    counted = [word_counter(bench)] if "CPython" in bench.peers else []
    return counted + (evl_loops(bench) if "xpp" in bench.peers else [])
