"""The command line."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from pathlib import Path

from . import print_xpp, share
from .campaign import Campaign
from .generate import generate
from .modes import MODES
from .print_python import Twin


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def main() -> int:
    parser = argparse.ArgumentParser("python3 -m tests.oracle", description="Checks xppc against CPython.")
    parser.add_argument("--xppc", default="target/release/xppc", help="the compiler (default: %(default)s)")
    parser.add_argument("--mode", choices=MODES, default="plain", help="how to build and run (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1, help="the first program's seed (default: %(default)s)")
    parser.add_argument("--programs", type=positive, default=100, help="how many (default: %(default)s)")
    parser.add_argument("--jobs", type=positive, default=1, help="how many at once (default: %(default)s)")
    parser.add_argument(
        "--failures", type=Path, default="target/oracle", help="the folder for failing programs (default: %(default)s)"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--reduce", action="store_true", help="shrink each failing program")
    action.add_argument("--print", choices=("xpp", "python", "output"), help="only print this of the seed's program")
    action.add_argument("--typed-share", action="store_true", help="only measure where the time goes, with valgrind")
    options = parser.parse_args()

    if options.print:
        program, expected = generate(options.seed)
        text = print_xpp.source(program) if options.print == "xpp" else Twin(program).source
        sys.stdout.buffer.write(expected.output if options.print == "output" else text.encode())
        return 0

    for tool in (options.xppc, *(["valgrind"] if options.typed_share else MODES[options.mode].runner)):
        if not shutil.which(tool):
            parser.error(f"{tool} is not there, or cannot be run")
    xppc = os.path.abspath(shutil.which(options.xppc) or options.xppc)
    seeds = range(options.seed, options.seed + options.programs)
    if options.typed_share:
        return 0 if share.report(xppc, seeds, options.jobs) else 1
    return 0 if Campaign(xppc, options.mode, options.failures, options.reduce).run(seeds, options.jobs) else 1


if __name__ == "__main__":
    sys.exit(main())
