"""Calls: of helpers, of recursions, in tail position, and by name."""

from __future__ import annotations

from ..bounds import bounded
from ..builder import MOST_PASSES, Builder
from ..static_types import FLOAT, INT, NUMBER, NUMERIC, WIDE, Type, compound, fits
from ..swarm import expression, statement
from ..tree import Kind, Node, binary, call, choice, compare, index, make, operator, sliced, variable, when


def has_room(b: Builder) -> bool:
    return b.room > 0 and b.here.calls < 2 and b.here.passes * 3 <= MOST_PASSES


def depth_of(b: Builder, most: int) -> Node:
    return binary(b.counter(), "%", most + 1)


@expression(needs="sections", weight=1.5)
def call_for_value(b: Builder, of_type: Type, depth: int) -> Node | None:
    if of_type.sort == "tuple" and len(of_type.parts) > 1 and b.chance(0.5):
        return b.call(of_type.parts)
    return b.call([of_type]) if of_type.sort != "section" else None


@statement(needs="sections", weight=4)
def call_for_outputs(b: Builder) -> list[Node] | None:
    if b.sections and b.chance(0.4):
        results = list(b.pick(*b.sections).results)
    else:
        results = [b.argument_type() for _ in range(b.pick(0, 1, 2, 2, 3, 4))]
    made = b.call(results)
    if not made:
        return None
    names: list[str] = []
    for of_type in results if b.chance(0.9) else []:
        old = [each.name for each in b.here.variables if each.type is of_type and not each.is_fixed]
        old = [name for name in old if name not in names]
        names.append(b.pick(*old) if old and b.chance(0.4) else b.introduce(of_type).name)
    return [make(Kind.DO, made, names=names)]


@statement(needs="sections", weight=1.5)
def recursion(b: Builder) -> list[Node] | None:
    """A section that calls itself once, or several times with arguments that come again."""
    if not has_room(b):
        return None
    name, width, result = b.name("f"), b.pick(1, 2, 2, 3), b.pick(INT, b.scalar_type(), b.argument_type())
    calls = 2 * MOST_PASSES // max(b.here.passes, 30)
    most = min(calls, 30) if width == 1 else max(2, calls.bit_length() - width + 2)
    types = [b.argument_type() for _ in range(b.pick(0, 0, 1, 2))]
    with b.section([result], calls):
        depth = b.introduce(INT, "i", is_fixed=True, below=most + 1)
        others = [b.introduce(each, "p") for each in types]
        body = [when(compare(variable(depth.name), "<", b.pick(1, 2, width)), [b.leave()])]
        body += b.body(2) if b.chance(0.4) else []
        inner = []
        for position in range(width):
            arguments = [variable(each.name) if b.chance(0.6) else b.kept(each.type, 1) for each in others]
            inner.append(call(name, binary(variable(depth.name), "-", b.pick(1 + position, 1, 2)), *arguments))
        if result in (INT, FLOAT, NUMBER, WIDE) and b.chance(0.6):
            total = inner[0]
            for term in inner[1:] or [b.value(result, 0)]:
                total = binary(total, b.pick("+", "+", "-"), term)
            body.append(make(Kind.RETURN, total))
        else:
            body += [*(b.declare(result, each) for each in inner), b.leave()]
        b.publish(name, [depth, *others], body)
    first = call(name, depth_of(b, most), *(b.kept(each, 0) for each in types))
    return [b.declare(result, bounded(b.random, first, result, b.swarm.width))]


@statement(needs="sections", weight=2.5)
def recurrence(b: Builder) -> list[Node] | None:
    """A recursion of a line or two with no effects, which is small enough to unroll."""
    if not has_room(b):
        return None
    name, result = b.name("f"), b.pick(INT, INT, WIDE if b.has("wide") else INT, b.scalar_type())
    steps = [b.pick(1, 1, 2, 2, 3) for _ in range(b.pick(1, 2, 2, 2, 3))]
    calls = 4 * MOST_PASSES // max(b.here.passes, 30)
    most = 20 if len(steps) == 1 else max(3, calls.bit_length() - len(steps) + min(steps) + 1)
    with b.section([result], calls) as inner:
        inner.variables = []
        depth = variable(b.introduce(INT, "i", is_fixed=True, below=most + 1).name)
        others = [variable(b.introduce(result, "p").name) for _ in range(b.pick(0, 0, 1, 2))]
        base = when(compare(depth, b.pick("<", "<="), b.between(0, 2)), [make(Kind.RETURN, b.varying(result))])
        terms = []
        for step in steps:
            arguments = b.random.sample(others, len(others)) if b.chance(0.3) else others
            terms.append(call(name, binary(depth, "-", step), *arguments))
        if others and len(terms) > 1 and b.chance(0.3):
            # The outer call is in tail position.
            total = call(name, binary(depth, "-", steps[0]), terms[1], *others[1:])
        else:
            total = terms[0]
            for term in terms[1:] or [b.value(result, 0)]:
                total = binary(total, b.pick("+", "+", "-", "*") if fits(result, NUMERIC) else "or", term)
        b.publish(name, inner.variables, [base, make(Kind.RETURN, total)])
    first = call(name, depth_of(b, most), *(b.kept(result, 0) for _ in others))
    return [b.declare(result, bounded(b.random, first, result, b.swarm.width))]


