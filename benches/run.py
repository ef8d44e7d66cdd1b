#!/usr/bin/env python3
"""Builds the benchmarks, checks their answers, and measures xppc beside C, LuaJIT, node, CPython and xpp.

Each suite is measured, bounded and written apart. The status is 1 if a program fails, or if a given bound is passed.
"""

import argparse
import math
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import reporting
import tasks
from measuring import HERE, KERNELS, PATIENCE, SUITES, TWINS, Bench, Failure, Result, Suite

ROOT = HERE.parent
SPARE_KILOBYTES = 2048
"""What a program may use beyond its bound on memory, since the smallest C twins use next to none."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="programs to run (default: all)")
    parser.add_argument(
        "--suite", action="append", choices=[suite.name for suite in SUITES], help="a suite to run (default: all)"
    )
    parser.add_argument("--xppc", type=Path, help="the compiler (default: make a release build)")
    parser.add_argument("--xpp", default="xpp", help="the xpp 3.1.3 interpreter (default: from PATH)")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="keep the best of N runs (default: 5)")
    parser.add_argument("--skip", action="append", default=[], choices=[*TWINS, "xpp"], help="a peer")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="compare with C alone, at the full size alone")
    mode.add_argument("--compile-times", action="store_true", help="time the compiler alone")
    mode.add_argument("--write", action="store_true", help="rewrite the suites' figures in the docs and the README")
    bounds = parser.add_argument_group("bounds")
    for name, what in {
        "--mean": "the geometric mean of a suite's times over C's",
        "--worst": "each program's time over C's",
        "--memory": "each program's peak memory over C's, with 2 MB to spare",
    }.items():
        bounds.add_argument(name, type=float, default=math.inf, metavar="RATIO", help=f"on {what}")
    bounds.add_argument("--ahead", action="store_true", help="xppc must beat every peer on each program with a C twin")
    arguments = parser.parse_args()
    arguments.suites = [suite for suite in SUITES if not arguments.suite or suite.name in arguments.suite]
    known = [program.name for suite in arguments.suites for program in suite.programs()]
    for name in arguments.names:
        if name not in known:
            parser.error(f"no program is called {name}; choose from {', '.join(known)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if arguments.write and arguments.names:
        parser.error("--write needs whole suites: choose them with --suite")
    if arguments.ahead and arguments.quick:
        parser.error("--ahead needs the peers, which --quick leaves out")
    return arguments


def use_default_python_settings() -> None:
    """With PYTHONUNBUFFERED, for one, a Python program that prints a lot takes several times as long."""
    for name in list(os.environ):
        if name.startswith("PYTHON") and name not in ("PYTHONHOME", "PYTHONPATH"):
            del os.environ[name]


def find_peers(arguments: argparse.Namespace) -> dict[str, str]:
    commands = {"LuaJIT": "luajit", "node": "node", "CPython": sys.executable, "xpp": arguments.xpp}
    peers = {}
    for who, command in commands.items():
        if who in arguments.skip:
            continue
        if path := shutil.which(command):
            peers[who] = path
        else:
            print(f"Skipping {who}: `{command}` is not installed.", file=sys.stderr)
    return peers


def describe_setting(bench: Bench, runners: list[str]) -> str:
    """The hardware and the versions of the peers that ran."""

    def first_line(*command: str) -> str:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[0]

    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    tools = [first_line("cc", "--version")]
    if "LuaJIT" in runners:
        tools.append(first_line(bench.peers["LuaJIT"], "-v").split(" --")[0])
    if "node" in runners:
        tools.append(f"node {first_line(bench.peers['node'], '--version').lstrip('v')}")
    if "CPython" in runners:
        tools.append(f"CPython {platform.python_version()}")
    return (
        f"Measured on {model[1] if model else platform.machine()}, with {', '.join(tools)}.\n"
        f"Each time is the best of {bench.repeats} runs, or of as many as start within {PATIENCE:g} seconds."
    )


def progress(result: Result) -> str:
    ours, theirs = result.full["xppc"], result.full[result.baseline]
    others = (who for who in result.full if who not in ("xppc", result.baseline))
    peers = "".join(f", {who} {result.ratio(who):.2f}x" for who in others)
    return (
        f"{result.program.name:17} {result.ratio('xppc'):5.2f}x {result.baseline:7}"
        f" {ours.seconds:7.3f} s against {theirs.seconds:.3f},"
        f" {ours.kilobytes / 1024:6.1f} MB against {theirs.kilobytes / 1024:.1f}{peers}"
    )


def past_bounds(suite: Suite, results: list[Result], arguments: argparse.Namespace) -> list[str]:
    """What passes the bounds on the command line."""
    results = reporting.comparable(results)
    past = []
    if results and statistics.geometric_mean(result.ratio("xppc") for result in results) > arguments.mean:
        past.append(f"{suite.name} (mean)")
    for result in results:
        name, ours = result.program.name, result.full["xppc"]
        if result.ratio("xppc") > arguments.worst:
            past.append(f"{name} (time)")
        if ours.kilobytes > arguments.memory * result.full["C"].kilobytes + SPARE_KILOBYTES:
            past.append(f"{name} (memory)")
        if arguments.ahead:
            peers = (who for who in TWINS if who in result.full)
            past += [f"{name} (behind {who})" for who in peers if result.full[who].seconds < ours.seconds]
    return past


def report(bench: Bench, suite: Suite, results: list[Result], arguments: argparse.Namespace) -> None:
    """Prints a suite's figures, and perhaps writes them. The large programs and the tasks go with all the kernels."""
    hello = bench.hello()
    summary = reporting.summary(results, hello)
    if arguments.quick:
        print(f"\n{summary}\n", flush=True)
        return
    has_extras = suite == KERNELS and not arguments.names
    generated = bench.compile_times() if has_extras else {"Hello world": hello}
    chart = "performance.svg" if suite == KERNELS else f"performance-{suite.name}.svg"
    parts = [
        describe_setting(bench, reporting.runners(results)),
        summary,
        f"![Run time over C's, for each program]({chart})",
        reporting.figures(results, tasks.measure(bench) if has_extras else [], generated),
    ]
    text = "\n\n".join(parts)
    print(f"\n{text}\n", flush=True)
    if arguments.write:
        reporting.rewrite(ROOT / "docs" / "performance.md", suite.name, lambda _: text)
        (ROOT / "docs" / chart).write_text(reporting.chart(results))
        reporting.rewrite(ROOT / "README.md", "figures", lambda old: reporting.headline(old, suite, results, hello))


