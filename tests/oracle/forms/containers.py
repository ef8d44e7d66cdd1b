"""Making, reading and changing lists, tuples, records and maps."""

from __future__ import annotations

from ..builder import Builder, Place
from ..static_types import ANYTHING, BOOL, CONTAINERS, FLOAT, INT, NUMBER, NUMERIC, STR, WIDE, Type, fits
from ..swarm import expression, statement
from ..tree import Kind, Node, assign, binary, choice, compare, do, index, make, operator, sliced, variable, when
from .numbers import ORDERS
from .strings import bound


def key_for(b: Builder, table: Type) -> Node:
    """One of few enough keys that they come again."""
    of_type = table.parts[0]
    if of_type is INT and b.chance(0.85):
        return binary(b.counter() if b.chance(0.6) else b.value(INT, 1), "%", b.pick(3, 5, 8, 13, 40, 211))
    if of_type is STR and b.chance(0.6):
        digit = operator("str", binary(b.counter(), "%", b.pick(3, 5, 12)))
        return b.pick(digit, binary("a rather long key, number ", "+", digit), b.fresh(STR))
    return b.kept(of_type, 0)


def holding(b: Builder, sort: str, of_type: Type) -> Place | None:
    """A list or a map whose values fit a type."""
    places = (b.place((sort,)) for _ in range(2))
    return next((place for place in places if place and fits(place.type.parts[-1], of_type)), None)


@expression(*CONTAINERS, weight=4)
def construction(b: Builder, of_type: Type, depth: int) -> Node:
    return b.fresh(of_type, depth + 1)


@expression(needs="maps", weight=2)
def lookup(b: Builder, of_type: Type, depth: int) -> Node | None:
    table = holding(b, "map", of_type)
    if not table:
        return None
    key = key_for(b, table.type)
    found = index(table.node, key) if b.chance(0.8) else operator("get", table.node, key)
    return found if b.dares() else choice(compare(key, "in", table.node), found, b.kept(of_type, 0))


@expression(needs="lists", weight=1.2)
def item(b: Builder, of_type: Type, depth: int) -> Node | None:
    """An item of a list that may be empty, which is perhaps removed too."""
    items = holding(b, "list", of_type)
    if not items:
        return None
    length = operator("len", items.node)
    found = b.pick(
        index(items.node, -1),
        index(items.node, binary(length, "-", 1)),
        operator("get", items.node, binary(b.counter(), "%", length)),
        operator("pop", items.node),
    )
    least = items.type.least if found.label == "pop" else 0
    return found if not least and b.dares() else choice(compare(length, ">", least), found, b.kept(of_type, 0))


@expression("scalar", needs="lists", weight=0.7)
def from_table(b: Builder, of_type: Type, depth: int) -> Node:
    """An item of a constant list."""
    count = b.between(2, 5)
    table = make(Kind.LIST, *(b.fresh(of_type) for _ in range(count)))
    return index(table, binary(b.counter(), "%", count + b.dares()))


@expression(INT, weight=1.2)
def size(b: Builder, of_type: Type, depth: int) -> Node | None:
    container = b.place(CONTAINERS)
    return operator("len", container.node) if container else None


@expression(BOOL, weight=2.5)
def container_test(b: Builder, of_type: Type, depth: int) -> Node | None:
    container = b.place(CONTAINERS)
    if not container:
        return None
    found, member = container.type, b.pick("in", "not in")
    if b.chance(0.4):
        is_ordered = found.sort in ("list", "tuple") and all(fits(part, NUMERIC) for part in found.parts)
        return compare(container.node, b.pick(*ORDERS) if is_ordered else b.pick("==", "!="), b.value(found, 0))
    if found.sort == "map":
        return compare(key_for(b, found), member, container.node)
    if found.sort == "record":
        return compare(b.pick(*found.names, "up", "absent"), member, container.node)
    return compare(b.value(found.parts[0], 0), member, container.node)


@expression("list", weight=3)
def derived_list(b: Builder, of_type: Type, depth: int) -> Node:
    items, least = b.value(of_type, 0), of_type.least
    style = b.between(0, 4)
    if style == 0:
        return sliced(binary(items, "+", b.value(of_type, depth)), b.pick(None, -least - 3), least + 20)
    if style == 1:
        cut = b.between(0, least + 1)
        return binary(sliced(items, cut, None), "+", sliced(items, None, cut))
    if style == 2 and of_type.parts[0] is INT:
        return operator("seq.range", b.pick(0, -2), binary(binary(b.counter(), "%", 4), "+", least))
    if style == 3:
        return sliced(binary(items, "*", 2), None, least + 4)
    return sliced(items, None, None, b.pick(None, -1)) if least else sliced(items, bound(b), bound(b))