@statement(needs="sections", weight=1.2)
def tail_calls(b: Builder) -> list[Node] | None:
    """Sections that loop by jumping to themselves or to one another."""
    if not has_room(b):
        return None
    names = [b.name("f") for _ in range(b.pick(1, 1, 2, 3))]
    most = min(2 * MOST_PASSES // max(b.here.passes, 30), 40)
    types = [b.argument_type() for _ in range(b.pick(1, 2, 2, 3, 6))]
    results = types[: b.pick(1, 1, 2)]

    def onward(depth: Node) -> Node:
        target = b.pick(*names)
        callee = choice(b.now_and_then(), target, b.pick(*names)) if b.has("names") and b.chance(0.3) else target
        made = call(callee, binary(depth, "-", 1), *(b.kept(each, b.pick(0, 1, 2)) for each in types))
        return make(Kind.RETURN, made)

    for name in names:
        with b.section(results, most) as inner:
            parameters = [b.introduce(INT, "i", is_fixed=True, below=most + 1), *(b.introduce(t, "p") for t in types)]
            depth, values = variable(parameters[0].name), [variable(each.name) for each in parameters[1:]]
            # `ret` of a call passes on several results as one list, so these are given as one too.
            whole = values[0] if len(results) == 1 else make(Kind.LIST, *values[: len(results)])
            inner.results = (results[0] if len(results) == 1 else compound("tuple", *results),)
            body = [when(compare(depth, "<=", 0), [make(Kind.RETURN, whole)])]
            body += b.body(2) if b.chance(0.5) else []
            body += [when(b.condition(), [onward(depth)])] if b.chance(0.4) else []
            b.publish(name, parameters, [*body, onward(depth)])
            result = inner.results[0]
    return [b.declare(result, call(names[0], depth_of(b, most), *(b.kept(each, 0) for each in types)))]


@expression(needs="names", weight=2.5)
def call_by_name(b: Builder, of_type: Type, depth: int) -> Node | None:
    """A call of the section that a variable, a field or an item names."""
    place = b.place(("section",))
    if not place or not fits(place.type.parts[-1], of_type):
        return None
    return call(place.node, *(b.kept(each, min(depth, 1)) for each in place.type.parts[:-1]))


@statement(needs="names", weight=3)
def dispatch(b: Builder) -> list[Node] | None:
    """A call whose section differs from pass to pass."""
    if b.room <= 0 or b.here.calls > 1:
        return None
    place = b.place(("section",))
    types = [b.argument_type() for _ in range(b.between(2, 3))]
    signature = place.type if place else compound("section", *(INT if t.sort == "section" else t for t in types))
    count = b.between(2, 3)
    name = index(make(Kind.LIST, *(b.value(signature, 0) for _ in range(count))), depth_of(b, count - 1))
    held = b.declare(signature, name)
    made = call(variable(held.names[0]), *(b.kept(each, 1) for each in signature.parts[:-1]))
    return [held, b.declare(signature.parts[-1], made)]


@statement(needs="names lists", weight=2.5)
def higher_order(b: Builder) -> list[Node] | None:
    items = b.place(("list",))
    if not items or not has_room(b) or items.type.parts[0].sort == "section":
        return None
    item, least = items.type.parts[0], items.type.least
    some = items.node if b.chance(0.4) else sliced(items.node, None, least + 3)
    with b.scope() as inner:
        inner.passes *= least + 3
        if least and b.chance(0.4):
            result, made = item, operator("seq.reduce", some, b.value(compound("section", item, item, item), 0))
        else:
            mapped = b.any_type(1)
            result = compound("list", mapped, least=least)
            made = operator("seq.map", some, b.value(compound("section", item, INT, mapped), 0))
    return [b.declare(result, made)]
