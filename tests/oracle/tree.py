"""The syntax tree that the generator builds, the printers write and the reducer shrinks.

All nodes have one class, so that a walk over a tree needs no case for each kind.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Union

Constant = Union[None, bool, int, float, str]


class Kind(Enum):
    """What a node is. Each comment gives the fields that it uses, and then its children."""

    LITERAL = auto()  # value
    VARIABLE = auto()  # label
    UNARY = auto()  # label; operand
    BINARY = auto()  # label, which may be `and` or `or`; left, right
    COMPARE = auto()  # names are the comparators of a chain; operands
    IS = auto()  # label is a type's name; operand
    CHOICE = auto()  # condition, value if true, value if false
    INDEX = auto()  # container, key
    SLICE = auto()  # sequence, start, stop, step
    LIST = auto()  # items
    DICT = auto()  # keys and values in turn
    TEMPLATE = auto()  # the pieces of a string with `$(...)`
    OPERATOR = auto()  # label is an operator or a package's section; arguments
    CALL = auto()  # the section's name, arguments

    ASSIGN = auto()  # names has the variable, label the operator of `+=` and its kin, if any; value
    STEP = auto()  # label is `inc` or `dec`, names has the variable
    UNSET = auto()  # names has the variable
    DO = auto()  # names are the outputs; an operator or a call
    IF = auto()  # conditions and blocks in turn, and perhaps a last block
    WHILE = auto()  # condition, block
    REPEAT = auto()  # count, block
    FOR = auto()  # names has the variable; items, block
    TRY = auto()  # block, handler
    COMPUTED = auto()  # label is a variable to hold the text, if any; a block that runs from its text
    BREAK = auto()
    NEXT = auto()
    RETURN = auto()  # results

    BLOCK = auto()  # statements
    SECTION = auto()  # label, names are the parameters; block
    PROGRAM = auto()  # a block of sections, the top level's block


@dataclass(eq=False)
class Node:
    kind: Kind
    children: list[Node] = field(default_factory=list)
    label: str = ""
    names: tuple[str, ...] = ()
    value: Constant = None

    @property
    def is_expression(self) -> bool:
        return self.kind.value <= Kind.CALL.value

    def walk(self) -> Iterator[Node]:
        """This node and all below it, parents first."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def copy(self) -> Node:
        """A copy in which no node has two parents."""
        return Node(self.kind, [child.copy() for child in self.children], self.label, self.names, self.value)


Operand = Union[Node, Constant]

#: Only a variable whose name starts with this may be read while it is not set.
MAYBE_UNSET = "maybe"


def literal(value: Constant) -> Node:
    return Node(Kind.LITERAL, value=value)


def make(kind: Kind, *children: Operand, label: str = "", names: Sequence[str] = ()) -> Node:
    """A node. A child that is a constant stands for its literal."""
    return Node(kind, [child if isinstance(child, Node) else literal(child) for child in children], label, tuple(names))


def variable(name: str) -> Node:
    return Node(Kind.VARIABLE, label=name)


def unary(symbol: str, operand: Operand) -> Node:
    return make(Kind.UNARY, operand, label=symbol)


def binary(left: Operand, symbol: str, right: Operand) -> Node:
    return make(Kind.BINARY, left, right, label=symbol)


def compare(left: Operand, symbol: str, right: Operand) -> Node:
    return make(Kind.COMPARE, left, right, names=[symbol])


def is_a(operand: Node, type_name: str) -> Node:
    return make(Kind.IS, operand, label=type_name)


def choice(condition: Node, yes: Operand, no: Operand) -> Node:
    return make(Kind.CHOICE, condition, yes, no)


def index(container: Operand, key: Operand) -> Node:
    return make(Kind.INDEX, container, key)


def sliced(sequence: Node, start: Operand, stop: Operand, step: Operand = None) -> Node:
    return make(Kind.SLICE, sequence, start, stop, step)


def operator(name: str, *arguments: Operand) -> Node:
    return make(Kind.OPERATOR, *arguments, label=name)


def call(section: Operand, *arguments: Operand) -> Node:
    return make(Kind.CALL, section, *arguments)


def assign(name: str, value: Operand, symbol: str = "") -> Node:
    return make(Kind.ASSIGN, value, label=symbol, names=[name])


def do(name: str, *arguments: Operand) -> Node:
    """An operator as a statement."""
    return make(Kind.DO, operator(name, *arguments))


def block(statements: Sequence[Node]) -> Node:
    return Node(Kind.BLOCK, list(statements))


def when(condition: Node, *branches: Sequence[Node]) -> Node:
    """An `if` with one branch, or two."""
    return make(Kind.IF, condition, *map(block, branches))


def whilst(condition: Operand, body: Sequence[Node]) -> Node:
    return make(Kind.WHILE, condition, block(body))


def attempt(body: Sequence[Node], handler: Sequence[Node]) -> Node:
    return make(Kind.TRY, block(body), block(handler))
