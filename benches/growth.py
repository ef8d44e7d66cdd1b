#!/usr/bin/env python3
"""Lists the operations on strings, lists and dicts whose time grows faster than it should.

Each operation (operations.py) runs on a value of size N in each place where a value can live (places.py). One that
should cost O(1) runs N times, and any other once, so ten times the size should take about ten times as long, and a
hundred times means that something is quadratic. The program's answer is checked on every run.

Times are the child's CPU time. N rises until a run is long enough to measure, so a quadratic case stops early. A case
that looks too slow is measured again, for longer and several times, before it is listed.

The status is 1 if a case is listed, for its growth or because it failed.
"""

import argparse
import contextlib
import math
import os
import resource
import shlex
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from measuring import HERE, Failure
from operations import OPERATIONS, Operation
from places import PLACES, Place

SIZES = (3_000, 10_000, 30_000, 100_000, 300_000)
"""The values of 10 N. At the last, even copying one byte for each character on each pass takes a second."""
TIME_LIMIT = 10
"""The CPU seconds after which a run is stopped."""


@dataclass(frozen=True)
class Look:
    """How closely to measure, and which ratios of the two times decide. One between them needs the next look."""

    seconds: float
    """N rises until a run takes this long."""
    repeats: int
    passes_up_to: float
    fails_above: float


# A ratio is not quite 10 or 100: work that is linear lowers it, and outgrowing the processor's caches raises it.
LOOKS = (
    Look(seconds=0.02, repeats=1, passes_up_to=15, fails_above=math.inf),
    Look(seconds=0.1, repeats=2, passes_up_to=15, fails_above=55),
    Look(seconds=0.6, repeats=3, passes_up_to=35, fails_above=35),
)


@dataclass(frozen=True)
class Case:
    operation: Operation
    place: Place

    @property
    def name(self) -> str:
        return f"{self.operation.subject.name}: {self.operation.name} [{self.place.name}]"

    @property
    def program(self) -> str:
        return self.place.program(self.operation)


class Timer:
    """Builds one case in a folder of its own, and times it."""

    def __init__(self, case: Case, compiler: list[str], folder: Path) -> None:
        self.operation, self.executable = case.operation, folder / "case"
        self.times: dict[int, list[float]] = {}
        source = folder / "case.xpp"
        source.write_text(case.program, encoding="utf-8")
        command = [*compiler, "--dialect", self.operation.subject.dialect, str(source), "-o", str(self.executable)]
        built = subprocess.run(command, capture_output=True, text=True, check=False)
        if built.returncode != 0:
            raise Failure(f"does not compile: {built.stderr.strip()}")

    def run(self, size: int) -> float:
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as output:
            given.write(f"{size}\n{self.operation.passes(size)}\n".encode())
            given.seek(0)
            child = subprocess.Popen([self.executable], stdin=given, stdout=output, stderr=output)
            with contextlib.suppress(ProcessLookupError):
                resource.prlimit(child.pid, resource.RLIMIT_CPU, (TIME_LIMIT, TIME_LIMIT + 1))
            _, status, usage = os.wait4(child.pid, 0)
            child.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            printed = output.read(300).decode(errors="replace")
        if child.returncode == -signal.SIGXCPU:
            raise Failure(f"takes more than {TIME_LIMIT} s at {size:,}")
        if child.returncode != 0:
            raise Failure(f"ends with status {child.returncode} at {size:,}: {printed.strip()}")
        if printed != (answer := self.operation.answer(size)):
            raise Failure(f"prints {printed!r} at {size:,}, not {answer!r}")
        return usage.ru_utime + usage.ru_stime

    def best(self, size: int, repeats: int) -> float:
        """Runs from an earlier look count."""
        times = self.times.setdefault(size, [])
        while len(times) < repeats:
            times.append(self.run(size))
        return min(times)

    def measure(self, look: Look) -> tuple[int, float, float]:
        """Gives N, and the seconds at N and at 10 N."""
        for size in SIZES:
            # At a small size the evaluator's time for a pass would hide that of a copy.
            if self.best(size, 1) >= look.seconds * (1 if size >= 30_000 else 3):
                break
        return size // 10, self.best(size // 10, look.repeats), self.best(size, look.repeats)


def examine(case: Case, compiler: list[str]) -> tuple[bool, str]:
    """Whether the case passes, and what was seen."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            timer = Timer(case, compiler, Path(folder))
            for look in LOOKS:
                size, short, long = timer.measure(look)
                ratio = long / max(short, 1e-4)
                passes = ratio <= look.passes_up_to
                if passes or ratio > look.fails_above:
                    break
    except Failure as failure:
        return False, str(failure)
    times = f"{short * 1e3:.1f} ms at {size:,}, {long * 1e3:.1f} ms at {10 * size:,}"
    return passes, f"{ratio:.0f}x ({times}); each use should be {case.operation.cost.value}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    release = HERE.parent / "target" / "release" / "xppc"
    parser.add_argument("--xppc", type=Path, default=release, help="the compiler (default: target/release/xppc)")
    parser.add_argument("--flags", default="", help="more flags for xppc, as in --flags=-O0")
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="TEXT",
        help="only the cases whose name, such as `list: psh [field]`, contains this; repeat it to narrow further",
    )
    parser.add_argument(
        "--jobs", type=int, default=len(os.sched_getaffinity(0)), help="cases to run at once (default: one a core)"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--verbose", action="store_true", help="also show the times of the cases that pass")
    mode.add_argument("--show", action="store_true", help="print the programs, which read N and the number of passes")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    if not arguments.show and not (arguments.xppc.is_file() and os.access(arguments.xppc, os.X_OK)):
        parser.error(f"there is no compiler at {arguments.xppc}; run `cargo build --release`, or give --xppc")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    cases = [Case(op, place) for op in OPERATIONS for place in PLACES[op.subject.dialect] if place.suits(op)]
    cases = [case for case in cases if all(text in case.name for text in arguments.only)]
    if not cases:
        sys.exit("No case has such a name.")
    if arguments.show:
        print("\n".join(f":: {case.name}\n{case.program}" for case in cases))
        return
    compiler = [str(arguments.xppc.resolve()), *shlex.split(arguments.flags)]
    listed = 0
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = pool.map(lambda case: (case, *examine(case, compiler)), cases)
        for case, passes, seen in results:
            listed += not passes
            if arguments.verbose or not passes:
                print(f"{'ok  ' if passes else 'FAIL'} {case.name}: {seen}", flush=True)
    print(f"{len(cases) - listed} passed, {listed} failed")
    sys.exit(1 if listed else 0)


if __name__ == "__main__":
    main()
