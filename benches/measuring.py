"""Builds and times the programs, and checks their answers."""

import csv
import hashlib
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

import large

HERE = Path(__file__).resolve().parent
PATIENCE = 3.0
"""A command is not run again once it has used this many seconds."""
TWINS = {"LuaJIT": ".lua", "node": ".js", "CPython": ".py"}
"""The peers that run a twin's source, and its suffix."""
HELLO = 'prt "Hello, world!"\n'


class Failure(Exception):
    """A command failed, or gave the wrong answer."""


@dataclass(frozen=True)
class Program:
    """A row of sizes.tsv. `tenth` is the size with about a tenth of the work of `full`, if one is given."""

    source: Path
    small: int
    tenth: Optional[int]
    full: int
    interpreter: bool
    """Whether xpp 3.1.3 can run it."""

    @property
    def name(self) -> str:
        return self.source.stem


@dataclass(frozen=True)
class Run:
    """The best time of one command, its peak memory, and a digest of what it printed."""

    seconds: float
    kilobytes: int
    answer: str


@dataclass(frozen=True)
class Build:
    """An executable, and what making it cost."""

    path: Path
    seconds: float
    size: int


@dataclass
class Result:
    """One program's figures. Runs are keyed by who ran: xppc, C, one of TWINS, or xpp."""

    program: Program
    baseline: str
    """C, or CPython for a program with no C twin. Its answer is the right one."""
    builds: dict[str, Build] = field(default_factory=dict)
    full: dict[str, Run] = field(default_factory=dict)
    tenth: dict[str, Run] = field(default_factory=dict)
    small: dict[str, Run] = field(default_factory=dict)

    def ratio(self, who: str) -> float:
        """Time at the full size, over the baseline's."""
        return self.full[who].seconds / self.full[self.baseline].seconds

    def memory_ratio(self) -> float:
        """xppc's peak memory at the full size, over the baseline's."""
        return self.full["xppc"].kilobytes / self.full[self.baseline].kilobytes


@dataclass(frozen=True)
class Suite:
    """A folder of programs whose figures are given apart, and the table of their sizes."""

    name: str
    title: str
    folder: Path
    sizes: Path

    def programs(self) -> list[Program]:
        with self.sizes.open(newline="") as table:
            return [
                Program(
                    self.folder / row["program"],
                    int(row["small"]),
                    int(row["tenth"]) if "tenth" in row else None,
                    int(row["full"]),
                    row.get("interpreter") == "yes",
                )
                for row in csv.DictReader(table, delimiter="\t")
            ]


KERNELS = Suite("kernels", "Loop kernels", HERE / "programs", HERE / "sizes.tsv")
EVERYDAY = Suite("everyday", "Everyday programs", HERE / "everyday", HERE / "everyday" / "sizes.tsv")
HELD_OUT = Suite("held-out", "Held-out programs", HERE / "held_out", HERE / "held_out" / "sizes.tsv")
SUITES = [KERNELS, EVERYDAY, HELD_OUT]


class Bench:
    """Runs commands in a scratch folder. `peers` maps those of TWINS and xpp that are wanted to their commands."""

    def __init__(self, folder: Path, xppc: Path, peers: dict[str, str], repeats: int) -> None:
        self.folder, self.xppc, self.peers, self.repeats = folder, xppc, peers, repeats
        self.launcher = folder / "measure"
        subprocess.run(["cc", "-O2", "-o", self.launcher, HERE / "measure.c"], check=True)

    def run_once(self, command: list[str], given: int | Path) -> Run:
        """Standard input is a size, or a file."""
        if isinstance(given, int):
            size, given = given, self.folder / "size.txt"
            given.write_text(f"{size}\n")
        report, output = self.folder / "report.txt", self.folder / "output.txt"
        with given.open("rb") as stdin, output.open("wb") as stdout:
            done = subprocess.run(
                [str(self.launcher), str(report), *command],
                stdin=stdin,
                stdout=stdout,
                stderr=subprocess.PIPE,
                check=False,
            )
        if done.returncode != 0:
            problem = done.stderr.decode(errors="replace")
            raise Failure(f"`{' '.join(command)}` ended with status {done.returncode}\n{problem}")
        seconds, kilobytes = report.read_text().split()
        return Run(float(seconds), int(kilobytes), hashlib.sha256(output.read_bytes()).hexdigest())

    def race(self, commands: dict[str, list[str]], given: int | Path = 0) -> dict[str, Run]:
        """Runs the commands in turns, so that a busy spell slows all alike. All must print what the first does."""
        runs: dict[str, list[Run]] = {who: [] for who in commands}
        first = next(iter(commands))
        for _ in range(self.repeats):
            for who, command in commands.items():
                if sum(run.seconds for run in runs[who]) < PATIENCE:
                    runs[who].append(self.run_once(command, given))
                    if runs[who][-1].answer != runs[first][0].answer:
                        raise Failure(f"{who} and {first} print different answers, given {given}")
        return {who: min(tries, key=lambda run: run.seconds) for who, tries in runs.items()}

    def build(self, source: Path, *, timed: bool = True) -> Build:
        path = self.folder / f"{source.stem}-{source.suffix[1:]}"
        command = [str(self.xppc), str(source), "-o", str(path)]
        if source.suffix == ".c":
            # Fusing a multiplication with an addition, the default on aarch64, changes float answers.
            command = ["cc", "-O2", "-ffp-contract=off", *command[1:], "-lm"]
        run = self.race({"compiler": command})["compiler"] if timed else self.run_once(command, 0)
        return Build(path, run.seconds, path.stat().st_size)

    def measure(self, program: Program, *, quick: bool) -> Result:
        """With `quick`, only xppc and the baseline run, and only at the full size."""
        c, python = program.source.with_suffix(".c"), program.source.with_suffix(".py")
        result = Result(program, "C" if c.exists() else "CPython")
        cpython = [self.peers.get("CPython", sys.executable), str(python)]
        if c.exists():
            result.builds["C"] = self.build(c, timed=not quick)
        result.builds["xppc"] = self.build(program.source, timed=not quick)
        pair = {
            result.baseline: [str(result.builds["C"].path)] if c.exists() else cpython,
            "xppc": [str(result.builds["xppc"].path)],
        }
        everyone = dict(pair)
        for who, suffix in TWINS.items():
            if who in self.peers and (twin := program.source.with_suffix(suffix)).exists():
                everyone[who] = [self.peers[who], str(twin)]
        result.full = self.race(everyone, program.full)
        if quick:
            return result
        if program.tenth is not None:
            result.tenth = self.race(pair, program.tenth)
        if "xpp" in self.peers and program.interpreter:
            pair["xpp"] = [self.peers["xpp"], str(program.source)]
        result.small = self.race(pair, program.small)
        return result

    def hello(self) -> Build:
        source = self.folder / "hello.xpp"
        source.write_text(HELLO)
        return self.build(source)

    def compile_times(self) -> dict[str, Build]:
        """Builds hello world and two large programs. Each must print what its unoptimised build does."""
        sources = {
            "Hello world": HELLO,
            "10,000 lines, 1,000 sections": large.program(1_000),
            "100,000 lines, 10,000 sections": large.program(10_000),
        }
        builds = {}
        for number, (title, text) in enumerate(sources.items()):
            source = self.folder / f"generated{number}.xpp"
            source.write_text(text)
            builds[title] = self.build(source)
            plain = [str(self.xppc), "run", "-O0", str(source)]
            if self.run_once([str(builds[title].path)], 7).answer != self.run_once(plain, 7).answer:
                raise Failure(f"{title}: the answer changes with -O0")
        return builds
