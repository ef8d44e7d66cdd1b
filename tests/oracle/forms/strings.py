"""Making, reading and appending to strings."""

from __future__ import annotations

from .. import constants
from ..builder import Builder
from ..static_types import ANYTHING, BOOL, FLOAT, INT, STR, Type, list_of
from ..swarm import expression, statement
from ..tree import (
    Kind,
    Node,
    Operand,
    assign,
    attempt,
    binary,
    choice,
    compare,
    index,
    literal,
    make,
    operator,
    sliced,
    when,
)
from .errors import hazard
from .numbers import ORDERS


def bound(b: Builder) -> Operand:
    """One end of a slice."""
    varying = binary(binary(b.counter(), "%", b.between(3, 24)), "-", b.pick(0, 0, 5))
    return b.pick(None, None, b.between(-4, 4), b.between(-20, 20), varying, varying)


def some_text(b: Builder, least: int) -> Node:
    return literal(constants.text(b.random, b.swarm.is_ascii, least + b.pick(0, 0, 3, 13, 20)))


def template(b: Builder, pieces: list[Node]) -> Node:
    return make(Kind.TEMPLATE, *(part for piece in pieces for part in (piece, b.pick("", "", ",", " é", "-"))))


@expression(STR, weight=3)
def concatenation(b: Builder, of_type: Type, depth: int) -> Node:
    left, right = b.value(STR, depth), b.value(STR, depth)
    return binary(left, "+", right) if b.chance(0.85) else operator("add", left, right, b.value(STR, 0))


@expression(STR, weight=2)
def interpolation(b: Builder, of_type: Type, depth: int) -> Node:
    return template(b, [b.value(b.scalar_type(), min(depth, 1)) for _ in range(b.between(1, 3))])


@expression(STR, weight=2)
def substring(b: Builder, of_type: Type, depth: int) -> Node:
    return sliced(b.value(STR, depth), bound(b), bound(b), b.pick(None, None, None, None, -1, 2, -3))


def one_character(b: Builder) -> Node:
    text = b.value(STR, 0) if b.chance(0.6) else some_text(b, 2)
    if b.dares():
        return index(text, binary(b.counter(), "%", 20))
    position = binary(b.counter(), "%", operator("len", text))
    found = index(text, b.pick(0, -1) if b.chance(0.3) else position)
    return found if text.value else choice(text, found, some_text(b, 1))


@expression(STR, weight=3)
def character(b: Builder, of_type: Type, depth: int) -> Node:
    return one_character(b)


@expression(STR, weight=1.5)
def conversion(b: Builder, of_type: Type, depth: int) -> Node:
    if b.chance(0.4):
        return operator(b.pick("upr", "lwr"), b.value(STR, depth))
    return operator("str", b.value(b.pick(INT, b.scalar_type()), depth))


@expression(STR, weight=0.7)
def repeated_text(b: Builder, of_type: Type, depth: int) -> Node:
    text, count = b.kept(STR, depth), binary(binary(b.counter(), "%", 5), "-", 1)
    return binary(text, "*", count) if b.chance(0.7) else binary(count, "*", text)


@expression(STR, weight=0.5)
def formatted(b: Builder, of_type: Type, depth: int) -> Node:
    pattern, kind = b.pick(("%d", INT), ("%05d|", INT), ("%x", INT), ("%.2f", FLOAT), ("%g", FLOAT), ("<%6s>", STR))
    return binary(pattern, "%", b.value(kind, depth))


