"""Loops. Each has a bound that its body cannot change, and a counter for conditions and indexes to use."""

from __future__ import annotations

from .. import constants
from ..builder import ENDLESS, Builder, Place
from ..static_types import FLOAT, INT, NUMERIC, STR, WIDE, Type, list_of
from ..swarm import statement
from ..tree import (
    Kind,
    Node,
    Operand,
    assign,
    attempt,
    binary,
    block,
    choice,
    compare,
    do,
    index,
    make,
    operator,
    variable,
    when,
    whilst,
)
from .containers import key_for


def body(b: Builder) -> list[Node]:
    return b.body(9) + b.body(3) if b.here.loops == 1 and not b.here.calls else b.body(4)


def step(b: Builder, name: str, by: int = 1) -> Node:
    if abs(by) == 1 and b.chance(0.6):
        return make(Kind.STEP, label="inc" if by > 0 else "dec", names=[name])
    return assign(name, abs(by), "+" if by > 0 else "-")


def for_each(b: Builder, items: Node, of_type: Type, trips: int, change: Place | None = None) -> list[Node]:
    """A `for` that counts its passes, and perhaps gives up after `trips`."""
    with b.loop(trips):
        counter = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        item = b.introduce(of_type, "e")
        first = [step(b, counter)]
        if change or b.chance(0.6):
            first.append(when(compare(variable(counter), ">", trips), [Node(Kind.BREAK)]))
        if change and change.type.sort == "map":
            key = b.pick(variable(item.name), key_for(b, change.type))
            removal = when(compare(key, "in", change.node), [do("remove", change.node, key)])
            addition = do("set", change.node, key_for(b, change.type), b.kept(change.type.parts[1], 1))
            first.append(when(b.now_and_then(), *b.pick([[removal]], [[addition]], [[removal], [addition]])))
        elif change:
            is_long = compare(operator("len", change.node), ">", change.type.least + b.between(1, 6))
            first.append(when(is_long, [do("pop", change.node)], [do("psh", change.node, b.kept(of_type, 1))]))
        return [assign(counter, 0), make(Kind.FOR, items, block(first + body(b)), names=[item.name])]


@statement(weight=3, is_loop=True)
def count_up(b: Builder) -> list[Node]:
    trips, by = b.trips(), b.pick(1, 1, 1, 1, 2, 3)
    start: Operand = b.pick(0, 0, 0, 1)
    limit: Operand = trips
    if b.here.passes > 1 and b.chance(0.3):
        varying = binary(b.counter(), "%", trips + 1)
        start, limit = (varying, limit) if b.chance(0.4) else (start, varying)
    with b.loop(trips, may_skip=False):
        name = b.introduce(INT, "i", is_fixed=True, below=trips).name
        i = variable(name)
        test = b.pick(compare(i, "<", limit), compare(i, "<", limit), compare(i, "<=", binary(limit, "-", 1)))
        if b.here.loops > 1 and b.chance(0.15):
            test = binary(test, "and", b.condition())
        return [assign(name, start), whilst(test, [*body(b), step(b, name, by)])]


@statement(weight=0.8, is_loop=True)
def count_down(b: Builder) -> list[Node]:
    trips = b.trips()
    with b.loop(trips):
        name = b.introduce(INT, "i", is_fixed=True, below=trips).name
        test = b.pick(compare(variable(name), ">", 0), compare(variable(name), ">=", 1), variable(name))
        return [assign(name, trips), whilst(test, [step(b, name, -1), *body(b)])]


@statement(weight=1.5, is_loop=True)
def over_range(b: Builder) -> list[Node]:
    trips = b.trips()
    with b.loop(trips):
        name = b.introduce(INT, "i", is_fixed=True, below=trips).name
        return [make(Kind.FOR, operator("seq.range", b.pick(0, 0, 1), trips), block(body(b)), names=[name])]


@statement(weight=0.8, is_loop=True)
def repetition(b: Builder) -> list[Node]:
    trips = b.trips()
    count = binary(binary(b.counter(), "%", trips + 2), "-", 1) if b.here.passes > 1 and b.chance(0.4) else trips
    with b.loop(trips):
        name = b.introduce(INT, "i", is_fixed=True, below=trips).name
        return [assign(name, -1), make(Kind.REPEAT, count, block([step(b, name), *body(b)]))]


