"""Values whose kind varies, and places that are given a kind that they were not meant for."""

from __future__ import annotations

from ..builder import Builder
from ..static_types import ANYTHING, BOOL, FLOAT, INT, NULL, NUMERIC, SCALAR, STR, WIDE, Type, fits, scalar
from ..swarm import expression, statement
from ..tree import MAYBE_UNSET, Kind, Node, assign, binary, choice, compare, do, is_a, make, unary, variable, when

TYPE_NAMES = ("int", "float", "str", "bool", "null", "list", "dict")


@expression(weight=0.6)
def conditional(b: Builder, of_type: Type, depth: int) -> Node:
    condition = b.now_and_then() if b.chance(0.5) else b.value(BOOL, depth)
    return choice(condition, b.kept(of_type, depth), b.kept(of_type, depth))


@expression("scalar", weight=3)
def either_kind(b: Builder, of_type: Type, depth: int) -> Node | None:
    if len(of_type.names) == 1:
        return None
    kind = b.pick(*of_type.names)
    return b.varying(of_type) if b.chance(0.6) else b.kept(WIDE if kind == "wide" else scalar(kind), depth + 1)


@expression("scalar", weight=0.5)
def logic(b: Builder, of_type: Type, depth: int) -> Node:
    return binary(b.kept(of_type, depth), b.pick("and", "or"), b.kept(of_type, depth))


@expression(BOOL, weight=2)
def connective(b: Builder, of_type: Type, depth: int) -> Node:
    if b.chance(0.4):
        return unary("not", b.value(b.pick(BOOL, b.scalar_type(), ANYTHING), depth))
    return binary(b.value(BOOL, 1), b.pick("and", "or"), b.value(BOOL, depth))


@expression(BOOL, needs="mixed", weight=3)
def test_of_any(b: Builder, of_type: Type, depth: int) -> Node:
    if b.chance(0.5):
        return is_a(b.value(b.pick(SCALAR, ANYTHING), depth), b.pick(*TYPE_NAMES))
    if b.chance(0.4):
        return compare(b.value(NUMERIC, 0), b.pick("<", "<=", ">", ">="), b.value(NUMERIC, 0))
    return compare(b.value(SCALAR, 0), b.pick("==", "!="), b.value(b.scalar_type(), depth))


@expression(INT, FLOAT, STR, needs="mixed", weight=1.5)
def narrowed_by_test(b: Builder, of_type: Type, depth: int) -> Node | None:
    place = b.place(SCALAR)
    if not place or place.type is of_type:
        return None
    return choice(is_a(place.node, of_type.names[0]), place.node, b.value(of_type, depth))


@statement(needs="mixed", weight=2)
def mixed_arithmetic(b: Builder) -> list[Node]:
    """Any operator that every kind of number has."""
    symbol = b.pick("+", "-", "*", "/", "//", "%")
    left, right = b.value(NUMERIC, 0), b.value(NUMERIC, 0)
    result = binary(left, symbol, binary(right, "or", True) if symbol in ("/", "//", "%") else right)
    made = b.introduce(SCALAR, is_fixed=True)
    b.here.variables.remove(made)
    return [assign(made.name, result), when(b.now_and_then(), [do("prt", variable(made.name))])]


@statement(needs="drift", weight=3)
def drift(b: Builder) -> list[Node] | None:
    """Changes the kind in a place midway, most often to one that the same operators take."""
    place = b.place(b.pick(INT, NUMERIC, SCALAR), writable=True)
    if not place:
        return None
    near = fits(place.type, NUMERIC) and b.chance(0.85)
    other = b.pick(BOOL, BOOL, INT, INT, FLOAT, WIDE) if near else b.pick(NULL, STR, INT, FLOAT)
    change = [b.store(place, b.kept(other, 1))]
    if b.chance(0.5) and b.may_nest():
        return [when(b.now_and_then(), change), *b.branch(), b.store(place, b.fresh(place.type))]
    return change if b.here.is_cold else [when(compare(b.counter(), "==", b.between(1, 19)), change)]


@statement(needs="mixed", weight=0.7)
def unset_variable(b: Builder) -> list[Node]:
    """A variable that is set on some passes: null as an argument, and an error in an expression."""
    name, of_type = b.name(MAYBE_UNSET), b.any_type(1)
    made = [when(b.now_and_then(), [assign(name, b.kept(of_type, 1))])]
    if b.chance(0.7):
        made.append(when(b.now_and_then(), [make(Kind.UNSET, names=[name])]))
    shown = make(Kind.LIST, variable(name)) if b.here.in_try else variable(name)
    return [*made, when(b.now_and_then(), [do("prt", shown)])]
