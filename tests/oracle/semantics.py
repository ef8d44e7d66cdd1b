"""The operations of x++ that are not plain Python, for a twin to call. They follow docs/language.md.

They also keep values small, and refuse what the language leaves open, by raising `Unfit`.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

MOST_BITS = 1_000
LARGEST = 2**MOST_BITS
MOST_ITEMS = 4_000
UNSET = object()


class Unfit(Exception):
    """The program is no good as a test: it is too large, or has no one right answer. No `try` catches this."""


class Thrown(Exception):
    """An error of x++ for which Python has none of its own."""


#: What `try` catches.
ERRORS = (ArithmeticError, LookupError, TypeError, ValueError, Thrown)


def small(value: Any) -> Any:
    if type(value) is int:
        if abs(value) >= LARGEST:
            raise Unfit("a large integer")
    elif isinstance(value, (str, list, dict)) and len(value) > MOST_ITEMS:
        raise Unfit("a long value")
    return value


def plus(left: Any, right: Any) -> Any:
    total = left + right
    return total if type(total) is int and -LARGEST < total < LARGEST else small(total)


def times(left: Any, right: Any) -> Any:
    if type(left) is type(right) is int and -LARGEST < left * right < LARGEST:
        return left * right
    if isinstance(left, (str, list)) or isinstance(right, (str, list)):
        count = right if isinstance(left, (str, list)) else left
        if isinstance(count, int) and abs(count) > MOST_ITEMS:
            raise Unfit("a long repetition")
    return small(left * right)


def modulo(left: Any, right: Any) -> Any:
    if isinstance(left, str) and isinstance(right, (list, dict)):
        raise Unfit("a container is formatted")
    return small(left % right)


def shift(left: Any, right: Any) -> Any:
    if isinstance(right, int) and right > MOST_BITS:
        raise Unfit("a long shift")
    return small(left << right)


def bit_or(left: Any, right: Any) -> Any:
    if isinstance(left, dict) and isinstance(right, dict):
        raise Unfit("a union of dicts")
    return left | right


def power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, (int, float)) and not abs(exponent) <= MOST_BITS:
        raise Unfit("a large exponent")
    result = base**exponent
    if isinstance(result, complex):
        raise Thrown
    if isinstance(result, float) and math.isfinite(result) and math.isfinite(base):
        # The last bit of an inexact power depends on the maths library, but for a well rounded square or root.
        if exponent == 2:
            is_certain = result == float(base) * float(base)
        elif exponent == 0.5:
            is_certain = result == math.sqrt(base)
        else:
            is_certain = exponent == int(exponent) and Fraction(base) ** int(exponent) == result
        if not is_certain:
            raise Unfit("an inexact power")
    return small(result)


def survey(container: Any, for_comparing: bool) -> None:
    """Refuses a container that takes long to print or compare. Python compares NaNs and cycles in one by identity."""
    budget = MOST_ITEMS
    enclosing: set[int] = set()

    def visit(outer: Any) -> None:
        nonlocal budget
        budget -= 1 + len(outer)
        if budget < 0 or len(enclosing) > 100:
            raise Unfit("a large container")
        enclosing.add(id(outer))
        for item in outer.values() if isinstance(outer, dict) else outer:
            if isinstance(item, (list, dict)):
                if id(item) not in enclosing:
                    visit(item)
                elif for_comparing:
                    raise Unfit("a cycle is compared")
            elif for_comparing and item != item:
                raise Unfit("a NaN in a container is compared")
        enclosing.remove(id(outer))

    visit(container)


def comparable(value: Any) -> Any:
    if isinstance(value, (list, dict)):
        survey(value, for_comparing=True)
    return value


def searchable(value: Any) -> Any:
    return value if isinstance(value, dict) else comparable(value)


def text_of(value: Any) -> str:
    if isinstance(value, (list, dict)):
        survey(value, for_comparing=False)
    return str(value)


def splice(*pieces: Any) -> Any:
    return small("".join(text_of(piece) for piece in pieces if piece is not None))


def set_item(container: Any, key: Any, value: Any) -> None:
    if isinstance(key, float) and key != key:
        raise Unfit("a NaN is a key")
    container[key] = value
    small(container)


def make_dict(*parts: Any) -> dict[Any, Any]:
    made: dict[Any, Any] = {}
    for key, value in zip(parts[::2], parts[1::2]):
        set_item(made, key, value)
    return made


def items_of(value: Any) -> Any:
    """What `for` runs over: a list as it changes, but the keys that a dict has at the start."""
    return list(value) if isinstance(value, dict) else value


def require(value: Any) -> Any:
    if value is UNSET:
        raise Thrown
    return value


def as_value(results: Any) -> Any:
    return list(results) if isinstance(results, tuple) else results


def outputs(count: int, results: Any) -> tuple[Any, ...]:
    several = results if isinstance(results, tuple) else (results,)
    if len(several) != count:
        raise Unfit("results and outputs differ in number")
    return several
