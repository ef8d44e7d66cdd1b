"""Makes the program of a seed: variables, a few loops, and the printing of what they leave.

The forms avoid most uncaught errors and runaway values, but not all. So the twin is run, and a statement that stops it
is mended. That depends on the seed alone, and never on xppc.
"""

from __future__ import annotations

from itertools import count
from random import Random

from . import forms as forms  # Importing them registers them.
from . import reference
from .builder import CROWD, Builder
from .reference import Expected
from .static_types import INT, Type, compound
from .swarm import STATEMENTS, StatementForm
from .tree import Kind, Node, assign, attempt, binary, block, call, do, make, variable

MOST_REPAIRS = 8
#: The section that has the loops, in a program whose top level does not.
WORK = "work"


def generate(seed: int) -> tuple[Node, Expected]:
    for round_ in count():
        b = Builder(Random(f"{seed}/{round_}"))
        program = draft(b).copy()
        may_fail = b.chance(0.05)
        for _ in range(MOST_REPAIRS):
            expected = reference.run(program)
            if not expected.unfit and (not expected.culprits or (may_fail and expected.output)):
                return program, expected
            if not repair(b, program, expected):
                break
    raise AssertionError("the rounds never end")


def draft(b: Builder) -> Node:
    top = [declaration(b, b.any_type(), "@g") for _ in range(b.between(1, 4) if b.has("globals") else 0)]
    if b.has("crowds"):
        top.append(assign(CROWD, 0))
    if b.chance(0.25):
        with b.section([]) as inner:
            inner.passes, inner.nesting, inner.calls = 1, 0, 0
            b.publish(WORK, [], work(b))
        top.append(make(Kind.DO, call(WORK)))
    else:
        top += work(b)
    if b.has("crowds"):
        top.append(do("prt", variable(CROWD)))
    if b.chance(0.03):
        top.append(do("exit", binary(b.value(INT, 0), "%", 64)))
    return make(Kind.PROGRAM, block(b.definitions), block(top))


def declaration(b: Builder, of_type: Type, prefix: str = "v") -> Node:
    return b.declare(of_type, b.fresh(of_type), prefix)


def work(b: Builder) -> list[Node]:
    b.room = 6
    types = [INT, *(b.any_type() for _ in range(b.between(2, 5))), *(b.container_type() for _ in range(2))]
    if b.has("maps"):
        types.append(compound("map", b.pick(INT, b.scalar_type()), b.any_type(1)))
    is_crowded = b.chance(0.3 if b.has("crowds") else 0.01)
    if is_crowded:
        types += [b.any_type(b.pick(0, 0, 1)) for _ in range(b.between(50, 250))]
    b.random.shuffle(types)
    made = [declaration(b, each) for each in types]
    sinks = []
    if b.chance(0.8):
        b.here.checksum = b.name("sum")
        sinks.append(assign(b.here.checksum, 0))
    if b.chance(0.4):
        b.here.log = b.name("log")
        sinks.append(assign(b.here.log, make(Kind.LIST)))
    made += sinks

    loops = [form for form in STATEMENTS if form.is_loop and form.features <= b.swarm.features]
    for _ in range(1 if is_crowded else b.pick(1, 2, 2, 2, 3)):
        b.room = b.pick(6, 10, 14, 20)
        made += outer_loop(b, loops) + b.review()
    # A variable that is not printed dies at its last use.
    shown = [each.name for each in b.here.variables if b.chance(0.9)] + [sink.names[0] for sink in sinks]
    return made + [do("prt", variable(name)) for name in shown]


def outer_loop(b: Builder, loops: list[StatementForm]) -> list[Node]:
    while True:
        (form,) = b.random.choices(loops, [form.weight + b.swarm.weights[form] for form in loops])
        made = form.make(b)
        if made:
            return made


def repair(b: Builder, program: Node, expected: Expected) -> bool:
    """Puts the statement that failed under `try`, or drops the one that went too far. False if it cannot."""
    culprits = [node for node in expected.culprits if node.kind not in (Kind.RETURN, Kind.SECTION, Kind.PROGRAM)]
    if not culprits:
        return False
    culprit = culprits[0]
    holder = next(node for node in program.walk() if culprit in node.children)
    outermost = [
        program.children[1],
        *(each.children[0] for each in program.children[0].children if each.label == WORK),
    ]
    if culprit.kind in (Kind.WHILE, Kind.FOR, Kind.REPEAT) and holder in outermost:
        return False
    # A variable that the statement sets must still get a value.
    sets = culprit.names if culprit.kind in (Kind.ASSIGN, Kind.DO) else ()
    b.here.variables, b.room = [], 0
    known = len(b.definitions)
    instead = [assign(name, b.fresh(b.declared[name])) for name in sets if name in b.declared]
    program.children[0].children += [section.copy() for section in b.definitions[known:]]
    position = holder.children.index(culprit)
    holder.children[position : position + 1] = instead if expected.unfit else [attempt([culprit], instead)]
    return True
