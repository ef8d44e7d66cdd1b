"""Checks the programs of many seeds, and saves those that fail as language cases."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing import Pool
from pathlib import Path
from typing import Callable, TypeVar

from . import print_xpp, reference
from .generate import generate
from .modes import MODES, Verdict, check
from .reduce import reduce
from .reference import Expected
from .tree import Node

Result = TypeVar("Result")


def for_seeds(function: Callable[[int], Result], seeds: range, jobs: int) -> Iterator[Result]:
    """The function's results, in the order of the seeds."""
    if jobs == 1:
        yield from map(function, seeds)
        return
    with Pool(jobs) as pool:
        yield from pool.imap(function, seeds, chunksize=4)


@dataclass(frozen=True)
class Campaign:
    xppc: str
    mode: str
    #: Where failing programs go.
    folder: Path
    reduces: bool

    def run(self, seeds: range, jobs: int) -> bool:
        """Reports each failure and then the totals, and says whether every program passed."""
        start = time.monotonic()
        failed = guards_reached = guards_failed = 0
        for seed, verdict in zip(seeds, for_seeds(self.try_seed, seeds, jobs)):
            guards_reached += verdict.guards_reached
            guards_failed += verdict.guards_failed
            if verdict.symptom:
                failed += 1
                print(f"seed {seed}: {verdict.symptom}: {verdict.detail}\n    {self.path(seed)}", flush=True)
        is_stressed = guards_failed > 0 or not MODES[self.mode].fails_guards
        if MODES[self.mode].fails_guards:
            print(f"guards: {guards_reached} reached, {guards_failed} failed")
        if not is_stressed:
            print("no guard was made to fail, so this mode has tested nothing")
        print(f"{len(seeds) / (time.monotonic() - start):.1f} programs a second")
        print(f"{len(seeds) - failed} passed, {failed} failed")
        return is_stressed and not failed

    def path(self, seed: int) -> Path:
        return self.folder / f"{self.mode}_{seed}.xpp"

    def judge(self, seed: int, program: Node, expected: Expected) -> Verdict:
        return check(self.xppc, MODES[self.mode], seed, print_xpp.source(program), expected)

    def try_seed(self, seed: int) -> Verdict:
        program, expected = generate(seed)
        verdict = self.judge(seed, program, expected)
        if not verdict.symptom:
            return verdict
        self.save(seed, program, expected, verdict)
        if self.reduces:
            symptom, status = verdict.symptom, expected.status

            def still_fails(smaller: Node) -> bool:
                outcome = reference.run(smaller)
                is_alike = not outcome.unfit and outcome.status in (0, status)
                return is_alike and self.judge(seed, smaller, outcome).symptom == symptom

            program = reduce(program, still_fails)
            expected = reference.run(program)
            reduced = self.judge(seed, program, expected)
            # A fault that comes and goes leaves the whole program as the case.
            if reduced.symptom:
                self.save(seed, program, expected, reduced)
                return reduced
        return verdict

    def save(self, seed: int, program: Node, expected: Expected, verdict: Verdict) -> None:
        path = self.path(seed)
        self.folder.mkdir(parents=True, exist_ok=True)
        comment = f":: Mode {self.mode}: {verdict.symptom}: {verdict.detail}\n"
        path.write_text(comment + print_xpp.source(program), encoding="utf-8")
        path.with_suffix(".out").write_bytes(expected.output)
        path.with_suffix(".status").unlink(missing_ok=True)
        if expected.status:
            path.with_suffix(".status").write_text(f"{expected.status}\n")
