"""Runs a program's twin in this interpreter, within limits that count steps and not time."""

from __future__ import annotations

import sys
import traceback
import warnings
from dataclasses import dataclass, field
from typing import Any

from . import semantics
from .operators import OPERATORS, SEQUENCE, Function, taking
from .print_python import Twin
from .semantics import ERRORS, Thrown, Unfit, as_value, text_of
from .tree import Node

#: The most passes of loops and calls of sections, together.
MOST_STEPS = 12_000
MOST_OUTPUT = 100_000
FILE = "<twin>"


class Exit(Exception):
    pass


@dataclass
class Expected:
    """What a program must do."""

    output: bytes = b""
    status: int = 0
    #: Why the program is no good as a test, if so.
    unfit: str = ""
    #: The statements in progress at an uncaught error or when it proved unfit, one for each call, innermost first.
    culprits: list[Node] = field(default_factory=list)


class Machine:
    """The operations that have state: printing, counting steps and calling by name."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.printed = 0
        self.steps = 0
        self.sections: dict[str, Function] = {}

    def tick(self) -> None:
        self.steps += 1
        if self.steps > MOST_STEPS:
            raise Unfit("too many steps")

    def print(self, *values: Any) -> None:
        line = " ".join(map(text_of, values)) + "\n"
        self.printed += len(line)
        if self.printed > MOST_OUTPUT:
            raise Unfit("too much output")
        self.lines.append(line)

    def exit(self, status: Any) -> None:
        if type(status) is not int or not 0 <= status < 64:
            raise Unfit("an unusual status")
        raise Exit(status)

    def jump(self, name: Any, *arguments: Any) -> Any:
        if not isinstance(name, str) or name not in self.sections:
            raise Unfit("no such section")
        return self.sections[name](*arguments)

    def map(self, items: Any, name: str) -> list[Any]:
        return [as_value(self.jump(name, item, position)) for position, item in enumerate(items)]

    def reduce(self, items: Any, name: str) -> Any:
        if not items:
            raise Thrown
        rest = iter(items)
        result = next(rest)
        for item in rest:
            result = as_value(self.jump(name, result, item))
        return result

    def namespace(self) -> dict[str, Any]:
        operators = dict(OPERATORS)
        operators["prt"], operators["exit"] = self.print, self.exit
        operators["seq.map"] = taking(self.map, SEQUENCE, str)
        operators["seq.reduce"] = taking(self.reduce, SEQUENCE, str)
        own = {"OPERATORS": operators, "SECTIONS": self.sections, "tick": self.tick, "jump": self.jump}
        return {**vars(semantics), **own}


def run(program: Node) -> Expected:
    twin, machine, expected = Twin(program), Machine(), Expected()
    sys.setrecursionlimit(4_000)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            namespace = machine.namespace()
            exec(compile(twin.source, FILE, "exec"), namespace)
            namespace["main"]()
    except Exit as ended:
        expected.status = ended.args[0]
    except (*ERRORS, Unfit, NameError, RecursionError, SyntaxError) as error:
        expected.status = 1
        expected.unfit = "" if isinstance(error, ERRORS) else f"{type(error).__name__}: {error}"
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == FILE]
        expected.culprits = [twin.origins[line - 1] for line in reversed(lines)]
    expected.output = "".join(machine.lines).encode()
    return expected