@statement(needs="lists", weight=2, is_loop=True)
def over_list(b: Builder) -> list[Node] | None:
    items = b.place(("list",))
    if b.here.passes == 1:
        of_type = b.scalar_type()
        return for_each(b, binary(b.fresh(list_of(of_type, 5)), "*", 12), of_type, 60)
    if not items:
        return None
    return for_each(b, items.node, items.type.parts[0], b.trips(), items if b.chance(0.2) else None)


@statement(needs="lists", weight=2, is_loop=True)
def along_list(b: Builder) -> list[Node] | None:
    """A counter that indexes a list up to its length or, under `try`, past it."""
    items, trips = b.place(("list",)), b.trips()
    if not items or b.here.passes == 1:
        return None
    alias = b.introduce(items.type, "a", is_fixed=True)
    sequence, offset = variable(alias.name), b.pick(0, 0, 0, 1, 2)
    length = operator("len", sequence)
    limit = binary(length, "-", offset) if offset else length
    with b.loop(trips, may_skip=False):
        name = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        i = variable(name)
        item = b.declare(items.type.parts[0], index(sequence, binary(i, "+", offset) if offset else i))
        back = [do("set", sequence, i, b.kept(items.type.parts[0]))] if b.chance(0.5) else []
        loop = whilst(compare(i, "<=" if b.dares() else "<", limit), [item, *back, *b.body(2), step(b, name)])
    short = when(compare(length, "<", 3 * trips), [assign(name, 0), loop])
    return [assign(alias.name, items.node), short]


@statement(needs="lists", weight=1.5, is_loop=True)
def tabulation(b: Builder) -> list[Node]:
    """A list that gains an item on each pass, often made from the ones before."""
    trips, of_type = b.trips(), b.any_type(1)
    first, name = b.fresh(list_of(of_type, 2)), b.name("t")
    rows = variable(name)
    with b.loop(trips, may_skip=False):
        counter = b.introduce(INT, "i", is_fixed=True, below=trips).name
        i = variable(counter)
        earlier = [b.pick(i, binary(i, "+", 1), binary(i, "-", 1), binary(i, "//", 2)) for _ in range(b.pick(0, 1, 2))]
        reads = [b.declare(of_type, index(rows, position)) for position in earlier]
        pushes = [do("psh", rows, b.kept(of_type)) for _ in range(b.pick(1, 1, 1, 2))]
        more = b.body(2) if b.chance(0.3) else []
        loop = whilst(compare(i, "<", trips), [*reads, *pushes, *more, step(b, counter)])
    kept = b.declare(list_of(of_type, 2), rows)
    return [assign(name, first), assign(counter, 0), loop, kept]


@statement(needs="maps", weight=2, is_loop=True)
def over_map(b: Builder) -> list[Node] | None:
    table = b.place(("map",))
    if not table or b.here.passes == 1:
        return None
    return for_each(b, table.node, table.type.parts[0], b.trips(), table if b.chance(0.6) else None)