@expression(STR, needs="library", weight=2)
def from_library(b: Builder, of_type: Type, depth: int) -> Node:
    style = b.between(0, 5)
    if style < 2:
        first = b.pick(32, 65, 97) if b.swarm.is_ascii else b.pick(97, 120, 0xE0, 0x3B1, 0x4E00)
        return operator("text.chr", binary(binary(b.value(INT, depth), "%", 24), "+", first))
    if style == 2:
        return operator("text.concat", *(b.value(b.scalar_type(), 0) for _ in range(b.between(1, 6))))
    if style == 3:
        items = b.place(("list",))
        return operator("text.join", sliced(items.node, None, 6) if items else b.fresh(list_of(STR)), b.pick("", ", "))
    if style == 4:
        return operator("text.replace", b.kept(STR, depth), b.pick("a", "ab", "é", "1"), b.fresh(STR))
    return operator(b.pick("text.trim", "seq.reverse"), b.value(STR, depth))


@expression(INT, needs="strings", weight=3)
def measure(b: Builder, of_type: Type, depth: int) -> Node:
    style = b.between(0, 5)
    if style == 0:
        return operator("text.ord", one_character(b))
    if style == 1:
        digits = operator("str", b.value(INT, depth))
        return operator("int", b.value(STR, 0) if b.dares() else b.pick(digits, index(digits, -1)))
    if style == 2:
        text, part = b.value(STR, 0), one_character(b)
        return choice(compare(part, "in", text), operator("idx", text, part), -1)
    return operator("len", b.value(STR, depth))


@expression(BOOL, needs="strings", weight=5)
def text_comparison(b: Builder, of_type: Type, depth: int) -> Node:
    left = one_character(b) if b.chance(0.4) else b.value(STR, depth)
    return compare(left, b.pick("==", "==", "in", "not in", *ORDERS), b.value(STR, depth))


@expression(BOOL, INT, needs="strings", weight=2)
def character_class(b: Builder, of_type: Type, depth: int) -> Node:
    """Looks for a character, or now and then any string, in a literal."""
    members = literal(constants.text(b.random, b.swarm.is_ascii, b.pick(1, 2, 3, 4, 6, 12)))
    part = one_character(b) if b.chance(0.8) else b.value(STR, 0)
    return compare(part, b.pick("in", "not in"), members) if of_type is BOOL else operator("seq.find", members, part)


@statement(needs="strings", weight=6)
def appending(b: Builder) -> list[Node] | None:
    """Appends pieces to a string where it lives, perhaps while its old value is held or an error comes between."""
    place = b.place(STR, writable=True)
    if not place:
        return None
    old, may_fail = place.node, b.has("errors") and b.chance(0.4)

    def piece() -> Node:
        if may_fail and b.chance(0.5):
            return operator("str", hazard(b))
        if b.chance(0.5):
            return b.pick(b.fresh(STR), operator("str", b.counter()), one_character(b))
        return sliced(b.value(STR, 1), None, b.pick(2, 9, 17))

    def append() -> Node:
        pieces, style = [piece() for _ in range(b.pick(1, 1, 2, 3, 5))], b.random.random()
        if style < 0.25:
            pieces = [each.children[0] if each.label == "str" else each for each in pieces]
            return b.store(place, template(b, [old, *pieces]))
        if style < 0.5 and old.kind is Kind.VARIABLE:
            b.here.written.append(place)
            return assign(old.label, pieces[0], "+")
        if style < 0.6:
            return b.store(place, operator("add", old, *pieces))
        whole = old
        for each in pieces:
            whole = binary(each, "+", whole) if style > 0.95 else binary(whole, "+", each)
        return b.store(place, whole)

    made = []
    if b.chance(0.3):
        holder = b.place(b.pick(STR, ANYTHING), writable=True)
        keep = b.store(holder, old) if holder and holder.type is STR else None
        made.append(when(b.now_and_then(), [keep]) if keep else b.declare(STR, old))
    appends = [append() for _ in range(b.pick(1, 1, 2))]
    made += [attempt(appends, [b.observe(place)] if b.chance(0.5) else [])] if may_fail else appends
    is_long = compare(operator("len", old), ">", b.pick(14, 40, 100, 300))
    return [*made, when(is_long, [b.observe(place), b.store(place, sliced(old, b.pick(-3, -17), None))])]
