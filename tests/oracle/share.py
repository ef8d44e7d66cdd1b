"""Measures how much of the programs' time is spent in typed code, as instructions that callgrind counts.

An instruction of the runtime counts for the compiled function that called it, directly or not. What generic code
spends on printing is kept apart: that is mostly the state that a program shows after its loops.
"""

from __future__ import annotations

import re
import statistics
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

from . import print_xpp
from .campaign import for_seeds
from .generate import generate
from .modes import build, execute

#: The names that xppc gives to compiled functions, with the `'2` by which callgrind marks a recursion.
COMPILED = re.compile(r"\.(typed|checked|loop|generic)\d+(\.b\d+)?(\.alt)*('\d+)?$")
TYPED, GENERIC, PRINTING, OTHER = PARTS = ("typed code", "generic code", "its printing", "start-up and exit")


def part_of(function: str) -> str | None:
    found = COMPILED.search(function)
    return found and (GENERIC if found[1] == "generic" else TYPED)


def attribute(profile: str) -> Counter[str]:
    """Divides the instructions of a profile, in callgrind's format with nothing compressed."""
    counts: Counter[str] = Counter()
    total, caller, callee, is_call, prints = 0, None, None, False, False
    for line in profile.splitlines():
        key, _, rest = line.partition("=")
        if key == "fn":
            caller = part_of(rest)
        elif key == "cfn":
            callee, prints = part_of(rest), rest.startswith("xpp_print")
        elif key == "calls":
            is_call = True
        elif line[:1].isdigit():
            # After `calls=`, the cost is that of the whole call.
            cost = int([*line.split(), "0"][1])
            total += 0 if is_call else cost
            if caller and not (is_call and callee):
                counts[PRINTING if is_call and prints and caller == GENERIC else caller] += cost
            is_call = False
    counts[OTHER] = total - sum(counts.values())
    return counts


def measure(xppc: str, seed: int) -> Counter[str] | None:
    """None if the program does not compile, or ends with the wrong status."""
    program, expected = generate(seed)
    with tempfile.TemporaryDirectory(prefix="xppc-oracle-") as name:
        folder = Path(name)
        compiled = build(xppc, print_xpp.source(program), ["-g"], folder)
        options = ["--callgrind-out-file=profile", "--compress-strings=no", "--compress-pos=no"]
        ran = compiled if compiled.status else execute(["valgrind", "--tool=callgrind", *options, "./main"], folder)
        if compiled.status or ran.status != expected.status:
            return None
        return attribute((folder / "profile").read_text(errors="replace"))


def report(xppc: str, seeds: range, jobs: int) -> bool:
    """Prints the shares, and says whether every program could be measured."""
    programs = []
    for seed, measured in zip(seeds, for_seeds(partial(measure, xppc), seeds, jobs)):
        if measured:
            programs.append(measured)
        else:
            print(f"seed {seed} fails, and is left out")
    if not programs:
        return False
    totals = [sum(counts.values()) for counts in programs]
    print(f"{len(programs)} programs, with a median of {statistics.median(totals):,.0f} instructions")
    print(f"{'':20}{'of all':>8}{'mean':>8}{'median':>8}")
    for part in PARTS:
        shares = [counts[part] / total for counts, total in zip(programs, totals)]
        pooled = sum(counts[part] for counts in programs) / sum(totals)
        print(f"{part:20}{pooled:8.1%}{statistics.mean(shares):8.1%}{statistics.median(shares):8.1%}")
    return len(programs) == len(seeds)