@statement(needs="strings", weight=1.5, is_loop=True)
def over_string(b: Builder) -> list[Node]:
    trips = b.trips()
    if b.here.passes == 1:
        text = constants.text(b.random, b.swarm.is_ascii, 10)
        return for_each(b, binary(text, "*", trips // 10), STR, trips)
    if b.chance(0.5):
        return for_each(b, b.kept(STR, 1), STR, trips)
    whole, value = b.name("s"), b.kept(STR, 1)
    with b.loop(trips, may_skip=False):
        name = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        i = variable(name)
        character = b.declare(STR, b.pick(index(variable(whole), i), operator("chr", variable(whole), i)))
        test = binary(compare(i, "<", operator("len", variable(whole))), "and", compare(i, "<", 2 * trips))
        return [assign(whole, value), assign(name, 0), whilst(test, [character, *body(b), step(b, name)])]


@statement(needs="wide", weight=1.5, is_loop=True)
def count_at_edge(b: Builder) -> list[Node]:
    """A counter that stops at the edge of a representation, or crosses it."""
    trips, by = b.trips(), b.pick(1, 1, 1, -1, -1, 3)
    stop = b.pick(2**63, 2**63, 2**63, 2**64, 2**62, 2**53) * (1 if by > 0 else -1) + b.pick(-2, -1, -1, 0, 1, 3)
    start, name = stop - by * trips, b.name("w")
    with b.loop(trips, may_skip=False):
        wide = b.introduce(WIDE, "w", is_fixed=True).name
        counter = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        first = [assign(wide, variable(name)), step(b, counter)]
        if by == 1 and b.chance(0.3):
            loop = make(Kind.FOR, operator("seq.range", start, stop), block(first + body(b)), names=[name])
            return [assign(counter, 0), loop]
        test = compare(variable(name), b.pick("<", "<=", "!=") if by > 0 else b.pick(">", ">=", "!="), stop)
        loop = whilst(test, [*first, *body(b), step(b, name, by)])
    return [assign(counter, 0), assign(name, start), loop, b.declare(WIDE, variable(name))]


@statement(needs="cold", weight=1.2, is_loop=True)
def outgrowth(b: Builder) -> list[Node] | None:
    """A loop that ends only when its variable no longer fits a word, which makes what follows cold."""
    trips, name = b.trips(), b.name("w")
    if b.here.passes > 1 and b.chance(0.7):
        return None
    direction = b.pick(1, 1, -1)
    grow = assign(name, 2**63 // trips * direction, "+")
    if trips > 20 and b.chance(0.6):
        grow = b.pick(assign(name, 2, "*"), assign(name, 3, "*"), assign(name, 1, "<<"))
    limit = b.pick(2**63 - 1, 2**63 - 1, 2**64)
    test = compare(variable(name), "<=", limit) if direction > 0 else compare(variable(name), ">=", -limit - 1)
    with b.loop(trips):
        counter = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        loop = whilst(test, [grow, step(b, counter), *body(b)])
    b.here.is_cold = True
    return [assign(counter, 0), assign(name, direction), loop, b.declare(WIDE, variable(name)), *b.branch(3)]


@statement(weight=0.5, is_loop=True)
def until_done(b: Builder) -> list[Node] | None:
    """A loop that only `brk` ends."""
    trips = b.trips()
    if b.here.passes == 1:
        return None
    with b.loop(trips):
        name = b.introduce(INT, "i", is_fixed=True, below=trips + 1).name
        is_done = binary(compare(variable(name), ">=", trips), "or", compare(b.value(NUMERIC, 0), "==", b.counter()))
        first = [when(is_done, [Node(Kind.BREAK)]), step(b, name)]
        return [assign(name, 0), whilst(True, first + body(b))]


@statement(needs="lists", weight=2, is_loop=True)
def array_kernel(b: Builder) -> list[Node] | None:
    """A loop over a few lists at offsets from its counter. They may be one list, and one may be too short."""
    if b.here.passes == 1:
        return None
    trips = b.trips()
    of_type = b.pick(INT, INT, b.scalar_type(), FLOAT if b.has("floats") else INT)
    made: list[Node] = []
    arrays: list[Node] = []
    for _ in range(b.between(1, 4)):
        array_type = list_of(of_type, b.swarm.length)
        value = b.value(array_type, 0)
        if arrays and b.chance(0.3):
            value = choice(b.now_and_then(), b.pick(*arrays), value)
        made.append(b.declare(array_type, value, "a"))
        arrays.append(variable(made[-1].names[0]))
    may_overrun = b.has("errors") and b.chance(0.5)
    reach = b.between(0, 2)
    trips = min(trips, b.swarm.length - reach)
    limit = binary(binary(b.counter(), "%", 4), "+", b.swarm.length - 2) if may_overrun else trips
    with b.loop(trips, may_skip=False):
        name = b.introduce(INT, "i", is_fixed=True, below=ENDLESS).name
        i = variable(name)

        def position() -> Node:
            offset = b.between(-1, reach)
            return binary(i, "+" if offset > 0 else "-", abs(offset)) if offset else i

        steps = []
        for _ in range(b.between(2, 5)):
            array, style = b.pick(*arrays), b.random.random()
            if style < 0.5:
                steps.append(b.declare(of_type, index(array, position())))
            elif style < 0.85:
                steps.append(do("set", array, position(), b.kept(of_type, 1)))
            else:
                steps.insert(b.between(0, len(steps)), do("psh", array, b.fresh(of_type)))
                steps.append(b.declare(of_type, operator("pop", array)))
        test = compare(i, "<=", limit) if may_overrun and b.chance(0.3) else compare(i, "<", limit)
        loop = whilst(test, [*steps, *b.review(), step(b, name)])
    stopped = [b.observe(Place(i, INT, b.here.variables[-1]))]
    return [*made, assign(name, 0), attempt([loop], stopped) if may_overrun else loop]
