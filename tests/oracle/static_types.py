"""The types by which the generator keeps most operations valid. x++ has none, and some forms break them on purpose.

Types are interned, so equal types are the same object.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Union


@dataclass(frozen=True, eq=False)
class Type:
    #: `scalar`, `list`, `tuple`, `record`, `map`, `section`, `optional`, `link` or `anything`.
    sort: str
    #: The types of the items, the fields, the key and the value, or the parameters and then the result.
    parts: tuple[Type, ...]
    #: A scalar's kinds, or a record's keys.
    names: tuple[str, ...]
    #: The fewest items that a list ever has.
    least: int

    @property
    def is_container(self) -> bool:
        return self.sort in CONTAINERS

    def part(self, position: int) -> Type:
        """The type of an item or a field. A link is to a record like the one that holds it, or null."""
        part = self.parts[position]
        return compound("optional", self) if part is LINK else part


@cache
def interned(sort: str, parts: tuple[Type, ...], names: tuple[str, ...], least: int) -> Type:
    return Type(sort, parts, names, least)


def compound(sort: str, *parts: Type, names: tuple[str, ...] = (), least: int = 0) -> Type:
    return interned(sort, parts, names, least)


def scalar(*kinds: str) -> Type:
    return compound("scalar", names=tuple(sorted(set(kinds))))


def list_of(item: Type, least: int = 0) -> Type:
    return compound("list", item, least=least)


CONTAINERS = ("list", "tuple", "record", "map")
NULL, BOOL, INT, FLOAT, STR = map(scalar, ("null", "bool", "int", "float", "str"))
#: An integer that may be near or beyond the ends of 64 bits.
WIDE = scalar("int", "wide")
WHOLE = scalar("bool", "int")
NUMBER = scalar("float", "int")
NUMERIC = scalar("bool", "float", "int", "wide")
SCALAR = scalar("null", "str", *NUMERIC.names)
LINK = compound("link")
ANYTHING = compound("anything")

#: What a place is looked for by: a type that it must fit, or the sorts that it may be of.
Wanted = Union[Type, tuple[str, ...]]


@cache
def fits(found: Type, wanted: Wanted) -> bool:
    if isinstance(wanted, tuple):
        return found.sort in wanted
    if wanted.sort == "optional" and found in (NULL, wanted.parts[0]):
        return True
    if found.sort == wanted.sort == "scalar":
        return set(found.names) <= set(wanted.names)
    return found is wanted or wanted is ANYTHING


@cache
def routes(start: Type, wanted: Wanted) -> tuple[tuple[int, ...], ...]:
    """The ways to index a value, perhaps not at all, that cannot fail and end in what is wanted."""
    found: list[tuple[int, ...]] = [()] if fits(start, wanted) else []
    if start.sort in ("tuple", "record") or start.least:
        for position in range(len(start.parts)):
            found += [(position, *rest) for rest in routes(start.part(position), wanted)]
    return tuple(found)