@expression("list", needs="library", weight=2)
def reordered(b: Builder, of_type: Type, depth: int) -> Node:
    part = of_type.parts[0]
    if part is STR and of_type.least <= 1 and b.chance(0.5):
        return operator("text.split", b.value(STR, depth), b.pick("a", ",", " "))
    is_row = part.sort in ("list", "tuple") and all(fits(each, NUMERIC) for each in part.parts)
    can_sort = part is STR or fits(part, NUMERIC) or is_row
    return operator("seq.sort" if can_sort and b.chance(0.8) else "seq.reverse", b.value(of_type, 0))


@expression(INT, FLOAT, NUMBER, WIDE, needs="library lists", weight=1.5)
def summary(b: Builder, of_type: Type, depth: int) -> Node | None:
    items = holding(b, "list", of_type)
    if not items:
        return None
    if of_type is INT and b.chance(0.3):
        return operator(b.pick("seq.find", "seq.count"), items.node, b.value(INT, 0))
    if items.type.least and b.chance(0.3):
        return operator("seq.at", items.node, b.value(INT, depth))
    if items.type.least and b.chance(0.6):
        return operator(b.pick("seq.min", "seq.max"), items.node)
    return binary(operator("seq.sum", items.node), "+", b.fresh(of_type))


@statement(needs="lists", weight=5)
def item_assignment(b: Builder) -> list[Node] | None:
    items = b.place(("list",))
    if not items or not items.type.least:
        return None
    place = b.within(items, 0)
    return [b.store(place, b.kept(place.type))]


@statement(needs="lists", weight=4)
def stack_operation(b: Builder) -> list[Node] | None:
    items = b.place(("list",))
    if not items:
        return None
    of_type, length = items.type.parts[0], operator("len", items.node)
    b.here.written.append(items)
    push = do("psh", items.node, b.kept(of_type))
    if b.chance(0.2):
        return [push, b.declare(of_type, operator("pop", items.node))]
    if b.chance(0.3) and (items.root.depth or b.here.passes < 100):
        return [push]
    with b.scope():
        pop = [b.declare(of_type, operator("pop", items.node)), *b.review()]
    if b.chance(0.5):
        return [push, when(compare(length, ">", items.type.least + b.between(1, 12)), pop)]
    return [when(binary(compare(length, ">", items.type.least), "and", b.condition()), pop, [push])]


@statement(needs="maps", weight=7)
def map_operation(b: Builder) -> list[Node] | None:
    table = b.place(("map",))
    if not table:
        return None
    b.here.written.append(table)
    of_type, made, key = table.type.parts[1], [], key_for(b, table.type)
    if b.chance(0.5):
        name = b.introduce(table.type.parts[0], "k", is_fixed=True).name
        made, key = [assign(name, key)], variable(name)
    is_there, entry = compare(key, "in", table.node), index(table.node, key)
    insert, style = do("set", table.node, key, b.kept(of_type)), b.random.random()
    if style < 0.25:
        return [*made, insert]
    if style < 0.5:
        removal = do("remove", table.node, key)
        return [*made, removal if b.dares() else when(is_there, [removal], *([[insert]] if b.chance(0.5) else []))]
    with b.scope():
        if of_type in (INT, FLOAT, NUMBER) and b.chance(0.5):
            change = [do("set", table.node, key, binary(entry, "+", b.fresh(of_type)))]
        else:
            # What comes between the test and the store may move the entry, or remove it.
            change = [b.declare(of_type, entry), *(b.body(2) if b.may_nest() else [])]
            change.append(do("set", table.node, key, b.kept(of_type, 1)))
    return [*made, when(is_there, change, [insert])]


@statement(needs="records", weight=5)
def field_assignment(b: Builder) -> list[Node] | None:
    record = b.place(("record", "tuple"))
    if not record:
        return None
    place = b.within(record, b.between(0, len(record.type.parts) - 1))
    return [b.store(place, b.kept(place.type))]


@statement(needs="records", weight=1.5)
def reshaping(b: Builder) -> list[Node] | None:
    """Moves a field to the end of its record, or adds and removes an extra one."""
    record = b.place(("record",))
    if not record:
        return None
    b.here.written.append(record)
    if b.chance(0.5):
        is_there = compare("extra", "in", record.node)
        value = b.kept(b.pick(ANYTHING, INT) if b.has("cycles") and not b.swarm.surprises_are_cold else INT, 1)
        return [when(is_there, [do("remove", record.node, "extra")], [do("set", record.node, "extra", value)])]
    position = b.between(0, len(record.type.parts) - 1)
    name, value = record.type.names[position], b.kept(record.type.part(position), 0)
    held = b.declare(record.type.part(position), value)
    again = do("set", record.node, name, variable(held.names[0]))
    return [held, when(b.now_and_then(), [do("remove", record.node, name), again])]
