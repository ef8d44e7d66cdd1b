"""Errors that are really raised, on some passes, and what is left after them."""

from __future__ import annotations

from ..builder import Builder
from ..static_types import ANYTHING, INT, SCALAR, Type
from ..swarm import expression, statement
from ..tree import Kind, Node, attempt, binary, choice, compare, do, index, make, operator, unary, when
from .numbers import ORDERS

BINARY = ("+", "-", "*", "/", "//", "%", "**", "<<", ">>", "&", "|")
COMPARATORS = (*ORDERS, "in", "not in")


def hazard(b: Builder) -> Node:
    """An integer on most passes, and an error on the others."""
    period = b.between(3, 7)
    phase = binary(b.counter(), "%", period)
    return b.pick(
        binary(b.between(1, 99), b.pick("//", "%"), phase),
        index(make(Kind.LIST, *range(1, period)), phase),
        index(make(Kind.DICT, *(part for key in range(1, period) for part in (key, -key))), phase),
        operator("int", choice(phase, "12", "twelve")),
        binary(choice(phase, 4, b.pick(None, "4")), "-", 1),
        binary(1, "<<", binary(phase, "-", 1)),
    )


@expression(INT, needs="errors", weight=2)
def may_fail(b: Builder, of_type: Type, depth: int) -> Node | None:
    return hazard(b) if b.here.in_try else None


@statement(needs="errors", weight=2)
def throw(b: Builder) -> list[Node] | None:
    if not b.here.in_try:
        return None
    return [when(b.now_and_then(), [do("thrw", *([b.value(SCALAR, 0)] if b.chance(0.6) else []))])]


@statement(needs="errors", weight=4)
def try_block(b: Builder) -> list[Node] | None:
    if not b.may_nest():
        return None
    known = {each.name for each in b.here.variables}
    with b.scope() as inner:
        inner.in_try = True
        body = [node for _ in range(b.between(1, 3)) for node in b.statement()]
        if b.chance(0.7):
            failure = (throw(b) if b.chance(0.3) else None) or [b.declare(INT, hazard(b))]
            body += failure + b.statement()
        # What the branch changed before it failed is looked at afterwards.
        changed = [place for place in inner.written if place.node.kind is Kind.VARIABLE and place.root.name in known]
        body += b.review()
    b.here.written += changed
    with b.scope() as inner:
        inner.is_cold = True
        return [attempt(body, b.body(2) if b.chance(0.7) else [])]


@statement(needs="errors mixed", weight=3)
def any_operation(b: Builder) -> list[Node]:
    """Any operator on any values, whether or not it takes them."""
    left, right = (b.value(b.pick(SCALAR, SCALAR, SCALAR, ANYTHING), b.pick(0, 0, 1)) for _ in range(2))
    symbol = b.pick(*BINARY)
    result = b.pick(
        binary(left, symbol, b.pick(2, True, -1, 0) if symbol == "**" else right),
        binary(left, b.pick("+", "-", "*", "&", "|"), right),
        compare(left, b.pick(*COMPARATORS), right),
        unary(b.pick("-", "+", "~", "not"), left),
        operator(b.pick("int", "flt", "rnd", "len", "str"), left),
        index(b.value(ANYTHING, 0), right),
    )
    with b.scope():
        worked = [b.declare(ANYTHING, result)]
        worked.append(b.observe(b.here.written[-1]))
    return [attempt(worked, [when(b.now_and_then(), [do("prt", "failed")])])]
