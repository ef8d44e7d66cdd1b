"""What Python code sees of the x++ program: stand-ins for the objects of the classic and xpp3 interpreters."""

from __future__ import annotations

import os

from .link import link
from .mirror import Unset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
    from typing import Any

    Disguise = object
else:
    # Unlike `collections`, this is already loaded.
    from _collections_abc import Mapping, MutableMapping, Sequence

    Disguise = dict

LOCAL, FILE, GLOBAL = range(3)
CLASSIC, XPP3 = 1, 2
DIALECT_BITS, FOREIGN_BIT = 3, 4
"""The parts of a reading that are not about replaced operators."""
VERSIONS = {CLASSIC: "x2.3b1", XPP3: "3.1.3"}

config: dict[str, Any] = {}


class Unavailable(AttributeError):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is part of the interpreter, and does not exist in a compiled program")


class StandIn:
    """Explains the absence of whatever it lacks."""

    def __getattr__(self, name: str) -> Any:
        raise Unavailable(f"`{type(self).__name__}.{name}`")


class Section(StandIn):
    """A section that is running. `sid` and `file` are empty in a computed statement, which knows neither."""

    sid: str
    file: str
    reading: int
    """How x++ is to read the statements that Python runs."""
    first_scope: int
    """The number of its locals, which `scopes.rs` explains."""

    def __init__(self, sid: str, file: str, reading: int, first_scope: int = 0) -> None:
        vars(self).update(sid=sid, file=file, reading=reading, first_scope=first_scope)

    def __setattr__(self, name: str, value: Any) -> None:
        raise Unavailable(f"`Section.{name}`")

    @property
    def path(self) -> str:
        return os.path.abspath(self.file)


running = [Section("", "", XPP3)]


def within(section: Section, action: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
    running.append(section)
    try:
        return action(first, second)
    finally:
        running.pop()


def stack() -> list[Section]:
    """The running section, after those of its callers whose variables are in reach."""
    parts = link.ask("stack")[:-2]
    places = enumerate(zip(parts[::2], parts[1::2]), 1)
    return [Section(sid, file, XPP3, depth * len(SCOPES)) for depth, (sid, file) in places] + running[-1:]


class Scope(MutableMapping, Disguise):  # type: ignore[type-arg]
    """The local, file or global variables of a section. It is a `dict` only so as to pass for one."""

    def __init__(self, scope: int) -> None:
        # `json` asks a dict for its items only if it seems to have some.
        dict.__setitem__(self, None, None)  # type: ignore[index]
        self.scope = scope

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.copy())

    def __reduce_ex__(self, _: Any) -> Any:
        return dict, (self.copy(),)

    def __getitem__(self, name: str) -> Any:
        value = link.read_variable(self.scope, name)
        if value is Unset:
            raise KeyError(name)
        return value

    def __setitem__(self, name: str, value: Any) -> None:
        link.write_variable(self.scope, name, value)

    def __delitem__(self, name: str) -> None:
        if name not in self:
            raise KeyError(name)
        self[name] = Unset

    def __iter__(self) -> Iterator[str]:
        yield from link.ask("names", self.scope)

    def __len__(self) -> int:
        return len(link.ask("names", self.scope))

    def __repr__(self) -> str:
        return repr(self.copy())

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**other, **self}

    def __ior__(self, other: Mapping[str, Any]) -> Scope:
        self.update(other)
        return self

    def copy(self) -> dict[str, Any]:
        return dict(self)

    def keys(self) -> Any:
        return dict.fromkeys(self).keys()

    def values(self) -> Any:
        return self.copy().values()

    def items(self) -> Any:
        return self.copy().items()


SCOPES = [Scope(LOCAL), Scope(FILE), Scope(GLOBAL)]


class OutOfReach(KeyError):
    def __str__(self) -> str:
        return f"{self.args[0]!r} is not running, or a compiled program keeps its variables out of Python's reach"


