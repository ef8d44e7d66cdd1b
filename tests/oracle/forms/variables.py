"""Declaring, assigning and updating variables, items and fields."""

from __future__ import annotations

from ..bounds import bounded, narrowed
from ..builder import Builder
from ..static_types import ANYTHING, FLOAT, INT, NUMBER, NUMERIC, SCALAR, WHOLE, WIDE, fits
from ..swarm import statement
from ..tree import Kind, Node, assign, binary, make, variable


@statement(weight=4)
def declaration(b: Builder) -> list[Node]:
    of_type = b.any_type() if b.chance(0.5) else b.argument_type()
    value = b.kept(of_type)
    if value.kind is Kind.OPERATOR and value.label in ("len", "get", "add", "sub", "mul", "div", "chr"):
        return [make(Kind.DO, value, names=[b.introduce(of_type).name])]
    return [b.declare(of_type, value)]


@statement(weight=8)
def assignment(b: Builder) -> list[Node] | None:
    place = b.place(b.pick(ANYTHING, SCALAR), writable=True)
    return [b.store(place, b.kept(place.type))] if place else None


@statement(weight=5)
def update(b: Builder) -> list[Node] | None:
    """A number's new value is made from its old one."""
    place = b.place(NUMERIC, writable=True)
    if not place or place.type not in (INT, FLOAT, NUMBER, WIDE, WHOLE):
        return None
    symbol = b.pick("+", "+", "-", "*", *(("|", "&") if fits(place.type, WHOLE) else ()))
    changed = binary(place.node, symbol, b.value(place.type, b.swarm.depth - 1))
    return [b.store(place, bounded(b.random, changed, place.type, b.swarm.width))]


@statement(weight=4)
def accumulation(b: Builder) -> list[Node] | None:
    """A running total, with nothing to bound it but the number of passes."""
    place = b.place(NUMERIC, writable=True)
    if not place or place.type not in (INT, FLOAT, NUMBER, WIDE):
        return None
    term = b.value(INT if place.type is WIDE else place.type)
    if any(node.kind is Kind.VARIABLE and node.label[0] != "i" for node in term.walk()) and b.chance(0.7):
        term = narrowed(b.random, term, b.swarm.width, place.type in (INT, WIDE))
    symbol, plain = b.pick("+", "+", "-"), b.store(place, binary(place.node, "+", term))
    if place.node.kind is not Kind.VARIABLE:
        return [plain]
    if b.chance(0.25):
        return [make(Kind.STEP, label=b.pick("inc", "dec"), names=[place.node.label])]
    if b.chance(0.15):
        shrinks = b.pick("//", "%", *((">>", "&", "|") if place.type in (INT, WIDE) else ()))
        return [plain, assign(place.node.label, b.pick(2, 3, 7, 63), shrinks)]
    return [assign(place.node.label, term, symbol)]


@statement(weight=1.5)
def rotation(b: Builder) -> list[Node] | None:
    """Swaps the values of two places, or moves three round."""
    first = b.place(ANYTHING, writable=True)
    others = [b.place(first.type, writable=True) for _ in range(b.pick(1, 1, 2))] if first else []
    places = [place for place in (first, *others) if first and place and place.type is first.type]
    if len(places) < 2:
        return None
    held = b.declare(places[0].type, places[0].node)
    sources = [*(place.node for place in places[1:]), variable(held.names[0])]
    return [held, *map(b.store, places, sources)]