def run_suite(bench: Bench, suite: Suite, arguments: argparse.Namespace) -> list[str]:
    """Measures the chosen programs of a suite, and gives what failed or passed a bound."""
    chosen = [program for program in suite.programs() if program.name in arguments.names or not arguments.names]
    if not chosen:
        return []
    print(f"## {suite.title}\n", flush=True)
    results, failed = [], []
    for program in chosen:
        try:
            results.append(bench.measure(program, quick=arguments.quick))
            print(progress(results[-1]), flush=True)
        except Failure as failure:
            failed.append(f"{program.name} (failed)")
            print(f"{program.name}: {failure}", file=sys.stderr)
    if failed:
        return failed
    report(bench, suite, results, arguments)
    return past_bounds(suite, results, arguments)


def run(bench: Bench, arguments: argparse.Namespace) -> None:
    if arguments.compile_times:
        print(reporting.compiling([], bench.compile_times()))
    elif listed := [each for suite in arguments.suites for each in run_suite(bench, suite, arguments)]:
        raise Failure(f"Failed, or past a bound: {', '.join(listed)}")


def main() -> None:
    arguments = parse_arguments()
    use_default_python_settings()
    if not shutil.which("cc"):
        sys.exit("`cc` is not installed: it builds the timer, and the C twins that give the right answers.")
    peers = {} if arguments.quick or arguments.compile_times else find_peers(arguments)
    try:
        if arguments.xppc is None:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
        xppc = (arguments.xppc or ROOT / "target" / "release" / "xppc").resolve()
        with tempfile.TemporaryDirectory() as folder:
            run(Bench(Path(folder), xppc, peers, arguments.repeats), arguments)
    except (Failure, OSError, subprocess.CalledProcessError) as failure:
        sys.exit(str(failure))


if __name__ == "__main__":
    main()
