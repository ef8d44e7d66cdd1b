"""Python's half of the lists and dicts that both processes hold. `mirror.rs` describes the scheme."""

from __future__ import annotations

import sys
from _operator import is_not  # `operator` takes longer to import.
from _thread import _count as other_threads
from itertools import compress, count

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
LONG = 500
"""From this length on, items are compared by their addresses in bulk, which needs the slow import of `ctypes`."""
WORD = tuple.__itemsize__


class Unset:
    """The class itself stands for a variable that holds nothing. It crosses as `...`."""


class Twin:
    """A container, and its items when the two sides last agreed. A dict's items are its keys and values in turn."""

    __slots__ = ("addresses", "agreed", "container", "idle")

    def __init__(self, container: Any) -> None:
        self.container = container
        self.agreed: list[Any] = []
        self.addresses: bytes | None = None
        """Those of the agreed items, if known."""
        self.idle = 0

    def references(self) -> int:
        return sys.getrefcount(self.container)


UNUSED = Twin([]).references()


def same_run(left: Iterable[Any], right: Iterable[Any], limit: int) -> int:
    """How many leading items are the very same objects, up to a limit."""
    return min(next(compress(count(), map(is_not, left, right)), limit), limit)


def addresses_of(items: list[Any]) -> bytes:
    from ctypes import c_void_p, string_at

    size = len(items) * WORD
    if not other_threads():
        # A list's header ends with the address of its items, and then its capacity.
        return string_at(c_void_p.from_address(id(items) + list.__basicsize__ - 2 * WORD), size)
    # A tuple's items follow its header, and no other thread can change them.
    copy = tuple(items)
    return string_at(id(copy) + tuple.__basicsize__, len(copy) * WORD)


def same_addresses(left: bytes, right: bytes, limit: int, *, from_end: bool) -> int:
    """Like `same_run`, by halving."""
    view, same, guess = memoryview(right), 0, limit
    while same < limit:
        start, stop = same * WORD, guess * WORD
        if from_end:
            matches = left.endswith(view[len(right) - stop : len(right) - start], 0, len(left) - start)
        else:
            matches = left.startswith(view[start:stop], start)
        same, limit = (guess, limit) if matches else (same, guess - 1)
        guess = (same + limit + 1) // 2
    return same


def items_of(container: Any) -> list[Any]:
    if type(container) is list:
        return container
    items = [None] * (2 * len(container))
    items[::2], items[1::2] = container, container.values()
    return items


def same_ends(items: list[Any], twin: Twin) -> tuple[int, int]:
    """How many items are as agreed at the start, and how many more at the end."""
    shorter = min(len(items), len(twin.agreed))
    if shorter < LONG or not import_works("ctypes"):
        twin.addresses = None
        start = same_run(items, twin.agreed, shorter)
        return start, same_run(reversed(items), reversed(twin.agreed), shorter - start) if start < shorter else 0
    before, now = twin.addresses or addresses_of(twin.agreed), addresses_of(items)
    twin.addresses = now
    start = same_addresses(now, before, shorter, from_end=False)
    return start, same_addresses(now, before, shorter - start, from_end=True)


def import_works(module: str) -> bool:
    """Python can be built without some modules. A failure is remembered."""
    if module not in sys.modules:
        try:
            __import__(module)
        except ImportError:
            sys.modules[module] = None  # type: ignore[assignment]
    return sys.modules[module] is not None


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
        items = items_of(twin.container)
        start, tail = same_ends(items, twin)
        if start == len(items) == len(agreed):
            return None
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
        old, twin.agreed[start:stop], twin.addresses = twin.agreed[start:stop], items, None
        if kind == LIST:
            container[start:stop] = items
            return
        # Entries that are added at the end, or that keep their keys, leave the others alone.
        first, end = start - start % 2, start + len(items)
        keys = slice(start % 2, None, 2)
        keeps_keys = len(old) == len(items) and not any(map(is_not, old[keys], items[keys]))
        if not keeps_keys and (old or end < len(twin.agreed)):
            container.clear()
            first, end = 0, len(twin.agreed)
        container.update(zip(twin.agreed[first:end:2], twin.agreed[first + 1 : end + 1 : 2]))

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
