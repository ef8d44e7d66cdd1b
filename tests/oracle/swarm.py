"""The register of forms, and each program's own mix of them.

A program that uses everything tests little: one call or one string in a loop turns off most fast paths. So a seed
first leaves out features and single forms, and makes a few others common. This is swarm testing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING, Callable, Optional

from .static_types import Type
from .tree import Node

if TYPE_CHECKING:
    from .builder import Builder

#: Each feature, and how likely it is beside the others.
FEATURES = {
    "floats": 1.0,
    "strings": 1.0,
    "lists": 1.5,
    "tuples": 1.0,
    "records": 1.0,
    "maps": 0.8,
    "mixed": 1.0,
    "wide": 0.8,
    "errors": 0.8,
    "jumps": 1.0,
    "sections": 1.1,
    "names": 0.7,
    "globals": 1.0,
    "library": 1.0,
    "cycles": 0.9,
    "drift": 0.6,
    "cold": 0.7,
    "computed": 0.2,
    "crowds": 0.4,
}
#: The features that some programs have only in cold code, where type prediction may not look.
SURPRISES = frozenset({"cycles", "drift"})

#: A form gives None if it does not apply where it is asked for.
MakeExpression = Callable[["Builder", Type, int], Optional[Node]]
MakeStatements = Callable[["Builder"], Optional[list[Node]]]


@dataclass(frozen=True, eq=False)
class Form:
    features: frozenset[str]
    weight: float


@dataclass(frozen=True, eq=False)
class ExpressionForm(Form):
    make: MakeExpression
    #: The types that it can give, or the sorts of them. With none, it gives any that it is asked for.
    gives: tuple[Type | str, ...]


@dataclass(frozen=True, eq=False)
class StatementForm(Form):
    make: MakeStatements
    is_loop: bool


EXPRESSIONS: list[ExpressionForm] = []
STATEMENTS: list[StatementForm] = []


def expression(*gives: Type | str, needs: str = "", weight: float = 1) -> Callable[[MakeExpression], MakeExpression]:
    """Registers a function of a builder, the type to give and the depth that is left for operands."""

    def register(make: MakeExpression) -> MakeExpression:
        EXPRESSIONS.append(ExpressionForm(frozenset(needs.split()), weight, make, gives))
        return make

    return register


def statement(needs: str = "", weight: float = 1, is_loop: bool = False) -> Callable[[MakeStatements], MakeStatements]:
    """Registers a function of a builder."""

    def register(make: MakeStatements) -> MakeStatements:
        STATEMENTS.append(StatementForm(frozenset(needs.split()), weight, make, is_loop))
        return make

    return register


class Swarm:
    def __init__(self, random: Random) -> None:
        share = random.choice([0.2, 0.3, 0.4, 0.6])
        self.features = {name for name, weight in FEATURES.items() if random.random() < share * weight}
        self.surprises_are_cold = "cold" in self.features and random.random() < 0.6
        if self.surprises_are_cold:
            self.features |= SURPRISES
        if "crowds" in self.features and random.random() < 0.8:
            self.features |= {"sections", "computed"} if random.random() < 0.5 else {"sections"}
        forms: Sequence[Form] = [*EXPRESSIONS, *STATEMENTS]
        self.weights = {form: form.weight * random.choice([0, 0.3, 1, 1, 4]) for form in forms}
        self.expressions = [form for form in EXPRESSIONS if self.allows(form)]
        self.statements = [form for form in STATEMENTS if self.allows(form)]
        #: The bits that an ordinary integer is mostly kept within.
        self.width = random.choice([8, 12, 16, 20, 24, 30, 31, 32, 44, 62])
        #: The length of the lists that serve as arrays.
        self.length = random.choice([3, 4, 5, 8, 9, 16])
        self.depth = random.choice([1, 2, 2, 2, 3])
        #: How likely a value that was just made is to be shown.
        self.watchfulness = random.choice([0.1, 0.3, 0.6, 0.9])
        #: Whether the integers that are written near an edge still fit 64 bits.
        self.has_word_literals = random.random() < 0.5
        self.is_ascii = random.random() < 0.5

    def allows(self, form: Form) -> bool:
        return form.features <= self.features and self.weights[form] > 0
