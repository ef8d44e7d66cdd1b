"""Imported Python files, and the operators that they define."""

from __future__ import annotations

import os
import sys
from types import ModuleType

from . import names
from .link import XppError, link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

defined: dict[str, Callable[..., Any]] = {}


def import_file(file: str, source: str) -> None:
    # Classes look their module up by name, and the file may be called like a standard module.
    name = "_xpp_" + os.path.basename(file).removesuffix(".py")
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=file, __xpp_import__=True)
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    holder = getattr(module, "XTOperators", None) or getattr(module, "XOperators", object)
    renamed = getattr(holder, "overrides", {})
    for member in dir(holder):
        if not member.startswith("_") and member != "overrides":
            defined[renamed.get(member, member)] = getattr(holder, member)


def run_operator(name: str, reading: int, sid: str, file: str, *pairs: Any) -> Any:
    arguments = [names.Datastore(names.mem, raw, value) for raw, value in zip(pairs[::2], pairs[1::2])]
    if name not in defined:
        return run_built_in(name, reading, arguments)
    return names.within(names.Section(sid, file, reading), defined[name], names.mem, arguments)


def run_built_in(name: str, reading: int, arguments: list[names.Datastore]) -> Any:
    """Runs an operator that no Python file has defined yet, and that x++ may therefore still have its own of."""
    if not link.ask("operator", name):
        known = ", ".join(sorted(defined)) or "none"
        raise XppError(f"unknown operator `{name}`; the Python files imported so far define {known}")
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
        return link.run_xpp("statement", " ".join(words), reading & (names.DIALECT_BITS | names.FOREIGN_BIT))
    finally:
        for variable in held:
            local.pop(variable, None)
