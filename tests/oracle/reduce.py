"""Shrinks a tree for as long as it keeps a property, by trying one local edit at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

from .tree import Kind, Node, literal

LOOPS = (Kind.WHILE, Kind.REPEAT, Kind.FOR)


def reduce(program: Node, holds: Callable[[Node], bool]) -> Node:
    """A smaller copy of the program. `holds` is only asked about programs that are well formed."""
    program = program.copy()

    def shrink(node: Node, edits: Callable[[Node], Iterator[list[Node]]]) -> bool:
        changed = False
        while True:
            before = node.children
            for edited in edits(node):
                node.children = edited
                if is_well_formed(program) and holds(program):
                    changed = True
                    break
                node.children = before
            else:
                break
        return any([shrink(child, edits) for child in reversed(node.children)]) or changed

    # Statements go first, since each that goes takes many expressions with it.
    while shrink(program, statement_edits) or shrink(program, expression_edits):
        pass
    return program


def statement_edits(node: Node) -> Iterator[list[Node]]:
    """Smaller lists of children for a block or an `if`."""
    children = node.children
    if node.kind is Kind.IF and len(children) > 2:
        yield children[:2]
        yield children[2:] if len(children) > 3 else children[:2]
    if node.kind is not Kind.BLOCK:
        return
    size = len(children)
    while size:
        for stop in range(len(children), 0, -size):
            yield children[: max(stop - size, 0)] + children[stop:]
        size //= 2
    for position, child in enumerate(children):
        for inner in child.children:
            if inner.kind is Kind.BLOCK and child.kind is not Kind.SECTION:
                yield children[:position] + inner.children + children[position + 1 :]


def expression_edits(node: Node) -> Iterator[list[Node]]:
    """The children of a node, with one expression simpler or one item fewer."""
    children = node.children
    if node.kind in (Kind.LIST, Kind.DICT, Kind.TEMPLATE):
        size = 2 if node.kind is Kind.DICT else 1
        for start in range(0, len(children), size):
            yield children[:start] + children[start + size :]
    for position, child in enumerate(children):
        if child.is_expression and node.kind is not Kind.DO and (node.kind, position) != (Kind.CALL, 0):
            for simpler in simplifications(child):
                yield [*children[:position], simpler, *children[position + 1 :]]


def simplifications(node: Node) -> Iterator[Node]:
    value = node.value
    if node.kind is not Kind.LITERAL:
        yield from node.children
        yield from (literal(0), literal(1), literal(""))
    elif type(value) is int and abs(value) > 1:
        yield from map(literal, (1, value // 2) if abs(value) < 1_000 else (1,))
    elif isinstance(value, str) and len(value) > 1:
        yield literal(value[: len(value) // 2])


def is_well_formed(program: Node) -> bool:
    """Whether xppc must accept it, even where the twin never gets to: jumps are in loops, and names are defined."""
    sections, top = program.children
    arities = {section.label: len(section.names) for section in sections.children}
    defined = {name for node in program.walk() for name in node.names}

    def is_sound(node: Node, in_loop: bool) -> bool:
        if node.kind in (Kind.BREAK, Kind.NEXT):
            return in_loop
        if node.kind is Kind.VARIABLE:
            return node.label in defined
        if node.kind is Kind.CALL and node.children[0].kind is Kind.LITERAL:
            if arities.get(str(node.children[0].value), len(node.children)) >= len(node.children):
                return False
        return all(is_sound(child, in_loop or node.kind in LOOPS) for child in node.children)

    return is_sound(sections, False) and is_sound(top, False)
