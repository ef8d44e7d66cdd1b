"""Python's half of the lists and dicts that both processes hold. `mirror.rs` describes the scheme."""

from __future__ import annotations

import sys
from itertools import chain, compress, count
from operator import is_not

TYPE_CHECKING = False  # Importing `typing` would slow every start.
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    Patch = tuple[int, int, int, int, list[Any]]

LIST, DICT, HANDLE = range(3)
SCALARS = frozenset({type(None), bool, int, float, str})
KEYS = SCALARS | {tuple, frozenset, bytes}
"""The keys that are equal in x++ just when they are in Python. A dict with any other stays in Python."""

WORTH_KEEPING = 64
"""A container this long is kept, idle, when Python stops using it: the next call may want it again."""
IDLE_CALLS = 8
"""How many calls an idle container is kept for."""


class Unset:
    """The class itself stands for a variable that holds nothing. It crosses as `...`."""


class Twin:
    """A container, and its items when the two sides last agreed. A dict's items are its keys and values in turn."""

    __slots__ = ("agreed", "container", "idle")

    def __init__(self, container: Any) -> None:
        self.container = container
        self.agreed: list[Any] = []
        self.idle = 0

    def references(self) -> int:
        return sys.getrefcount(self.container)


UNUSED = Twin([]).references()


def same_run(left: Iterable[Any], right: Iterable[Any], limit: int) -> int:
    """How many leading items are the very same objects, up to a limit."""
    return min(next(compress(count(), map(is_not, left, right)), limit), limit)


class Mirror:
    def __init__(self) -> None:
        self.twins: dict[int, Twin] = {}
        self.numbers: dict[int, int] = {}
        """The number of each container, by its `id`."""
        self.handles: dict[int, Any] = {}
        """The other objects that x++ holds."""
        self.equals: dict[Any, list[int]] = {}
        """For the equal objects among those: the number that x++ hashes them by, and how many there are."""
        self.unsent: list[int] = []
        self.fresh = count(1, 2)

    def add(self, number: int, container: Any) -> None:
        self.twins[number] = Twin(container)
        self.numbers[id(container)] = number

    def reference(self, value: Any) -> Any:
        if value is Unset:
            return ...
        known = id(value) in self.numbers
        if known or type(value) is list or (type(value) is dict and KEYS.issuperset(map(type, value))):
            if not known:
                self.unsent.append(next(self.fresh))
                self.add(self.unsent[-1], value)
            return LIST if type(value) is list else DICT, self.numbers[id(value)]
        number = next(self.fresh)
        self.handles[number] = value
        try:
            equals = self.equals.setdefault(value, [number, 0])
        except Exception:
            return HANDLE, number, 0
        equals[1] += 1
        return HANDLE, number, equals[0]

    def follow(self, reference: Any) -> Any:
        if reference is ...:
            return Unset
        kind, number = reference
        if kind == HANDLE:
            return self.handles[number]
        if number not in self.twins:
            self.add(number, [] if kind == LIST else {})
        return self.twins[number].container

    def encode(self, values: list[Any]) -> list[Any]:
        return [value if type(value) in SCALARS else self.reference(value) for value in values]

    def decode(self, values: list[Any]) -> list[Any]:
        return [value if type(value) in SCALARS else self.follow(value) for value in values]

    def patch_for(self, number: int) -> Patch | None:
        twin = self.twins[number]
        kind, agreed = LIST if type(twin.container) is list else DICT, twin.agreed
        items = twin.container if kind == LIST else list(chain.from_iterable(twin.container.items()))
        shorter = min(len(items), len(agreed))
        start = same_run(items, agreed, shorter)
        if start == len(items) == len(agreed):
            return None
        tail = same_run(reversed(items), reversed(agreed), shorter - start) if start < shorter else 0
        stop, changed = len(agreed) - tail, items[start : len(items) - tail]
        agreed[start:stop] = changed
        return kind, number, start, stop, self.encode(changed)

    def patches(self, *, all_changes: bool) -> list[Patch]:
        """The contents of the containers that x++ has not seen and, if wanted, the changes to the rest."""
        if all_changes:
            self.unsent = [number for number, twin in self.twins.items() if not twin.idle]
        # Making a patch can add to `unsent`.
        patches = [patch for number in self.unsent if (patch := self.patch_for(number))]
        self.unsent.clear()
        return patches

    def apply(self, patch: Patch) -> None:
        kind, number, start, stop, encoded = patch
        container, items = self.follow((kind, number)), self.decode(encoded)
        twin = self.twins[number]
        twin.idle = 0
        if start == stop and not items:
            return
        appends = start == len(twin.agreed)
        twin.agreed[start:stop] = items
        if kind == LIST:
            container[start:stop] = items
            return
        if not appends:
            container.clear()
            items = twin.agreed
        container.update(zip(items[::2], items[1::2]))

    def forget(self, number: int) -> None:
        if number in self.twins:
            del self.numbers[id(self.twins.pop(number).container)]
            return
        value = self.handles.pop(number, None)
        try:
            self.equals[value][1] -= 1
            if not self.equals[value][1]:
                del self.equals[value]
        except Exception:
            pass  # It cannot be hashed, or its hash has changed.

    def sweep(self) -> tuple[list[int], list[int]]:
        """The containers that Python has stopped using: those it forgets, and those that become idle.

        A container is added before its items, so forgetting it frees them in time for the same sweep.
        """
        forgotten, idle = [], []
        for number in list(self.twins):
            twin = self.twins[number]
            if not twin.idle and twin.references() > UNUSED:
                continue
            twin.idle += 1
            if len(twin.agreed) < WORTH_KEEPING or twin.idle > IDLE_CALLS:
                self.forget(number)
                forgotten.append(number)
            elif twin.idle == 1:
                idle.append(number)
        return forgotten, idle
