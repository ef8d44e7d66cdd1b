"""Keeps a value that a loop feeds back into itself from growing on every pass.

This goes by estimates, and sometimes lets one grow. The twin's limits catch what then gets too large.
"""

from __future__ import annotations

from random import Random

from . import constants
from .static_types import NUMERIC, STR, WHOLE, WIDE, Type, fits
from .tree import Kind, Node, binary, sliced


def bits(node: Node, width: int) -> int:
    """About how many bits a number has, if each variable has `width`."""
    kind, symbol = node.kind, node.label
    if kind is Kind.LITERAL:
        return int(abs(node.value)).bit_length() if isinstance(node.value, (int, float)) else 0
    if kind in (Kind.COMPARE, Kind.IS) or symbol in ("len", "not", "text.ord"):
        return 1
    if kind is Kind.CHOICE:
        return max(bits(child, width) for child in node.children[1:])
    if kind not in (Kind.UNARY, Kind.BINARY, Kind.OPERATOR) or not node.children:
        return width
    sizes = [bits(child, width) for child in node.children]
    last = node.children[-1].value
    if symbol == "%" or (symbol == "&" and isinstance(last, int) and last >= 0):
        return sizes[-1]
    if symbol in ("*", "mul"):
        return sum(sizes)
    if symbol in ("<<", "**", "^"):
        return 2 * width + 64
    if symbol in ("/", "//", ">>") and isinstance(last, (int, float)) and abs(last) >= 2:
        return sizes[0] - 1
    return max(sizes) + (symbol in ("+", "-", "add", "sub"))


def narrowed(random: Random, node: Node, width: int, is_integer: bool = True) -> Node:
    """A mask or a remainder that has at most `width` bits."""
    style, places = random.random(), random.choice((width, width, random.randint(3, width)))
    if style < 0.3 and is_integer:
        return binary(node, "&", 2**places - 1)
    if style < 0.4:
        return binary(node, "%", 2**places)
    modulus = random.choice([modulus for modulus in constants.MODULI if modulus.bit_length() <= width][-3:])
    if style < 0.55:
        return binary(binary(node, "%", modulus), "-", modulus // 2)
    return binary(node, "%", -modulus if style < 0.6 else modulus)


def bounded(random: Random, node: Node, of_type: Type, width: int) -> Node:
    if of_type is STR:
        reads = sum(part.kind in (Kind.VARIABLE, Kind.CALL) for part in node.walk())
        if node.kind in (Kind.VARIABLE, Kind.INDEX, Kind.SLICE) or not reads:
            return node
        length = random.choice((3, 8, 15, 16, 20, 40))
        return sliced(node, None, length) if random.random() < 0.5 else sliced(node, -length, None)
    if not fits(of_type, NUMERIC) or random.random() < 0.04:
        return node
    if of_type is WIDE:
        if bits(node, 64) <= 65:
            return node
        if random.random() < 0.6:
            return binary(node, "&", random.choice(constants.WIDE_MASKS))
        return binary(node, "%", random.choice(constants.WIDE_MODULI))
    if bits(node, width) <= width:
        return node
    if of_type.names == ("float",) and bits(node, width) <= width + 3:
        return binary(node, "*", 0.25) if random.random() < 0.5 else binary(node, "/", 3)
    return narrowed(random, node, width, fits(of_type, WHOLE))
