#!/usr/bin/env python3
"""Lists the shapes of large program (shapes.py) that cost too much to compile.

Each is compiled at its own size, at ten times that, and with a dozen computed statements added. Each executable of
the first and last kinds must print what its unoptimised build does. Times are CPU time, over all threads.

The status is 1 if a shape passes one of the bounds below, or fails.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measuring import HERE, Bench, Failure
from reporting import table
from shapes import SHAPES, with_statements

MOST_SECONDS = 1.0
MOST_MEMORY = 300
MOST_SIZE = 3.0
"""Megabytes, as is the memory, besides the evaluator's."""
MOST_GROWTH = 15.0
"""How much longer ten times the program may take."""
MOST_FOR_STATEMENTS = 2.0
"""How much longer a program may take with the computed statements, besides what the evaluator takes to link."""
STATEMENTS = 12


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory: float
    size: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.memory:.0f} MB, {self.size:.1f} MB"


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(bench: Bench, text: str, given: str | None) -> Cost:
    """What compiling a program costs. With an input, its answer is checked."""
    source, app, stdin = bench.folder / "shape.xpp", bench.folder / "shape", bench.folder / "input.txt"
    source.write_text(text)
    tries = []
    for _ in range(bench.repeats):
        before = cpu_seconds()
        run = bench.run_once([str(bench.xppc), str(source), "-o", str(app)], 0)
        tries.append(Cost(cpu_seconds() - before, run.kilobytes / 1024, app.stat().st_size / 2**20))
    if given is not None:
        stdin.write_text(given)
        plain = [str(bench.xppc), "run", "-O0", str(source)]
        if bench.run_once([str(app)], stdin).answer != bench.run_once(plain, stdin).answer:
            raise Failure("the answer changes with -O0")
    return min(tries, key=lambda each: each.seconds)


def measure(bench: Bench, name: str, evaluator: Cost) -> tuple[list[str], bool]:
    """A shape's row of the table, and whether it is within the bounds."""
    text = SHAPES[name](1)
    has_statements = "@typed" in text
    statement = "var extra 1\n"
    plain = cost(bench, text, f"{statement if has_statements else ''}20\n")
    tenfold = cost(bench, SHAPES[name](10), None)
    computed = plain if has_statements else cost(bench, with_statements(text, STATEMENTS), f"{statement}20\n")
    growth, more = tenfold.seconds / plain.seconds, computed.seconds / (plain.seconds + evaluator.seconds)
    size = plain.size - (evaluator.size if has_statements else 0)
    is_small = plain.seconds <= MOST_SECONDS and plain.memory <= MOST_MEMORY and size <= MOST_SIZE
    row = [name, str(plain), f"{tenfold} ({growth:.1f}x)", f"{computed} ({more:.1f}x)"]
    return row, is_small and growth <= MOST_GROWTH and more <= MOST_FOR_STATEMENTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="shapes to compile (default: all)")
    parser.add_argument("--xppc", type=Path, help="the compiler (default: make a release build)")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="keep the best of N runs (default: 3)")
    arguments = parser.parse_args()
    if not set(arguments.names) <= set(SHAPES):
        parser.error(f"choose from {', '.join(SHAPES)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.xppc is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
    xppc = (arguments.xppc or HERE.parent / "target" / "release" / "xppc").resolve()
    listed = []
    print(table(["Shape", "Time, memory and size", "Ten times as large", "With computed statements"], []))
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), xppc, {}, arguments.repeats)
        evaluator = cost(bench, "read ?typed\nrep 1 typed\n", None)
        for name in arguments.names or SHAPES:
            try:
                row, is_within = measure(bench, name, evaluator)
            except Failure as failure:
                row, is_within = [name, str(failure), "", ""], False
            print(f"| {' | '.join(row)} |", flush=True)
            if not is_within:
                listed.append(name)
    if listed:
        sys.exit(f"Past a bound: {', '.join(listed)}")


if __name__ == "__main__":
    main()
