"""Arithmetic and comparisons on integers, floats and booleans."""

from __future__ import annotations

from .. import constants
from ..bounds import narrowed
from ..builder import Builder
from ..static_types import BOOL, FLOAT, INT, NUMBER, WHOLE, WIDE, Type
from ..swarm import expression
from ..tree import Kind, Node, Operand, binary, choice, compare, make, operator, unary

ORDERS = ("<", "<=", ">", ">=", "==", "!=")


def operand_type(b: Builder, result: Type) -> Type:
    """Booleans count as integers, and integers as floats."""
    if result is INT and b.chance(0.3 if b.has("mixed") else 0.04):
        return b.pick(WHOLE, WHOLE, BOOL)
    if result is FLOAT and b.chance(0.3):
        return b.pick(INT, NUMBER if b.has("mixed") else INT, WIDE if b.has("wide") else FLOAT)
    return INT if result is WIDE and b.chance(0.5) else result


def operands(b: Builder, result: Type, depth: int) -> list[Node]:
    pair = [b.value(result, depth), b.value(operand_type(b, result), depth)]
    b.random.shuffle(pair)
    return pair


def divisor(b: Builder, of_type: Type, depth: int) -> Operand:
    if b.chance(0.55):
        if of_type is WIDE:
            return b.pick(-1, -1, 2, 10, 2**32, *constants.WIDE_MODULI)
        if of_type is FLOAT and b.chance(0.6):
            return b.pick(2.0, 0.5, 3.0, -4.0, 0.1, 7.5)
        return b.pick(1, 2, 2, 3, 4, 5, 7, 8, 10, 16, 100, 1024, -1, -2, -3, -8, 641, 2**31)
    number = b.value(operand_type(b, of_type), depth)
    if b.dares():
        return binary(b.counter(), "%", b.between(3, 9)) if b.chance(0.6) else number
    return binary(binary(number, "%", b.between(2, 40)), "+", 1) if b.chance(0.4) else binary(number, "or", 3)


@expression(INT, FLOAT, NUMBER, WIDE, weight=8)
def arithmetic(b: Builder, of_type: Type, depth: int) -> Node:
    left, right = operands(b, of_type, depth)
    return binary(left, b.pick("+", "+", "-", "-", "*"), right)


@expression(INT, FLOAT, NUMBER, WIDE, weight=3)
def with_constant(b: Builder, of_type: Type, depth: int) -> Node:
    number, constant = b.value(of_type, depth), b.fresh(of_type if b.chance(0.5) else INT)
    symbol = b.pick("+", "-", "*")
    return binary(number, symbol, constant) if b.chance(0.7) else binary(constant, symbol, number)


@expression(INT, FLOAT, NUMBER, WIDE, weight=0.7)
def named_arithmetic(b: Builder, of_type: Type, depth: int) -> Node:
    more = [b.value(of_type, 0)] if b.chance(0.3) else []
    return operator(b.pick("add", "sub", "mul"), *operands(b, of_type, depth), *more)


@expression(INT, FLOAT, NUMBER, WIDE, weight=3)
def floor_division(b: Builder, of_type: Type, depth: int) -> Node:
    return binary(b.value(of_type, depth), b.pick("//", "%"), divisor(b, of_type, depth))


@expression(FLOAT, weight=3)
def true_division(b: Builder, of_type: Type, depth: int) -> Node:
    left, right = b.value(operand_type(b, FLOAT), depth), divisor(b, FLOAT, depth)
    return binary(left, "/", right) if b.chance(0.85) else operator("div", left, right)


@expression(INT, FLOAT, NUMBER, WIDE)
def sign(b: Builder, of_type: Type, depth: int) -> Node:
    if of_type is INT or of_type is WIDE:
        return unary(b.pick("-", "-", "+", "~"), b.value(operand_type(b, of_type), depth))
    return unary(b.pick("-", "-", "+"), b.value(of_type, depth))


@expression(INT, WIDE, WHOLE, BOOL, weight=2)
def bitwise(b: Builder, of_type: Type, depth: int) -> Node:
    left, right = operands(b, of_type, depth)
    return binary(left, b.pick("&", "|"), right)


@expression(INT, WIDE, weight=2)
def shift(b: Builder, of_type: Type, depth: int) -> Node:
    most = b.pick(8, 8, 33, 70) if of_type is WIDE or b.chance(0.2) else 8
    places: Operand = b.between(0, most) if b.chance(0.6) else binary(b.value(INT, 0), "%", most)
    if b.dares():
        places = binary(binary(b.counter(), "%", 9), "-", 1)
    return binary(b.value(of_type, depth), b.pick("<<", ">>"), places)


@expression(INT, FLOAT, NUMBER, WIDE)
def power(b: Builder, of_type: Type, depth: int) -> Node:
    symbol = b.pick("**", "**", "^")
    if of_type is FLOAT and b.chance(0.4):
        return binary(binary(b.value(FLOAT, depth), "%", 64), symbol, 0.5)
    if of_type is NUMBER and b.chance(0.5):
        return binary(b.pick(2, -2, 1, 4), symbol, binary(binary(b.counter(), "%", 7), "-", 2))
    if of_type in (INT, WIDE) and b.chance(0.5):
        return binary(b.pick(2, 2, -2, 3, 10, -1), symbol, binary(b.counter(), "%", 67 if of_type is WIDE else 6))
    return binary(b.value(of_type, 0), symbol, b.pick(2, 2, 3, 1, 0) if of_type in (INT, WIDE) else 2)


