"""Branches, and the ways out of a loop or a section."""

from __future__ import annotations

from ..builder import Builder
from ..static_types import BOOL, INT, NUMERIC, SCALAR, WHOLE, WIDE, fits
from ..swarm import statement
from ..tree import Kind, Node, assign, binary, block, compare, is_a, make, unary, variable, when
from .mixed import TYPE_NAMES


@statement(weight=4)
def branches(b: Builder) -> list[Node] | None:
    if not b.may_nest():
        return None
    parts: list[Node] = []
    for _ in range(b.pick(1, 1, 1, 1, 2, 3)):
        parts += [b.condition(), block(b.branch())]
    return [make(Kind.IF, *parts, *([block(b.branch())] if b.chance(0.45) else []))]


@statement(needs="crowds", weight=3)
def many_branches(b: Builder) -> list[Node] | None:
    """A long `if`, most of whose conditions compare one variable with a literal."""
    subject = b.place(NUMERIC)
    if not subject or not b.may_nest():
        return None
    result = b.declare(INT, b.fresh(INT))
    parts: list[Node] = []
    for number in range(b.pick(9, 12, 20, 60)):
        plain = compare(subject.node, b.pick("==", "==", "==", "==", "<", ">="), b.between(-20, 20))
        parts += [b.condition() if b.chance(0.1) else plain, block([assign(result.names[0], number)])]
    return [result, make(Kind.IF, *parts)]


@statement(weight=4)
def short_branches(b: Builder) -> list[Node]:
    """Arms of an operation or two on variables, which need no jump."""
    of_type = b.pick(INT, INT, *([WHOLE] * 3 + [BOOL] if b.has("mixed") else []), *([WIDE] if b.has("wide") else []))
    made = [b.declare(of_type, b.varying(of_type)) for _ in range(b.pick(0, 1, 1, 2))]
    known = [each for each in b.here.variables if fits(each.type, WIDE if of_type is WIDE else WHOLE)]
    alike = [each for each in known if each.type is of_type] or known

    def atom() -> Node:
        if not known or b.chance(0.15):
            return b.fresh(of_type)
        return variable(b.pick(*(alike[-3:] if b.chance(0.7) else known)).name)

    def result() -> Node:
        constant = b.pick(1, 2, 4, 8)
        return b.pick(
            binary(atom(), b.pick("+", "-"), atom()),
            binary(atom(), b.pick("&", "|"), atom()),
            binary(atom(), b.pick("*", "//", "%", ">>"), constant),
            b.pick(atom(), unary("-", atom()), binary(binary(atom(), "*", 3), "+", constant)),
        )

    targets = []
    for _ in range(b.pick(1, 1, 1, 2, 3)):
        old = [each for each in alike if each.type is of_type is not BOOL and not each.is_fixed]
        if not old or b.chance(0.7):
            made.append(b.declare(WIDE if of_type is WIDE else INT if of_type is INT else WHOLE, atom()))
            old = b.here.variables[-1:]
        targets.append(b.pick(*old).place)
    arms = [[assign(target.root.name, result()) for target in targets] for _ in range(b.pick(1, 2))]
    return [*made, when(b.condition(), *arms), *(b.observe(target) for target in targets if b.chance(0.8))]


@statement(needs="mixed")
def branch_on_kind(b: Builder) -> list[Node] | None:
    place = b.place(SCALAR)
    if not place or not b.may_nest():
        return None
    name = b.pick(*(kind for kind in place.type.names if kind in TYPE_NAMES))
    return [when(is_a(place.node, name), b.branch(), b.branch())]


@statement(needs="jumps", weight=2.5)
def jump(b: Builder) -> list[Node] | None:
    here = b.here
    ways = [Node(Kind.NEXT)] * 2 * (here.loops > 0 and here.may_skip)
    if here.loops > 1 or (here.loops and here.calls):
        ways.append(Node(Kind.BREAK))
    if here.calls:
        ways.append(b.leave())
    if not ways:
        return None
    before = b.branch(1) if b.may_nest() and b.chance(0.3) else []
    return [when(b.now_and_then() if b.chance(0.6) else b.condition(), [*before, b.pick(*ways)])]


@statement(needs="cold", weight=2.5)
def cold_branch(b: Builder) -> list[Node] | None:
    """A branch that is taken only when an integer outgrows 64 bits, or a result is of an unusual kind."""
    if not b.may_nest():
        return None
    counter = b.counter()
    step = 2**63 // b.between(2, 18)
    condition = b.pick(
        compare(binary(counter, "*", step), ">", 2**63 - 1),
        compare(binary(binary(counter, "*", -step), "-", 1), "<", -(2**63)),
        compare(binary(counter, "+", 2**63 - b.between(2, 18)), ">=", 2**63),
        is_a(binary(2, "**", binary(b.between(1, 18), "-", binary(counter, "%", 20))), "float"),
        is_a(binary(b.value(b.pick(BOOL, WHOLE), 0), "|", b.value(WHOLE, 0)), "bool"),
        compare(b.value(NUMERIC, 0), ">", 2**63 - 1),
    )
    with b.scope() as inner:
        inner.is_cold, inner.forms = True, b.swarm.statements
        return [when(condition, b.body())]


@statement(needs="computed", weight=3)
def computed(b: Builder) -> list[Node] | None:
    """Statements that run from their text, which the compiler may or may not be able to guess."""
    if not b.may_nest():
        return None
    made = make(Kind.COMPUTED, block(b.branch()), label=b.name("code") if b.chance(0.4) else "")
    return [when(b.now_and_then(), [made]) if b.chance(0.8) else made]
