"""The `python` package, and what x++ does with the objects that it has no form for."""

from __future__ import annotations

import builtins
import math
import operator

from .link import XppError
from .requests import compile_once

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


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
    "contains": lambda container, item: (
        isinstance(item, container) if isinstance(container, type) else item in container
    ),
    **{name: getattr(operator, name) for name in "add sub mul pow neg pos abs invert truth".split()},
    **{name: comparison(name) for name in "eq ne lt le gt ge".split()},
}
"""The runtime's primitives, for when an argument is a Python object."""


def apply(primitive: str, *arguments: Any) -> Any:
    if primitive not in PRIMITIVES:
        raise XppError(f"`{primitive}` does not work on a Python object")
    return PRIMITIVES[primitive](*arguments)
