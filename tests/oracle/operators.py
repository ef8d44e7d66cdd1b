"""The twins of the named operators and of the packages' sections, after docs/language.md and docs/library.md."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any, Callable

from .semantics import MOST_ITEMS, Thrown, Unfit, comparable, plus, set_item, small, text_of, times

Function = Callable[..., Any]
NUMBER = (int, float)
SEQUENCE = (list, str)


def taking(function: Function, *types: Any) -> Function:
    """A section whose manual speaks only of arguments of these types."""

    def checked(*arguments: Any) -> Any:
        if not all(map(isinstance, arguments, types)):
            raise Unfit("an argument that the manual does not allow for")
        return small(function(*arguments))

    return checked


def expect(value: Any, types: Any) -> Any:
    if not isinstance(value, types):
        raise Thrown
    return value


def throw(*_: Any) -> None:
    raise Thrown


def push(items: Any, item: Any) -> None:
    expect(items, list).append(item)
    small(items)


def remove(container: Any, key: Any) -> None:
    """`set` with the bare word `null`."""
    if isinstance(container, dict) and key in container:
        del container[key]
    else:
        set_item(container, key, None)


def add(*terms: Any) -> Any:
    """A sum of numbers starts from 0, which shows when all of them are -0.0."""
    return reduce(plus, terms, 0) if isinstance(terms[0], NUMBER) else reduce(plus, terms)


def ordered(items: Any) -> Any:
    """Which comparisons a sort makes is open, so every one of them must work."""
    if not any(all(isinstance(item, types) for item in comparable(items)) for types in (NUMBER, str)):
        if not all(isinstance(row, list) and all(isinstance(item, NUMBER) for item in row) for row in items):
            raise Unfit("items that may have no order")
    return items


def total(items: list[Any]) -> Any:
    return reduce(plus, items, items[0] * 0 if items and isinstance(items[0], SEQUENCE) else 0)


def integers(start: int, stop: int) -> list[int]:
    if stop - start > MOST_ITEMS or isinstance(start, bool) or isinstance(stop, bool):
        raise Unfit("a long range, or one of booleans")
    return list(range(start, stop))


def find(items: Any, item: Any) -> int:
    if isinstance(items, str):
        return items.find(item)
    return items.index(item) if comparable(item) in comparable(items) else -1


def character(code: int) -> str:
    if 0x2000 <= code < 0x4E00 or 0x250 <= code < 0x3B1 or 0x3CA <= code < 0x2000 or 0x9000 <= code < 0x110000:
        raise Unfit("a character that versions of Unicode may differ on")
    return chr(code)


def word(number: int) -> int:
    return (number + 2**31) % 2**32 - 2**31


def truncated_quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


OPERATORS: dict[str, Function] = {
    "add": add,
    "sub": lambda *terms: reduce(lambda left, right: left - right, terms),
    "mul": lambda *terms: reduce(times, terms),
    "div": lambda *terms: reduce(lambda left, right: left / right, terms),
    "int": lambda value: small(int(value)),
    "flt": float,
    "rnd": lambda number, digits=0: small(round(number, digits) if expect(digits, int) else round(number)),
    "str": lambda value: small(text_of(value)),
    "upr": lambda value: small(text_of(value).upper()),
    "lwr": lambda value: small(text_of(value).lower()),
    "len": len,
    "chr": lambda text, position: expect(text, str)[position],
    "idx": taking(str.index, str, str),
    "get": lambda container, key: expect(container, (list, dict))[key],
    "set": set_item,
    "remove": remove,
    "psh": push,
    "pop": lambda items: expect(items, list).pop(),
    "thrw": throw,
    "bits.and": taking(lambda left, right: word(left & right), int, int),
    "bits.or": taking(lambda left, right: word(left | right), int, int),
    "bits.xor": taking(lambda left, right: word(left ^ right), int, int),
    "bits.not": taking(lambda number: word(~number), int),
    "bits.shl": taking(lambda number, places: word(number << min(places, 32)), int, int),
    "math.abs": taking(abs, NUMBER),
    "math.floor": taking(math.floor, NUMBER),
    "math.ceil": taking(math.ceil, NUMBER),
    "math.sqrt": taking(math.sqrt, NUMBER),
    "math.div": taking(truncated_quotient, int, int),
    "seq.min": taking(lambda items: min(ordered(items)), list),
    "seq.max": taking(lambda items: max(ordered(items)), list),
    "seq.sort": taking(lambda items: sorted(ordered(items)), list),
    "seq.sum": taking(total, list),
    "seq.reverse": taking(lambda items: items[::-1], SEQUENCE),
    "seq.range": taking(integers, int, int),
    "seq.at": taking(lambda items, position: items[position % len(items)], SEQUENCE, int),
    "seq.find": taking(find, SEQUENCE),
    "seq.count": taking(lambda items, item: comparable(items).count(comparable(item)), list),
    "text.chr": taking(character, int),
    "text.ord": taking(ord, str),
    "text.concat": lambda *pieces: small("".join(map(text_of, pieces))),
    "text.join": taking(lambda items, separator: separator.join(map(text_of, items)), list, str),
    "text.split": taking(lambda text, separator: text.split(separator) if separator else list(text), str, str),
    "text.replace": taking(str.replace, str, str, str),
    "text.trim": taking(str.strip, str),
}
