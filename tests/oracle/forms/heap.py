"""Lifetimes: aliases, items that outlive their containers, and cycles."""

from __future__ import annotations

from collections.abc import Sequence

from ..builder import Builder, Place, Variable
from ..static_types import ANYTHING, CONTAINERS, INT, STR, Type, compound, fits, list_of
from ..swarm import expression, statement
from ..tree import Kind, Node, assign, binary, block, compare, do, index, make, operator, variable, when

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
    holder, target = b.place(("list", "tuple", "record"), among=among), b.place(CONTAINERS, among=among)
    if not holder or not target:
        return None
    value = variable(target.root.name) if b.chance(0.7) else target.node
    if holder.type.sort == "record":
        return [do("set", holder.node, "up", value)]
    is_local = b.here.loops > 0 and holder.root in among
    if holder.type.sort == "list" and not fits(target.type, holder.type.parts[0]) and not is_local:
        return None
    push = do("psh", holder.node, value)
    return [push if is_local else when(compare(operator("len", holder.node), "<", 6), [push])]


def nested_type(b: Builder, depth: int) -> Type:
    parts = [b.scalar_type() for _ in range(b.between(0 if depth else 1, 2))]
    if depth:
        parts.insert(b.between(0, len(parts)), nested_type(b, depth - 1))
    if b.has("records") and b.chance(0.5):
        return compound("record", *parts, names=("first", "second", "third")[: len(parts)])
    return list_of(parts[0], 1) if len(parts) == 1 and b.chance(0.5) else compound("tuple", *parts)


def lifetimes(b: Builder, with_links: bool) -> list[Node]:
    """A few short-lived containers that are taken apart, joined and dropped in any order."""
    with b.scope() as inner:
        start, of_type = len(inner.variables), nested_type(b, b.pick(0, 1, 1, 1, 2))
        made = [b.declare(of_type, b.fresh(of_type))]
        for _ in range(b.between(2, 5)):
            own = inner.variables[start:]
            action = b.pick(borrow, borrow, overwrite, None, *([link, link] if with_links else []))
            if action:
                made += action(b, own) or []
            else:
                of_type = b.pick(nested_type(b, 0), own[0].type)
                made.append(b.declare(of_type, b.fresh(of_type)))
        own = inner.variables[start:]
        watched = [each for each in own if b.chance(0.5)] or own[-1:]
        return made + [b.observe(Place(variable(each.name), each.type, each)) for each in watched]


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
        walk = make(
            Kind.WHILE, binary(variable(head), "and", compare(variable(count), "<", trips)), block(visit + onward)
        )
    return [assign(head, None), build, assign(count, 0), walk]


@statement(needs="records cycles", weight=2)
def following(b: Builder) -> list[Node] | None:
    """Moves along a link that may be null."""
    onward = b.place(("optional",))
    target = b.place(onward.type.parts[0], writable=True) if onward else None
    if not onward or not target or target.type is ANYTHING:
        return None
    return [when(onward.node, [b.store(target, onward.node)])]
