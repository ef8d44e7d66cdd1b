"""Lifetimes: aliases, items that outlive their containers, and cycles."""

from __future__ import annotations

from collections.abc import Sequence

from ..builder import Builder, Variable
from ..static_types import ANYTHING, CONTAINERS, INT, SCALAR, STR, Type, compound, fits, list_of
from ..swarm import expression, statement
from ..tree import Kind, Node, assign, binary, block, call, compare, do, index, make, operator, variable, when, whilst

COUNTED = (*CONTAINERS, "optional", "anything")


@expression("anything", "optional", weight=4)
def any_container(b: Builder, of_type: Type, depth: int) -> Node:
    return b.kept(of_type.parts[0] if of_type.parts else b.argument_type(), min(depth, 1))


def borrow(b: Builder, among: Sequence[Variable] = ()) -> list[Node] | None:
    """Names a container within another, or gives one a second name."""
    places = [b.place(STR if b.has("strings") and b.chance(0.2) else COUNTED, among=among) for _ in range(3)]
    found = [place for place in places if place]
    if not found:
        return None
    place = next((each for each in found if each.node.kind is Kind.INDEX), found[0])
    return [b.declare(place.type, place.node)]


def overwrite(b: Builder, among: Sequence[Variable] = ()) -> list[Node] | None:
    place = b.place(COUNTED, writable=True, among=among)
    return [b.store(place, b.fresh(place.type) if b.chance(0.7) else b.value(place.type, 0))] if place else None


def link(b: Builder, among: Sequence[Variable] = ()) -> list[Node] | None:
    """Stores one container in another, which may be itself or a part of it."""
    holder = b.place(("list", "tuple", "record"), among=among)
    targets = [each for each in among or b.here.variables if each.type.is_container]
    if not holder or not targets:
        return None
    target, is_local = b.pick(*targets), holder.root in among
    value = variable(target.name)
    if holder.type.sort == "record":
        return [do("set", holder.node, "up", value)]
    if holder.type.sort == "list" and not fits(target.type, holder.type.parts[0]) and not is_local:
        return None
    push = do("psh", holder.node, value)
    return [push if is_local else when(compare(operator("len", holder.node), "<", 6), [push])]


def hand_over(b: Builder, among: Sequence[Variable]) -> list[Node] | None:
    """Gives a container to a section, to another container or to another variable."""
    given = b.pick(*among)
    if b.has("sections") and b.room > 0 and b.here.calls < 2 and b.chance(0.5):
        return [make(Kind.DO, call(b.define([given.type], []).name, variable(given.name)))]
    if b.chance(0.5):
        return [b.declare(compound("tuple", given.type, INT), make(Kind.LIST, variable(given.name), b.counter()))]
    home = b.place(given.type, writable=True)
    return [b.store(home, variable(given.name))] if home else None


def nested_type(b: Builder, depth: int) -> Type:
    parts = [b.scalar_type() for _ in range(b.between(0 if depth else 1, 2))]
    if depth:
        parts.insert(b.between(0, len(parts)), nested_type(b, depth - 1))
    if b.has("records") and b.chance(0.5):
        return compound("record", *parts, names=("first", "second", "third")[: len(parts)])
    return list_of(parts[0], 1) if len(parts) == 1 and b.chance(0.5) else compound("tuple", *parts)


def lifetimes(b: Builder, with_links: bool) -> list[Node]:
    """Takes parts of a new container, disturbs it, makes more that could reuse its memory, and then reads the parts."""
    with b.scope() as inner:
        start, made = len(inner.variables), []
        for depth in (b.pick(0, 1, 1, 1, 2), *([b.pick(0, 1)] if b.chance(0.3) else [])):
            of_type = nested_type(b, depth)
            made.append(b.declare(of_type, b.fresh(of_type)))
        whole = inner.variables[start:]
        for _ in range(b.pick(0, 1, 1, 1, 2)):
            made += borrow(b, inner.variables[start:]) or []
        own = inner.variables[start:]
        for _ in range(b.pick(1, 1, 2, 3)):
            made += b.pick(overwrite, hand_over, *([link] * 4 if with_links else [overwrite]))(b, own) or []
        for _ in range(b.pick(0, 1, 1, 2)):
            of_type = b.pick(nested_type(b, 0), own[0].type)
            with b.scope() as apart:
                if b.chance(0.8):
                    del apart.variables[start:]
                value = b.fresh(of_type)
            made.append(b.declare(of_type, value))
        # A container that is not read again dies at its last use.
        read = [each for each in inner.variables[start:] if b.chance(0.3 if each in whole else 0.85)] or own[-1:]
        places = [b.place(SCALAR, among=[each]) or each.place for each in read]
        inner.written = []
        made += [b.declare(place.type, place.node) for place in places]
        whole_again = [each.place for each in read if b.chance(0.3)]
        return made + [b.observe(place) for place in inner.written + whole_again]


@statement(needs="tuples", weight=2)
def short_lived(b: Builder) -> list[Node]:
    return lifetimes(b, with_links=False)


@statement(needs="cycles", weight=4)
def short_lived_cycles(b: Builder) -> list[Node]:
    return lifetimes(b, with_links=True)


@statement(weight=2.5)
def borrowing(b: Builder) -> list[Node] | None:
    """Keeps a part of a container while that is changed."""
    made = borrow(b)
    return made + (overwrite(b) or []) if made and b.chance(0.6) else made


@statement(needs="cycles", weight=2)
def linking(b: Builder) -> list[Node] | None:
    return link(b)


@statement(needs="records", weight=1.5, is_loop=True)
def chain(b: Builder) -> list[Node] | None:
    """Builds a linked list, perhaps with links back or closed to a ring, and walks along it."""
    if b.here.passes == 1:
        return None
    trips, of_type = b.trips(), b.any_type(1)
    head, node, count = (b.name(prefix) for prefix in ("head", "node", "i"))
    has_cycles = b.has("cycles") and not b.swarm.surprises_are_cold
    with b.loop(trips):
        grow = [assign(node, make(Kind.DICT, "item", b.kept(of_type, 1), "next", variable(head)))]
    if has_cycles and b.chance(0.6):
        grow.append(when(variable(head), [do("set", variable(head), b.pick("back", "next"), variable(node))]))
    build = make(Kind.REPEAT, trips, block([*grow, assign(head, variable(node))]))
    with b.loop(trips, may_skip=False):
        b.here.variables.append(Variable(count, INT, is_fixed=True, below=trips))
        visit = [b.declare(of_type, index(variable(head), "item")), *b.body(2)]
        onward = [assign(head, index(variable(head), "next")), assign(count, 1, "+")]
        walk = whilst(binary(variable(head), "and", compare(variable(count), "<", trips)), visit + onward)
    return [assign(head, None), build, assign(count, 0), walk]


@statement(needs="records cycles", weight=2)
def following(b: Builder) -> list[Node] | None:
    """Moves along a link that may be null."""
    onward = b.place(("optional",))
    target = b.place(onward.type.parts[0], writable=True) if onward else None
    if not onward or not target or target.type is ANYTHING:
        return None
    return [when(onward.node, [b.store(target, onward.node)])]
