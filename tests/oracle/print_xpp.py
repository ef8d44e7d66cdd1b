"""Writes a tree as x++, in the xpp3 dialect."""

from __future__ import annotations

from collections.abc import Iterator

from .tree import Constant, Kind, Node

ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t", "\0": "\\x00"})
STATEMENT_ESCAPES = str.maketrans({"\\": "\\x5c", '"': "\\x22", "\n": "\\n", "$": "\\x24"})
#: These also write their result to an argument that is a bare variable.
REWRITING = ("int", "flt", "str", "rnd", "upr", "lwr")


def source(program: Node) -> str:
    sections, top = program.children
    packages = {
        node.label.partition(".")[0] for node in program.walk() if node.kind is Kind.OPERATOR and "." in node.label
    }
    lines = [f'imp "{package}"' for package in sorted(packages)]
    for section in sections.children:
        lines.append(" ".join([f":{section.label}", *section.names]))
        # The first `ret` outside a branch ends the section's text.
        for node in [*section.children[0].children, Node(Kind.RETURN)]:
            lines.extend(statement(node, "    "))
            if node.kind is Kind.RETURN:
                break
    for node in top.children:
        lines.extend(statement(node, ""))
    return "\n".join(lines) + "\n"


def statement(node: Node, indent: str) -> Iterator[str]:
    kind = node.kind
    if kind is Kind.DO:
        yield indent + " ".join([invocation(node.children[0]), *(f"?{name}" for name in node.names)])
        return
    if kind is Kind.COMPUTED:
        lines = [line for inner in node.children[0].children for line in statement(inner, "")]
        text = '"' + "\n".join(lines).translate(STATEMENT_ESCAPES) + '"'
        if node.label:
            yield f"{indent}var {node.label} ({text})"
        yield f"{indent}if true " + (node.label or f'({text} + "")')
        return
    words = [node.label if kind is Kind.STEP else KEYWORDS[kind], *node.names]
    if kind is Kind.ASSIGN and node.label:
        words.append(f"{node.label}=")
    for child in node.children:
        if child.kind is not Kind.BLOCK:
            words.append(argument(child))
            continue
        yield indent + " ".join([*words, "{"])
        for inner in child.children:
            yield from statement(inner, indent + "    ")
        words = ["}"]
    yield indent + " ".join(words)


KEYWORDS = {
    Kind.ASSIGN: "var",
    Kind.UNSET: "rem",
    Kind.IF: "if",
    Kind.WHILE: "whl",
    Kind.REPEAT: "rep",
    Kind.FOR: "for",
    Kind.TRY: "try",
    Kind.BREAK: "brk",
    Kind.NEXT: "nxt",
    Kind.RETURN: "ret",
}


def invocation(node: Node) -> str:
    """An operator or a call, with its arguments."""
    words = [argument(child) for child in node.children]
    if node.kind is Kind.CALL:
        name = node.children[0].value
        return " ".join(["jmp", name if isinstance(name, str) and name.isidentifier() else words[0], *words[1:]])
    if node.label == "remove":
        return " ".join(["set", *words, "null"])
    if node.label == "set" and words[2] == "null":
        words[2] = "(null)"
    if node.label in REWRITING and node.children[0].kind is Kind.VARIABLE:
        words[0] = f"({words[0]})"
    return " ".join([node.label, *words])


def argument(node: Node) -> str:
    if node.kind is Kind.TEMPLATE:
        return '"' + "".join(map(piece, node.children)) + '"'
    if node.kind is Kind.LITERAL and not isinstance(node.value, float):
        return constant(node.value)
    return expression(node) if node.kind in (Kind.VARIABLE, Kind.LIST) else f"({expression(node)})"


def piece(node: Node) -> str:
    if isinstance(node.value, str):
        return node.value.translate(ESCAPES)
    text = expression(node)
    # A quote straight after `$(` ends the string, so that a program can build a statement that has a piece.
    return f"$(({text}))" if text.startswith('"') else f"$({text})"


def constant(value: Constant) -> str:
    if isinstance(value, str):
        return '"' + value.translate(ESCAPES) + '"'
    return "null" if value is None else repr(value).lower()


def operand(node: Node) -> str:
    text = expression(node)
    is_closed = node.kind in (Kind.LITERAL, Kind.VARIABLE, Kind.LIST, Kind.DICT, Kind.INDEX, Kind.SLICE)
    return text if is_closed and not text.startswith("-") else f"({text})"


def expression(node: Node) -> str:
    """The text of a node, as it stands between parentheses."""
    kind = node.kind
    if kind is Kind.LITERAL:
        return constant(node.value)
    if kind is Kind.VARIABLE:
        return node.label
    if kind is Kind.TEMPLATE:
        return f"str {argument(node)}"
    if kind in (Kind.OPERATOR, Kind.CALL):
        return invocation(node)
    parts = [operand(child) for child in node.children]
    if kind is Kind.UNARY:
        return ("not " if node.label == "not" else node.label) + parts[0]
    if kind is Kind.BINARY:
        return f" {node.label} ".join(parts)
    if kind is Kind.COMPARE:
        return parts[0] + "".join(f" {symbol} {part}" for symbol, part in zip(node.names, parts[1:]))
    if kind is Kind.IS:
        return f'{parts[0]} is "{node.label}"'
    if kind is Kind.CHOICE:
        return f"{parts[1]} if {parts[0]} else {parts[2]}"
    if kind is Kind.INDEX:
        return f"{parts[0]}[{parts[1]}]"
    if kind is Kind.SLICE:
        bounds = ["" if part == "null" else part for part in parts[1:]]
        # Two colons in a row could start a comment.
        return f"{parts[0]}[{bounds[0]}:{bounds[1]}]" if not bounds[2] else f"{parts[0]}[{' : '.join(bounds).strip()}]"
    if kind is Kind.LIST:
        return f"[{', '.join(parts)}]"
    if kind is Kind.DICT:
        return "{" + ", ".join(f"{key}: {value}" for key, value in zip(parts[::2], parts[1::2])) + "}"
    raise ValueError(f"{kind} is not an expression")
