"""What the helper does for each request."""

from __future__ import annotations

import builtins
import io
import sys

from . import names
from .link import Output, SharedInput, XppError, link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import CodeType
    from typing import Any

MOST_COMPILED = 1000
compiled: dict[tuple[str, str], CodeType] = {}


def compile_once(code: Any, mode: str) -> CodeType:
    if not isinstance(code, str):
        raise XppError(f"Python code must be a string, not {code!r}")
    if (code, mode) not in compiled:
        if len(compiled) == MOST_COMPILED:
            compiled.clear()
        compiled[code, mode] = compile(code, "<evl>", mode, dont_inherit=True)
    return compiled[code, mode]


HARMLESS = "abs bool chr dict float int len list max min ord print repr round sorted str sum".split()
FAR_REACHING = frozenset({*vars(builtins), "mem", "interpreter", "x2"}).difference(HARMLESS, ["vars"])


def may_use_processors(text: str, code: CodeType) -> bool:
    """Whether code may run long, or reach anything that counts processors or starts a thread or a process.

    Leaving the program's processor and coming back adds half to the time of a short statement, so one that only works
    on plain values stays there.
    """
    return (
        bool(link.mirror.handles)
        or not FAR_REACHING.isdisjoint(code.co_names)
        or any(map(text.__contains__, ("import", "__", "for", "while", "def", "lambda", "class")))
    )


sections: dict[tuple[str, str, int], names.Section] = {}


def run_code(code: Any, reading: int, sid: str, file: str) -> None:
    section = sections.get((sid, file, reading))
    if section is None:
        section = sections[sid, file, reading] = names.Section(sid, file, reading)
    statements = compile_once(code, "exec")
    if link.affinity.allowed and may_use_processors(code, statements):
        link.affinity.release()
    names.within(section, exec, statements, names.GLOBALS[reading & names.DIALECT_BITS].copy())


def configure(text: str) -> None:
    import json

    names.config.update(json.loads(text))


def on_demand(module: str, function: str) -> Callable[..., Any]:
    name = f"{__package__}.{module}"

    def handler(*values: Any) -> Any:
        if name not in sys.modules:
            __import__(name)
        return getattr(sys.modules[name], function)(*values)

    return handler


def main() -> None:
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    sys.argv[:] = sys.argv[1:-2]
    sys.path.append("")
    sys.stdin = io.TextIOWrapper(io.BufferedReader(SharedInput(link)), "utf-8", "surrogateescape", "\n")
    if sys.stdout:
        sys.stdout = sys.__stdout__ = Output.like(sys.stdout)  # type: ignore[misc]
    link.handlers.update(
        exec=run_code,
        configure=configure,
        operate=on_demand("operators", "run_operator"),
        load=on_demand("operators", "import_file"),
        eval=on_demand("objects", "evaluate"),
        call=on_demand("objects", "call"),
        apply=on_demand("objects", "apply"),
    )
    link.serve_all()
