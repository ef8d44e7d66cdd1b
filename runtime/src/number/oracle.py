"""Prints seeded cases for the tests of the runtime's numbers, with CPython's answers.

A line is `operation|a|b|answer`. The argument names the family of cases.
"""

import math
import operator
import random
import struct
import sys
from collections.abc import Callable, Iterator
from typing import Any

Case = tuple[str, Any, Any]

BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "div_exact": lambda a, b: a // b if isinstance(a, int) and isinstance(b, int) and a % b == 0 else a / b,
    "floor_div": operator.floordiv,
    "modulo": operator.mod,
    "bit_and": operator.and_,
    "bit_or": operator.or_,
    "bit_xor": operator.xor,
    "compare": lambda a, b: -1 if a < b else 1 if a > b else 0 if a == b else None,
}
UNARY: dict[str, Callable[[Any], Any]] = {
    "neg": operator.neg,
    "pos": operator.pos,
    "abs": abs,
    "invert": operator.invert,
    "word": lambda a: ((a & 0xFFFFFFFF) ^ 2**31) - 2**31,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": round,
    "to_int": int,
    "to_float": float,
    "sqrt": math.sqrt,
}
OTHERS: dict[str, Callable[[Any, Any], Any]] = {
    "pow": operator.pow,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "round_to": round,
    "same_key": operator.eq,
}
ELEMENTARY = ["exp", "log", "sin", "cos", "tan"]
EDGES = [0.0, 0.5, 1.0, 2.0, 3.0, 1e-5, 1e-4, 1e16, 1e22, 2.0**53, 2.0**63, 5e-324, sys.float_info.max, math.inf]


def signed(number: Any) -> Any:
    return random.choice([number, -number])


def integer() -> Any:
    bits = random.choice([0, 1, 3, 8, 31, 53, 54, 62, 63, 64, 65, 100, 126, 127, 128, 200, 1023, 1024, 1080, 3000])
    near_a_power = 2**bits + random.randint(-2, 2)
    return random.choice([signed(near_a_power), signed(random.getrandbits(bits + 1)), random.random() < 0.5])


def real() -> Any:
    any_bits = struct.unpack("d", random.randbytes(8))[0]
    decimal = random.randrange(10 ** random.randint(1, 17)) / 10 ** random.randint(0, 22)
    return signed(random.choice([any_bits, decimal, random.randrange(4000) / 16, random.choice([*EDGES, math.nan])]))


def number() -> Any:
    return random.choice([integer, real])()


def arithmetic() -> Iterator[Case]:
    yield from ((name, number(), number()) for name in BINARY)
    yield from ((name, number(), None) for name in UNARY)
    yield from ((name, integer(), random.randint(-1, 200)) for name in ["shl", "shr"])
    divisor = integer()
    near_a_multiple = divisor * random.getrandbits(random.choice([1, 4, 62, 70])) + random.choice([0, 1, -1, integer()])
    yield "floor_div", near_a_multiple, divisor
    yield "pow", integer(), random.randint(0, 4)
    yield "pow", signed(random.choice([0, 1, 2, 4])), random.randint(-70, 70)
    yield (
        "pow",
        signed(random.choice([0.0, 1.0, 4.0, math.inf, math.nan])),
        signed(random.choice(EDGES[:4] + EDGES[7:])),
    )
    whole = signed(random.getrandbits(random.choice([3, 53, 54])) << random.choice([0, 9, 10, 11, 100, 900]))
    yield from ((name, whole + random.randint(0, 1), float(whole)) for name in ["compare", "same_key"])


def rounding() -> Iterator[Case]:
    yield from (("pos", real(), None) for _ in range(8))
    yield from (("round_to", number(), signed(random.randrange(limit))) for limit in [3, 5, 25, 400])
    yield "round_to", signed(random.randrange(1000) * random.choice([5, 5.0, 0.5])), random.randint(-3, 0)


def parsing() -> Iterator[Case]:
    pieces = [*"0119_.eE+- \t\x1f\u2003\u0663\uff17x\u00b2", "inf", "NaN", "Infinity", "12345678901234567890"]
    soup = "".join(random.choices(pieces, k=random.randint(0, 5)))
    yield from ((name, text, None) for name in ["to_int", "to_float"] for text in [soup, str(number())])


def formatting() -> Iterator[Case]:
    for _ in range(8):
        flags = "".join(random.choices("-+ #0", k=random.randint(0, 3)))
        width = random.choice(["", "", "1", "9", "24"])
        precision = random.choice(["", "", ".", ".0", ".1", ".3", ".17", ".30"])
        layout = flags + width + precision + random.choice("diuoxXeEfFgGfgsra")
        yield (
            "modulo",
            f"<%{layout}>",
            random.choice([number(), number(), real(), "h\u00e9\u20ac\U0001f600", None, [1.5]]),
        )
    pieces = ["%", "%%", "%s", "%3c", "%ld", "%(key)s", "%(key)5.1f", "%(no)s", "%(", "%*d", "%y", "%5%", "\u00e9"]
    template = "".join(random.choices(pieces, k=random.randint(0, 3)))
    yield "modulo", template, random.choice([65, -1, "x", "xy", [2], {"key": 2.25}])


def elementary() -> Iterator[Case]:
    yield from ((name, x, None) for name in ELEMENTARY for x in [number(), random.uniform(-9, 9)])
    yield "exp", random.uniform(-750, 750), None
    yield from (("pow", real(), exponent) for exponent in [real(), 2, 0.5])
    yield "pow", random.uniform(0, 100), random.uniform(-170, 170)
    yield "pow", random.randint(-99, 99), random.randint(-30, -1)


def encode(value: Any) -> str:
    if isinstance(value, bool):
        return f"b{value:d}"
    if isinstance(value, int):
        return f"i{value:x}"
    if isinstance(value, float):
        return f"f{struct.unpack('Q', struct.pack('d', value))[0]}"
    if isinstance(value, list):
        return "l" + encode(value[0])
    if isinstance(value, dict):
        return "d" + encode(value["key"])
    return "n" if value is None else "s" + value


def answer(name: str, a: Any, b: Any) -> str:
    binary = BINARY.get(name) or OTHERS.get(name)
    try:
        result = binary(a, b) if binary else (UNARY.get(name) or getattr(math, name))(a)
    except ZeroDivisionError:
        return "zero"
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return "error"
    return "error" if isinstance(result, complex) else str(result)


def main() -> None:
    random.seed(1)
    families = {family.__name__: family for family in [arithmetic, rounding, parsing, formatting, elementary]}
    for _ in range(2000):
        for name, a, b in families[sys.argv[1]]():
            print(name, encode(a), encode(b), answer(name, a, b), sep="|")


main()
