"""The parts of the `xpp` package that operator files import, so that it need not be installed."""

from __future__ import annotations

import sys
from types import ModuleType

from . import names

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

EXCEPTIONS = "MiscError UnknownSection UnknownOperator MissingParameter SectionConflict InvalidSection InvalidSyntax"


class MissingArguments(Exception):
    pass


class InvalidArgument(Exception):
    pass


class OutputVariableMismatch(Exception):
    pass


class XPPException(Exception):
    def __init__(self, message: str = "", *_: Any, **__: Any) -> None:
        super().__init__(message)


def ensure_arguments(operator: str, usage: str, required_args: list[str], args: list[Any]) -> None:
    if missing := required_args[len(args) :]:
        raise MissingArguments(f"`{operator}` also needs {', '.join(missing)}; write `{usage}`")


def fetch_io_args(operator: str, usage: str, required_args: list[str], args: list[Any]) -> tuple[list[Any], list[Any]]:
    """Parts the inputs from the `?outputs` after them, whose `raw` loses its `?`."""
    first = next((place for place, argument in enumerate(args) if argument.raw.startswith("?")), len(args))
    inputs, outputs = args[:first], args[first:]
    for output in outputs:
        if not output.raw.startswith("?"):
            raise OutputVariableMismatch(f"`{operator}` has the input `{output.raw}` after an output")
        output.raw = output.raw[1:]
    ensure_arguments(operator, usage, required_args, inputs)
    return inputs, outputs


def install() -> None:
    shared: list[Any] = [ensure_arguments, fetch_io_args, MissingArguments, InvalidArgument, OutputVariableMismatch]
    exceptions = {name: type(name, (XPPException,), {}) for name in [*EXCEPTIONS.split(), "BrokenPackage"]}
    contents: dict[str, dict[str, Any]] = {
        "xpp": {"__version__": names.VERSIONS[names.XPP3], "config": names.config, "Interpreter": names.Interpreter},
        "xpp.core": {},
        "xpp.core.datastore": {"Datastore": names.Datastore, "Memory": names.Memory},
        "xpp.core.interpreter": {"Interpreter": names.Interpreter},
        "xpp.exceptions": {"XPPException": XPPException, **exceptions},
        "xpp.extra": {},
        "xpp.extra.config": {"config": names.config},
        "xpp.modules": {},
        "xpp.modules.ops": {},
        "xpp.modules.ops.shared": {item.__name__: item for item in shared},
    }
    for name, members in contents.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(members, __path__=[])
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)
