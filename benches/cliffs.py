#!/usr/bin/env python3
"""Makes harmless edits to the everyday programs, and lists those that slow a program by more than half.

Each figure is the edited program's time over the unedited one's, or n/a where the edit finds nothing to change.
An edited program must print what the unedited one does.

The status is 1 if an edit passes the bound, or fails.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Callable
from pathlib import Path

from measuring import EVERYDAY, HERE, Bench, Failure, Program
from reporting import MISSING, table

MOST_SLOWING = 1.5
VARIABLES = 300
KEY_SUFFIX = "_with_a_longer_name"
"""Takes any key past the 15 bytes that a value holds with no allocation."""
PACKAGES = ["seq", "text", "math", "bits", "json", "sys", "vec", "value", "canvas"]

READING = "read ?n\nint n\n"
"""How each program's top level begins. It comes after all the sections, and `n` is never negative."""
STRING = re.compile(r'"(\w+)"')
DICT_KEY = re.compile(r'"(\w+)"(?=:)')
KEY = re.compile(r'"\w+"(?=:)|(?<=[\w\])]\[)"\w+"(?=\])|\bset (?:[@\w]+|\(.*?\)) "\w+"')
"""Text that ends with a literal key: in a dict literal, in a subscript, or in a `set`."""

Edit = Callable[[str], str]


def split(source: str) -> tuple[str, str]:
    """A program's imports and sections, and its top level after it has read its size."""
    sections, reading, work = source.partition(READING)
    if not reading:
        raise Failure(f"its top level must begin with {READING!r}")
    return sections, work


def around(source: str, before: str, after: str) -> str:
    """The program, with statements before and after its work."""
    sections, work = split(source)
    return f"{sections}{READING}{before}{work}{after}"


def never(source: str, *statements: str) -> str:
    """The program, with a branch that is not taken both before and after its work."""
    branch = "if (n < 0) {\n" + "".join(f"    {statement}\n" for statement in statements) + "}\n"
    return around(source, branch, branch)


def variables(source: str) -> str:
    """300 more top-level variables, which depend on the input and are live across all the work"""
    assigned = "".join(f"var extra{number} (n % {number + 2})\n" for number in range(VARIABLES))
    summed = "".join(f"var extras += extra{number}\n" for number in range(VARIABLES))
    return around(source, assigned, f"var extras n\n{summed}if (extras < n) {{ prt extras }}\n")


def record_keys(source: str) -> set[str]:
    """The keys of the dict literals, less those of a literal whose keys are all data too: that is a table."""
    code = "\n".join(line for line in source.splitlines() if not line.lstrip().startswith(("prt ", "::")))
    data = set(STRING.findall(KEY.sub("", code)))
    literals = (set(DICT_KEY.findall(literal)) for literal in re.findall(r"\{[^{}]*\}", code))
    return set(DICT_KEY.findall(code)).difference(*(keys for keys in literals if keys <= data))


def keys(source: str) -> str:
    """every record's keys renamed to more than 15 bytes"""
    renamed = record_keys(source)

    def lengthen(match: re.Match[str]) -> str:
        start, key, _ = match[0].rsplit('"', 2)
        return f'{KEY.sub(lengthen, start)}"{key}{KEY_SUFFIX if key in renamed else ""}"'

    return KEY.sub(lengthen, source)


def evl(source: str) -> str:
    """an `evl` that never runs"""
    return never(source, 'evl "print(1)"')


def computed(source: str) -> str:
    """a computed statement that never runs"""
    return never(source, "read ?typed", "rep 1 typed")


def imports(source: str) -> str:
    """an unused `imp` of `seq`, and of other packages"""
    lines = (f'imp "{package}"\n' for package in PACKAGES)
    return "".join(line for line in lines if line not in source) + source


def guarded(source: str) -> str:
    """a `try` around the whole top level"""
    sections, work = split(source)
    return f'{sections}try {{\n{textwrap.indent(READING + work, "    ")}}} {{\n    prt "failed"\n}}\n'


EDITS: dict[str, Edit] = {
    "variables": variables,
    "keys": keys,
    "evl": evl,
    "computed": computed,
    "imports": imports,
    "try": guarded,
}


def measure(bench: Bench, program: Program, edits: list[str], folder: Path) -> dict[str, float]:
    """The time with each edit that changes the program, over the time with none. The sources go in `folder`."""
    source = program.source.read_text()
    commands = {"no edit": [str(bench.build(program.source, timed=False).path)]}
    for name in edits:
        if (edited := EDITS[name](source)) != source:
            path = folder / f"{program.name}_{name}.xpp"
            path.write_text(edited)
            commands[name] = [str(bench.build(path, timed=False).path)]
    runs = bench.race(commands, program.full)
    plain = runs.pop("no edit")
    return {name: run.seconds / plain.seconds for name, run in runs.items()}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="edits:\n" + "\n".join(f"  {name:11}{edit.__doc__}" for name, edit in EDITS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="programs to edit (default: all)")
    parser.add_argument("--edit", action="append", choices=EDITS, metavar="EDIT", help="an edit to make (default: all)")
    parser.add_argument("--xppc", type=Path, help="the compiler (default: make a release build)")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="keep the best of N runs (default: 3)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the edited sources in this folder")
    arguments = parser.parse_args()
    known = [program.name for program in EVERYDAY.programs()]
    if not set(arguments.names) <= set(known):
        parser.error(f"choose from {', '.join(known)}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    return arguments


def run(bench: Bench, arguments: argparse.Namespace) -> list[str]:
    """Prints the table, and gives the programs and edits that pass the bound or fail."""
    edits = [name for name in EDITS if name in (arguments.edit or EDITS)]
    folder = arguments.keep or bench.folder
    folder.mkdir(parents=True, exist_ok=True)
    listed = []
    print(table(["Program", *edits], []))
    for program in EVERYDAY.programs():
        if arguments.names and program.name not in arguments.names:
            continue
        try:
            ratios = measure(bench, program, edits, folder)
        except Failure as failure:
            print(f"{program.name}: {failure}", file=sys.stderr)
            listed.append(f"{program.name} (failed)")
            continue
        cells = (f"{ratios[name]:.2f}x" if name in ratios else MISSING for name in edits)
        print(f"| {program.name} | {' | '.join(cells)} |", flush=True)
        listed += [f"{program.name} ({name})" for name, ratio in ratios.items() if ratio > MOST_SLOWING]
    return listed


def main() -> None:
    arguments = parse_arguments()
    try:
        if arguments.xppc is None:
            subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
        xppc = (arguments.xppc or HERE.parent / "target" / "release" / "xppc").resolve()
        with tempfile.TemporaryDirectory() as folder:
            listed = run(Bench(Path(folder), xppc, {}, arguments.repeats), arguments)
    except (OSError, subprocess.CalledProcessError) as failure:
        sys.exit(str(failure))
    if listed:
        sys.exit(f"Past the bound: {', '.join(listed)}")


if __name__ == "__main__":
    main()