@expression(INT, WIDE, weight=1.5)
def hash_step(b: Builder, of_type: Type, depth: int) -> Node:
    """Steps that may outgrow 64 bits, under a mask or a remainder."""
    factors = constants.MULTIPLIERS + (constants.MULTIPLIERS_OF_64_BITS if b.has("wide") else ())
    factor: Operand = b.pick(*factors) if b.chance(0.7) else b.value(of_type, 0)
    start = b.value(of_type, depth)
    step = binary(start, "*", factor) if b.chance(0.75) else binary(start, "<<", b.between(1, 63))
    for _ in range(b.pick(0, 1, 1, 2)):
        term = b.value(operand_type(b, of_type), 0) if b.chance(0.7) else binary(b.value(of_type, 0), "*", factor)
        symbol = b.pick("+", "+", "-", "|")
        step = binary(step, symbol, term) if b.chance(0.7) else binary(term, symbol, step)
    if b.chance(0.15):
        return binary(step, "%", divisor(b, of_type, 0))
    if of_type is INT:
        return narrowed(b.random, step, b.pick(b.swarm.width, 31, 32))
    if b.chance(0.6):
        return binary(step, "&", b.pick(*constants.WIDE_MASKS))
    return binary(step, "%", b.pick(*constants.WIDE_MODULI))


@expression(WIDE, weight=3)
def near_edge(b: Builder, of_type: Type, depth: int) -> Node:
    """A number that crosses an edge as the loop goes on."""
    offset = b.counter() if b.chance(0.6) else binary(b.value(INT, depth), "%", 16)
    return binary(b.constant("wide"), b.pick("+", "-"), offset)


@expression(INT, needs="wide", weight=2)
def part_of_wide(b: Builder, of_type: Type, depth: int) -> Node:
    number = b.value(WIDE, depth)
    if b.chance(0.3):
        return binary(number, ">>", b.pick(32, 40, 56, 60, 63, 64))
    return narrowed(b.random, number, b.swarm.width)


@expression(INT, needs="floats", weight=1.5)
def rounded(b: Builder, of_type: Type, depth: int) -> Node:
    number = b.value(b.pick(FLOAT, FLOAT, NUMBER), depth)
    return operator(b.pick("int", "rnd", *(("math.floor", "math.ceil") if b.has("library") else ())), number)


@expression(INT, weight=0.7)
def rounded_quotient(b: Builder, of_type: Type, depth: int) -> Node:
    dividend = b.value(WIDE if b.has("wide") and b.chance(0.3) else INT, depth)
    quotient = binary(dividend, "/", b.pick(2, 2, 3, 4, 7, 10, 256, -2, divisor(b, INT, 0)))
    return operator(b.pick("int", "rnd", "math.floor", "math.ceil"), quotient)


@expression(FLOAT)
def to_float(b: Builder, of_type: Type, depth: int) -> Node:
    if b.chance(0.15):
        return operator("rnd", b.value(FLOAT, depth), b.pick(1, 2, -1))
    return operator("flt", b.value(b.pick(INT, operand_type(b, FLOAT), BOOL), depth))


@expression(FLOAT, weight=0.1)
def not_finite(b: Builder, of_type: Type, depth: int) -> Node:
    infinite = binary(binary(b.counter(), "%", 3), "*", 1.7e308)
    return infinite if b.chance(0.5) else binary(infinite, "-", infinite)


@expression(INT, FLOAT, NUMBER, WIDE, needs="library")
def mathematics(b: Builder, of_type: Type, depth: int) -> Node:
    size = operator("math.abs", b.value(of_type, depth))
    if of_type is FLOAT and b.chance(0.6):
        return operator("math.sqrt", size.children[0] if b.dares() else size)
    if of_type in (INT, WIDE) and b.chance(0.3):
        return operator("math.div", size.children[0], divisor(b, of_type, 0))
    return size


@expression(INT, needs="library")
def word_operation(b: Builder, of_type: Type, depth: int) -> Node:
    name, first = b.pick("and", "or", "xor", "xor", "not", "shl"), b.value(operand_type(b, INT), depth)
    rest: list[Operand] = [] if name == "not" else [b.between(0, 33) if name == "shl" else b.value(INT, depth)]
    return operator(f"bits.{name}", first, *rest)


@expression(INT, FLOAT, NUMBER, WIDE, weight=0.8)
def extreme(b: Builder, of_type: Type, depth: int) -> Node:
    """The smaller or the larger of two numbers, where the comparison tells of their ranges."""
    left, right = b.value(of_type, 0), b.value(of_type, 0)
    return choice(compare(left, b.pick(*ORDERS), right), left, b.pick(right, right, binary(left, "-", right)))


@expression(BOOL, weight=10)
def comparison(b: Builder, of_type: Type, depth: int) -> Node:
    number = b.pick(INT, INT, FLOAT if b.has("floats") else INT, WIDE if b.has("wide") else INT)
    left, right = operands(b, number, depth)
    if b.chance(0.15):
        return make(Kind.COMPARE, left, right, b.value(number, 0), names=[b.pick(*ORDERS), b.pick(*ORDERS)])
    return compare(left, b.pick(*ORDERS), b.fresh(number) if b.chance(0.3) else right)
