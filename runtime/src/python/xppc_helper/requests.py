"""What the helper does for each request. Running this module serves them until the program ends."""

from __future__ import annotations

import builtins
import io
import math
import operator
import os
import sys
from types import CodeType, ModuleType

from . import names, package
from .link import SharedInput, XppError, link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

DIALECT_BITS, FOREIGN_BIT = 3, 4
"""The parts of a reading that are not about replaced operators."""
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


def within(section: names.Section, action: Callable[..., Any], *arguments: Any) -> Any:
    names.running.append(section)
    try:
        return action(*arguments)
    finally:
        names.running.pop()


def run_code(code: Any, reading: int, sid: str, file: str) -> None:
    given = names.GLOBALS[reading & DIALECT_BITS].copy()
    within(names.Section(sid, file, reading), exec, compile_once(code, "exec"), given)


def run_operator(name: str, reading: int, sid: str, file: str, *pairs: Any) -> Any:
    arguments = [names.Datastore(names.mem, raw, value) for raw, value in zip(pairs[::2], pairs[1::2])]
    if name not in names.operators:
        return run_built_in(name, reading, arguments)
    return within(names.Section(sid, file, reading), names.operators[name], names.mem, arguments)


def run_built_in(name: str, reading: int, arguments: list[names.Datastore]) -> Any:
    """Runs an operator that no Python file has defined yet, and that x++ may therefore still have its own of."""
    if not link.ask("operator", name):
        defined = ", ".join(sorted(names.operators)) or "none"
        raise XppError(f"unknown operator `{name}`; the Python files imported so far define {defined}")
    # The arguments have been evaluated, and only a loop's condition may be evaluated again.
    words, local, held = [name], names.SCOPES[names.LOCAL], []
    for argument in arguments:
        if argument.raw[0] in "(\"'" and name != "whl":
            held.append(f"__argument{len(names.running)}_{len(words)}")
            local[held[-1]] = argument.value
            words.append(held[-1])
        else:
            words.append(argument.raw)
    try:
        return link.run_xpp("statement", " ".join(words), reading & (DIALECT_BITS | FOREIGN_BIT))
    finally:
        for variable in held:
            local.pop(variable, None)


def import_file(file: str, source: str) -> None:
    # Classes look their module up by name, and the file may be called like a standard module.
    name = "_xpp_" + os.path.basename(file).removesuffix(".py")
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=file, __xpp_import__=True)
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    defined = getattr(module, "XTOperators", None) or getattr(module, "XOperators", object)
    renamed = getattr(defined, "overrides", {})
    for member in dir(defined):
        if not member.startswith("_") and member != "overrides":
            names.operators[renamed.get(member, member)] = getattr(defined, member)


def configure(text: str) -> None:
    import json

    names.config.update(json.loads(text))


class Modules(dict):  # type: ignore[type-arg]
    """Global names among which a module is imported by mentioning it."""

    def __missing__(self, name: str) -> Any:
        try:
            return getattr(builtins, name) if hasattr(builtins, name) else __import__(name)
        except ModuleNotFoundError:
            raise KeyError(name) from None


def evaluate(expression: Any) -> Any:
    return eval(compile_once(expression.strip() if isinstance(expression, str) else expression, "eval"), Modules())


def call(function: Any, arguments: Any) -> Any:
    if type(arguments) is not list:
        raise XppError(f"python.call wants a list of arguments, not {arguments!r}")
    if isinstance(function, str):
        try:
            function = evaluate(function)
        except AttributeError:
            # `urllib.parse.quote` is in a module that importing `urllib` does not load.
            from pkgutil import resolve_name

            function = resolve_name(function)
    return function(*arguments)


def comparison(name: str) -> Callable[[Any, Any], bool]:
    return lambda a, b: bool(getattr(operator, name)(a, b))


PRIMITIVES: dict[str, Callable[..., Any]] = {
    "str": str,
    "repr": repr,
    "div": operator.truediv,
    "div_exact": operator.truediv,
    "floor_div": operator.floordiv,
    "modulo": operator.mod,
    "bit_and": operator.and_,
    "bit_or": operator.or_,
    "bit_xor": operator.xor,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": round,
    "round_to": round,
    "same": lambda a, b: type(a) is type(b) and bool(a == b),
    "to_int": int,
    "to_float": float,
    "to_number": float,
    "len": len,
    "index": operator.getitem,
    "lookup": lambda container, key: container.get(key) if hasattr(container, "get") else container[key],
    "set_index": operator.setitem,
    "push": lambda container, item: container.append(item),
    "pop": lambda container: container.pop(),
    "pop_at": lambda container, key: container.pop(key),
    "slice": lambda container, *bounds: container[slice(*bounds)],
    "find": lambda container, item: operator.index(container.index(item)) if item in container else -1,
    "items": list,
    "upper": lambda text: text.upper(),
    "lower": lambda text: text.lower(),
    "contains": lambda container, item: isinstance(item, container) if isinstance(container, type) else item in container,
    **{name: getattr(operator, name) for name in "add sub mul pow neg pos abs invert truth".split()},
    **{name: comparison(name) for name in "eq ne lt le gt ge".split()},
}
"""The runtime's primitives, for when an argument is a Python object."""


def apply(primitive: str, *arguments: Any) -> Any:
    if primitive not in PRIMITIVES:
        raise XppError(f"`{primitive}` does not work on a Python object")
    return PRIMITIVES[primitive](*arguments)


def main() -> None:
    if sys.version_info < (3, 9):  # noqa: UP036
        sys.exit("x++ needs Python 3.9 or later")
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    del sys.argv[0]
    sys.path.append("")
    sys.stdin = io.TextIOWrapper(io.BufferedReader(SharedInput(link)), encoding="utf-8", newline="\n")
    package.install()
    link.handlers.update(
        exec=run_code,
        operate=run_operator,
        load=import_file,
        configure=configure,
        eval=evaluate,
        call=call,
        apply=apply,
    )
    link.serve_all()


main()
