"""Writes a tree as Python: the program's twin. The names that it calls are in `semantics` and `reference`."""

from __future__ import annotations

from .print_xpp import REWRITING
from .tree import MAYBE_UNSET, Kind, Node

#: The operators that differ from Python's, or can make a value of any size.
CHECKED = {"+": "plus", "*": "times", "%": "modulo", "**": "power", "^": "power", "<<": "shift", "|": "bit_or"}


class Twin:
    """The source of a program's twin, and the statement that each of its lines comes from."""

    def __init__(self, program: Node) -> None:
        self.lines: list[str] = []
        self.origins: list[Node] = []
        sections, top = program.children
        nodes = list(program.walk())
        names = {node.label for node in nodes if node.kind is Kind.VARIABLE}.union(*(node.names for node in nodes))
        shared = sorted(identifier(name) for name in names if name.startswith("@"))
        self.prologue = [f"global {', '.join(shared)}"] if shared else []
        self.prologue += [f"{name} = UNSET" for name in sorted(names) if name.startswith(MAYBE_UNSET)]
        for section in sections.children:
            self.function(section, f"{section.label}({', '.join([*section.names, '*_'])})", section.children[0])
            self.line(section, "", f"SECTIONS[{section.label!r}] = {section.label}")
        self.function(program, "main()", top)
        self.source = "\n".join(self.lines) + "\n"

    def line(self, origin: Node, indent: str, text: str) -> None:
        self.lines.append(indent + text)
        self.origins.append(origin)

    def function(self, origin: Node, header: str, body: Node) -> None:
        self.suite(origin, "", f"def {header}", body, *self.prologue, "tick()")

    def suite(self, origin: Node, indent: str, header: str, body: Node, *first: str) -> None:
        self.line(origin, indent, f"{header}:")
        for text in first or ([] if body.children else ["pass"]):
            self.line(origin, indent + "    ", text)
        for node in body.children:
            self.statement(node, indent + "    ")

    def statement(self, node: Node, indent: str) -> None:
        kind, children = node.kind, node.children
        if kind is Kind.IF:
            conditions = [argument(child) for child in children[:-1:2]]
            if len(conditions) > 1:
                self.line(node, indent, f"conditions = {', '.join(conditions)}")
                conditions = [f"conditions[{position}]" for position in range(len(conditions))]
            for position, (condition, body) in enumerate(zip(conditions, children[1::2])):
                self.suite(node, indent, f"{'elif' if position else 'if'} {condition}", body)
            if len(children) % 2:
                self.suite(node, indent, "else", children[-1])
        elif kind is Kind.WHILE:
            self.suite(node, indent, f"while {argument(children[0])}", children[1], "tick()")
        elif kind is Kind.REPEAT:
            self.suite(node, indent, f"for _ in range({argument(children[0])})", children[1], "tick()")
        elif kind is Kind.FOR:
            header = f"for {identifier(node.names[0])} in items_of({argument(children[0])})"
            self.suite(node, indent, header, children[1], "tick()")
        elif kind is Kind.COMPUTED:
            self.suite(node, indent, "if True", children[0])
        elif kind is Kind.TRY:
            self.suite(node, indent, "try", children[0])
            self.suite(node, indent, "except ERRORS", children[1])
        else:
            self.line(node, indent, simple_statement(node))


def simple_statement(node: Node) -> str:
    kind, targets = node.kind, [identifier(name) for name in node.names]
    if kind is Kind.ASSIGN:
        value = argument(node.children[0])
        return f"{targets[0]} = {arithmetic(targets[0], node.label, value) if node.label else value}"
    if kind is Kind.STEP:
        return f"{targets[0]} = {targets[0]} {'+' if node.label == 'inc' else '-'} 1"
    if kind is Kind.UNSET:
        return f"{targets[0]} = UNSET"
    if kind is Kind.DO:
        action = node.children[0]
        if targets and action.kind is Kind.CALL:
            return f"{', '.join(targets)}, = outputs({len(targets)}, {invocation(action)})"
        return " = ".join([*targets, invocation(action)])
    if kind is Kind.RETURN:
        return f"return {', '.join(map(argument, node.children))}"
    return {Kind.BREAK: "break", Kind.NEXT: "continue"}[kind]


def identifier(name: str) -> str:
    return name.replace("@", "file_")


def arithmetic(left: str, symbol: str, right: str) -> str:
    return f"{CHECKED[symbol]}({left}, {right})" if symbol in CHECKED else f"({left} {symbol} {right})"


def invocation(node: Node) -> str:
    """An operator or a call. Several results of a call are a tuple."""
    parts = [argument(child) for child in node.children]
    if node.kind is Kind.CALL:
        return f"jump({', '.join(parts)})"
    if node.label in REWRITING:
        parts[0] = expression(node.children[0])
    return f"OPERATORS[{node.label!r}]({', '.join(parts)})"


def argument(node: Node) -> str:
    if node.kind is Kind.VARIABLE and node.label.startswith(MAYBE_UNSET):
        return f"(None if {node.label} is UNSET else {node.label})"
    return expression(node)


def expression(node: Node) -> str:
    kind = node.kind
    if kind is Kind.LITERAL:
        return f"({node.value!r})"
    if kind is Kind.VARIABLE:
        return f"require({node.label})" if node.label.startswith(MAYBE_UNSET) else identifier(node.label)
    if kind is Kind.OPERATOR:
        return invocation(node)
    if kind is Kind.CALL:
        return f"as_value({invocation(node)})"
    parts = [expression(child) for child in node.children]
    if kind is Kind.UNARY:
        return f"({node.label} {parts[0]})"
    if kind is Kind.BINARY:
        if node.label == "%" and type(node.children[1].value) is int:
            return f"({parts[0]} % {parts[1]})"
        return arithmetic(parts[0], node.label, parts[1])
    if kind is Kind.COMPARE:
        # What `in` looks into may hold anything if it is a dict, since only its keys are compared.
        checks = ["searchable" if symbol.endswith("in") else "comparable" for symbol in ("", *node.names)]
        is_simple = len(parts) == 2 and checks[1] == "comparable" and node.children[1].kind is Kind.LITERAL
        parts = [
            part if is_simple or child.kind is Kind.LITERAL else f"{check}({part})"
            for check, child, part in zip(checks, node.children, parts)
        ]
        return "(" + parts[0] + "".join(f" {symbol} {part}" for symbol, part in zip(node.names, parts[1:])) + ")"
    if kind is Kind.IS:
        return f"isinstance({parts[0]}, {'type(None)' if node.label == 'null' else node.label})"
    if kind is Kind.CHOICE:
        return f"({parts[1]} if {parts[0]} else {parts[2]})"
    if kind is Kind.INDEX:
        return f"{parts[0]}[{parts[1]}]"
    if kind is Kind.SLICE:
        return f"{parts[0]}[{':'.join(parts[1:])}]"
    if kind is Kind.LIST:
        return f"[{', '.join(parts)}]"
    if kind is Kind.DICT:
        return f"make_dict({', '.join(parts)})"
    if kind is Kind.TEMPLATE:
        return f"splice({', '.join(parts)})"
    raise ValueError(f"{kind} is not an expression")
