#!/usr/bin/env python3
"""Builds the benchmarks, checks their answers, and measures xppc beside C, LuaJIT, CPython and xpp."""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import reporting
import tasks
from measuring import HERE, PATIENCE, Bench, Failure, Result, programs

ROOT = HERE.parent


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="programs to run (default: all)")
    parser.add_argument("--xppc", type=Path, help="the compiler (default: make a release build)")
    parser.add_argument("--xpp", default="xpp", help="the xpp 3.1.3 interpreter (default: from PATH)")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="keep the best of N runs (default: 5)")
    parser.add_argument("--skip", action="append", default=[], choices=["LuaJIT", "CPython", "xpp"], help="a peer")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="compare with C alone, at the full size alone")
    mode.add_argument("--compile-times", action="store_true", help="time the compiler alone")
    mode.add_argument("--write", action="store_true", help="rewrite the figures in the docs and the README")
    arguments = parser.parse_args()
    known = [program.name for program in programs()]
    for name in arguments.names:
        if name not in known:
            parser.error(f"no program is called {name}; choose from {', '.join(known)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def use_default_python_settings() -> None:
    """With PYTHONUNBUFFERED, for one, a Python program that prints a lot takes several times as long."""
    for name in list(os.environ):
        if name.startswith("PYTHON") and name not in ("PYTHONHOME", "PYTHONPATH"):
            del os.environ[name]


def find_peers(arguments: argparse.Namespace) -> dict[str, str]:
    peers = {}
    for who, command in {"LuaJIT": "luajit", "CPython": sys.executable, "xpp": arguments.xpp}.items():
        if who in arguments.skip:
            continue
        if path := shutil.which(command):
            peers[who] = path
        else:
            print(f"Skipping {who}: `{command}` is not installed.", file=sys.stderr)
    return peers


def describe_setting(bench: Bench) -> str:
    """The hardware and the peers' versions."""

    def first_line(*command: str) -> str:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()[0]

    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    tools = [first_line("cc", "--version"), f"CPython {platform.python_version()}"]
    if "LuaJIT" in bench.peers:
        tools.append(first_line(bench.peers["LuaJIT"], "-v").split(" --")[0])
    return (
        f"Measured on {model[1] if model else platform.machine()}, with {', '.join(tools)}.\n"
        f"Each time is the best of {bench.repeats} runs, or of as many as start within {PATIENCE:g} seconds."
    )


def summary(result: Result) -> str:
    ours, theirs = result.full["xppc"], result.full[result.baseline]
    return (
        f"{result.program.name:17} {result.ratio('xppc'):5.2f}x {result.baseline:7}"
        f" {ours.seconds:7.3f} s against {theirs.seconds:.3f},"
        f" {ours.kilobytes / 1024:6.1f} MB against {theirs.kilobytes / 1024:.1f}"
    )


def run(bench: Bench, arguments: argparse.Namespace) -> None:
    if arguments.compile_times:
        print(reporting.compiling([], bench.compile_times()))
        return
    results, failed = [], []
    for program in programs():
        if program.name in arguments.names or not arguments.names:
            try:
                results.append(bench.measure(program, quick=arguments.quick))
                print(summary(results[-1]), flush=True)
            except Failure as failure:
                failed.append(program.name)
                print(f"{program.name}: {failure}", file=sys.stderr)
    if failed:
        raise Failure(f"failed: {', '.join(failed)}")
    if arguments.quick:
        print(f"Geometric mean over C: {reporting.mean(results, 'xppc')}")
        return
    generated = bench.compile_times()
    others = [] if arguments.names else tasks.measure(bench)
    text = reporting.figures(results, others, generated, describe_setting(bench))
    print(f"\n{text}")
    if arguments.write:
        reporting.rewrite(ROOT / "docs" / "performance.md", text)
        (ROOT / "docs" / "performance.svg").write_text(reporting.chart(results))
        reporting.rewrite(ROOT / "README.md", reporting.headline(results, generated))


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