class Scopes(Mapping):  # type: ignore[type-arg]
    """`vars["scope"]` or `vars["file"]`, whose keys are the sections of the stack or their files."""

    def __init__(self, scope: int) -> None:
        self.scope = scope

    def key(self, section: Section) -> str:
        return section.sid if self.scope == LOCAL else section.path

    def __getitem__(self, key: str) -> Scope:
        if key == self.key(running[-1]):
            return SCOPES[self.scope]
        sections = stack()[::-1]
        found = [section for section in sections if key == self.key(section)]
        if self.scope == FILE:
            # The program need not run where it was compiled.
            found += [section for section in sections if os.path.basename(key) == os.path.basename(section.file)]
        if not found and running[-1].sid:
            raise OutOfReach(key)
        return Scope((found or sections)[0].first_scope + self.scope)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(map(self.key, stack())))

    def __len__(self) -> int:
        return len(set(self))

    def __repr__(self) -> str:
        return repr(dict(self))


class Stack(Sequence):  # type: ignore[type-arg]
    """`interpreter.stack`."""

    def __getitem__(self, position: Any) -> Any:
        return running[-1] if position == -1 else stack()[position]

    def __len__(self) -> int:
        return len(stack())


class Datastore(StandIn):
    """An operator's argument, or what `getvar` returns: source text, and the value it had."""

    def __init__(self, mem: Memory, raw: str, value: Any = Unset) -> None:
        self.raw = raw
        self.id_ = bare_name(raw)
        self.mem = mem
        self.store = scope_of(raw)
        self.value = self.refresh() if value is Unset else value

    def is_variable(self) -> bool:
        return self.raw[:1] not in "\"'({+-0123456789"

    def set(self, value: Any) -> Any:
        if self.is_variable():
            self.store[self.id_] = value
        self.value = value
        return value

    def delete(self) -> None:
        self.store[self.id_] = Unset

    def refresh(self) -> Any:
        if self.is_variable():
            self.value = self.store.get(self.id_)
        else:
            self.value = link.run_xpp("values", f"ret {self.raw}", running[-1].reading)[0]
        return self.value

    def setconst(self) -> None:
        link.ask("freeze", self.store.scope, self.id_)
        link.known[self.store.scope, None] = True

    @property
    def flags(self) -> list[str]:
        if not self.is_variable():
            return []
        return ["var", "const"] if link.ask("constant", self.store.scope, self.id_) else ["var"]

    def __repr__(self) -> str:
        if self.mem.interpreter.dialect == CLASSIC:
            return f"<XTDS val={self.value!r}>"
        return f"<DS value={self.value!r} raw='{self.raw}'>"


def bare_name(spelling: str) -> str:
    """A variable's name without its sigils."""
    return spelling.lstrip("#@?")


def scope_of(name: str) -> Scope:
    sigil = name.lstrip("?")[:1]
    return SCOPES[FILE if sigil == "@" else GLOBAL if sigil == "#" else LOCAL]


class Interpreter(StandIn):
    """xpp3's `interpreter`, and classic's `x2`."""

    def __init__(self, memory: Memory, dialect: int) -> None:
        self.memory, self.dialect, self.stack = memory, dialect, Stack()
        self._config, self._version = config, VERSIONS[dialect]

    def execute(self, line: str, raise_error: bool = True) -> Any:
        return link.run_xpp("statement", line, running[-1].reading)

    def run_section(self, section: str, args: list[Any] | None = None) -> Any:
        results = link.run_xpp("section", section, *(args or []))
        return results if self.dialect == XPP3 else results[0]

    def getvar(self, name: str, section_override: str | None = None) -> Datastore:
        if section_override:
            raise Unavailable("`section_override`")
        return Datastore(self.memory, name)

    def setvar(self, name: str, value: Any, section_override: str | None = None) -> Any:
        if section_override:
            raise Unavailable("`section_override`")
        scope_of(name)[bare_name(name)] = value
        return value


class Memory(StandIn):
    """xpp3's `mem`."""

    def __init__(self, dialect: int) -> None:
        self.variables = {"file": Scopes(FILE), "scope": Scopes(LOCAL)}
        self.config, self.interpreter = config, Interpreter(self, dialect)


mem, x2 = Memory(XPP3), Memory(CLASSIC).interpreter

GLOBALS = {
    CLASSIC: {"x2": x2, "getvar": x2.getvar, "setvar": x2.setvar, "config": config, "version": VERSIONS[CLASSIC]},
    XPP3: {"mem": mem, "interpreter": mem.interpreter, "vars": mem.variables, "version": VERSIONS[XPP3]},
}
"""The names that `evl` code starts with."""
