"""What Python code sees of the x++ program: stand-ins for the objects of the classic and xpp3 interpreters."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, MutableMapping

from .link import link
from .mirror import Unset

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOCAL, FILE, GLOBAL = range(3)
CLASSIC, XPP3 = 1, 2
VERSIONS = {CLASSIC: "x2.3b1", XPP3: "3.1.3"}

config: dict[str, Any] = {}
operators: dict[str, Any] = {}
"""The operators that imported files define."""


class Unavailable(AttributeError):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is part of the interpreter, and does not exist in a compiled program")


class StandIn:
    """Explains the absence of whatever it lacks."""

    def __getattr__(self, name: str) -> Any:
        raise Unavailable(f"`{type(self).__name__}.{name}`")


class Section(StandIn):
    """The section whose statement is running."""

    def __init__(self, sid: str, file: str) -> None:
        self.sid, self.file = sid, file

    @property
    def path(self) -> str:
        return os.path.abspath(self.file)


running = [Section("main.main", "main.xpp")]


class Scope(MutableMapping):  # type: ignore[type-arg]
    """The local, file or global variables of the running section."""

    def __init__(self, scope: int) -> None:
        self.scope = scope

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

    def copy(self) -> dict[str, Any]:
        return dict(self)


SCOPES = [Scope(LOCAL), Scope(FILE), Scope(GLOBAL)]


class OutOfReach(KeyError):
    def __str__(self) -> str:
        return f"{self.args[0]!r}: a compiled program gives Python only the variables of {self.args[1]!r}, where it is"


class Scopes(Mapping):  # type: ignore[type-arg]
    """`vars["scope"]` or `vars["file"]`, whose one key is the running section or its file."""

    def __init__(self, scope: int) -> None:
        self.scope = scope

    def key(self) -> str:
        return running[-1].sid if self.scope == LOCAL else running[-1].path

    def __getitem__(self, key: str) -> Scope:
        if self.scope == LOCAL:
            matches = key == running[-1].sid
        else:
            # The program need not run where it was compiled.
            matches = os.path.basename(key) == os.path.basename(running[-1].file)
        if not matches:
            raise OutOfReach(key, self.key())
        return SCOPES[self.scope]

    def __iter__(self) -> Iterator[str]:
        yield self.key()

    def __len__(self) -> int:
        return 1

    def __repr__(self) -> str:
        return repr(dict(self))


class Stack:
    """`interpreter.stack`, of which only the top exists."""

    def __getitem__(self, position: int) -> Section:
        if position != -1:
            raise Unavailable("the stack below `stack[-1]`")
        return running[-1]


class Datastore(StandIn):
    """An operator's argument, or what `getvar` returns: source text, and the value it had."""

    def __init__(self, mem: Memory, raw: str, value: Any = Unset) -> None:
        self.mem, self.raw, self.id_ = mem, raw, raw.lstrip("?@#")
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
            self.value = self.mem.interpreter.execute(f"ret {self.raw}")[0]
        return self.value

    def __repr__(self) -> str:
        return f"<DS value={self.value!r} raw='{self.raw}'>"


def scope_of(name: str) -> Scope:
    sigil = name.lstrip("?")[:1]
    return SCOPES[FILE if sigil == "@" else GLOBAL if sigil == "#" else LOCAL]


class Interpreter(StandIn):
    """xpp3's `interpreter`, and classic's `x2`."""

    def __init__(self, memory: Memory, dialect: int) -> None:
        self.memory, self.dialect, self.stack = memory, dialect, Stack()
        self._config, self._version = config, VERSIONS[dialect]

    def execute(self, line: str) -> Any:
        return link.run_xpp("statement", line, self.dialect)

    def run_section(self, section: str, args: list[Any] | None = None) -> Any:
        results = link.run_xpp("section", section, list(args or [])) or [None]
        return results if self.dialect == XPP3 else results[0]

    def getvar(self, name: str, section_override: str | None = None) -> Datastore:
        if section_override:
            raise Unavailable("`section_override`")
        return Datastore(self.memory, name)

    def setvar(self, name: str, value: Any, section_override: str | None = None) -> Any:
        if section_override:
            raise Unavailable("`section_override`")
        scope_of(name)[name.lstrip("@#")] = value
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
