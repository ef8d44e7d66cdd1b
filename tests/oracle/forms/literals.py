"""Long literals, which the compiler keeps as data or builds in pieces."""

from __future__ import annotations

from ..builder import Builder
from ..static_types import INT, Type
from ..swarm import expression
from ..tree import Kind, Node, binary, index, literal, make


def constant(b: Builder, of_type: Type) -> Node:
    """A literal that has only literals within it."""
    if of_type.sort == "list":
        return make(Kind.LIST, *(constant(b, of_type.parts[0]) for _ in range(of_type.least)))
    if of_type.sort == "tuple":
        return make(Kind.LIST, *(constant(b, part) for part in of_type.parts))
    if of_type.sort == "record":
        fields = ((literal(name), constant(b, of_type.part(at))) for at, name in enumerate(of_type.names))
        return make(Kind.DICT, *(part for field in fields for part in field))
    return make(Kind.DICT) if of_type.sort == "map" else b.fresh(of_type)


def many(b: Builder, of_type: Type) -> list[Node]:
    """Values of which none, a few or most are computed."""
    computed = b.pick(0, 0, 0.02, 0.7)
    return [b.kept(of_type, 0) if b.chance(computed) else constant(b, of_type) for _ in range(b.pick(16, 33, 70, 100))]


def has_room(b: Builder, of_type: Type) -> bool:
    return b.room > 0 and not any(part.is_container for inner in of_type.parts for part in inner.parts)


@expression("list", needs="crowds", weight=5)
def long_list(b: Builder, of_type: Type, depth: int) -> Node | None:
    return make(Kind.LIST, *many(b, of_type.parts[0])) if has_room(b, of_type) else None


@expression("map", needs="crowds", weight=5)
def long_map(b: Builder, of_type: Type, depth: int) -> Node | None:
    """Some keys come twice."""
    if not has_room(b, of_type):
        return None
    key = of_type.parts[0]
    entries = ((literal(b.between(0, 150)) if key is INT else constant(b, key), v) for v in many(b, of_type.parts[1]))
    return make(Kind.DICT, *(part for entry in entries for part in entry))


@expression(needs="crowds", weight=1)
def from_long_table(b: Builder, of_type: Type, depth: int) -> Node | None:
    """An item of a long list. If it is a container, it may go on to be changed."""
    if not has_room(b, of_type):
        return None
    items = many(b, of_type)
    position = binary(b.counter(), "%", len(items))
    if b.chance(0.5):
        return index(make(Kind.LIST, *items), position)
    return index(index(make(Kind.LIST, *(make(Kind.LIST, literal(0), item) for item in items)), position), 1)
