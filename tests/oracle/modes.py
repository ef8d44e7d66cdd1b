"""The ways to build and run a program, and the comparison with what it must do."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from random import Random

from .reference import Expected

#: Long enough for an emulator on a busy machine. It is there to end hangs, not to measure.
SECONDS = 60
GUARDS = re.compile(r"^guards: (\d+) reached, (\d+) failed$", re.MULTILINE)


@dataclass(frozen=True)
class Mode:
    flags: tuple[str, ...] = ()
    #: What runs the executable.
    runner: tuple[str, ...] = ()
    collects: bool = False
    fails_guards: bool = False

    def environments(self, seed: int) -> list[dict[str, str]]:
        """The variables to set, for each run of one executable."""
        if not self.fails_guards:
            return [{"XPPC_STRESS_COLLECT": "1"} if self.collects else {}]
        random = Random(seed)
        every = [1, 2, random.randint(3, 12), random.randint(13, 200)]
        each = [1, 2, random.randint(3, 9), random.randint(10, 40)]
        return [{"XPPC_STRESS_GUARD": str(n)} for n in every] + [{"XPPC_STRESS_EACH_GUARD": str(n)} for n in each]


MODES = {
    "plain": Mode(),
    "unoptimised": Mode(("-O0",)),
    "aarch64": Mode(("--target", "aarch64"), runner=("qemu-aarch64",)),
    "checking": Mode(("--checking-runtime",)),
    "collect": Mode(("--checking-runtime",), collects=True),
    "guards": Mode(("--checking-runtime", "--stress-guards"), fails_guards=True),
}


@dataclass
class Verdict:
    #: What went wrong, in words that stay the same while the program is reduced. Empty if nothing did.
    symptom: str = ""
    detail: str = ""
    #: The most distinct guards that one run reached, and that one run made fail.
    guards_reached: int = 0
    guards_failed: int = 0


@dataclass
class Process:
    #: None if it ran out of time, and negative if a signal ended it.
    status: int | None
    output: bytes
    errors: str


def execute(command: Sequence[str], folder: Path, variables: dict[str, str] | None = None) -> Process:
    """Runs a command. Its output goes to a file, lest a program that never stops printing should fill the memory."""
    with tempfile.TemporaryFile() as output:
        try:
            ended = subprocess.run(
                command,
                cwd=folder,
                env={**os.environ, **(variables or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            return Process(None, b"", "")
        output.seek(0)
        return Process(ended.returncode, output.read(1 << 24), ended.stderr.decode(errors="replace"))


def build(xppc: str, source: str, flags: Sequence[str], folder: Path) -> Process:
    """Compiles to `main` in the folder."""
    (folder / "main.xpp").write_text(source, encoding="utf-8")
    return execute([xppc, "main.xpp", "--dialect", "xpp3", "-o", "main", *flags], folder)


def first_line(text: str) -> str:
    return text.strip().partition("\n")[0][:200]


def difference(ran: Process, expected: Expected) -> tuple[str, str]:
    """The symptom and the detail of a run that went wrong."""
    if ran.status is None:
        return "it does not end", ""
    if ran.status != expected.status:
        return f"status {ran.status} instead of {expected.status}", first_line(GUARDS.sub("", ran.errors))
    for number, (got, wanted) in enumerate(zip_longest(ran.output.split(b"\n"), expected.output.split(b"\n")), 1):
        if got != wanted:
            start = max(len(os.path.commonprefix([got or b"", wanted or b""])) - 30, 0)
            shown = [
                "nothing" if line is None else repr(line[start : start + 80].decode(errors="replace"))
                for line in (got, wanted)
            ]
            return "wrong output", f"line {number} has {shown[0]} instead of {shown[1]}"
    return "", ""


def check(xppc: str, mode: Mode, seed: int, source: str, expected: Expected) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="xppc-oracle-") as name:
        folder, verdict = Path(name), Verdict()
        compiled = build(xppc, source, mode.flags, folder)
        if compiled.status != 0:
            reason = " ".join(compiled.errors.split())[:300]
            return Verdict(f"xppc ends with status {compiled.status}", reason)
        for variables in mode.environments(seed):
            ran = execute([*mode.runner, "./main"], folder, variables)
            verdict.symptom, detail = difference(ran, expected)
            if verdict.symptom:
                verdict.detail = " ".join([detail, *(f"({key}={value})" for key, value in variables.items())]).strip()
                break
            for reached, failed in GUARDS.findall(ran.errors):
                verdict.guards_reached = max(verdict.guards_reached, int(reached))
                verdict.guards_failed = max(verdict.guards_failed, int(failed))
        return verdict
