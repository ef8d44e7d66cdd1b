"""The Python process that serves a compiled x++ program.

This file is the text of `python3 -c`. It reads the other modules from the program, and makes them importable.
Compiling them is most of the time that starting takes, so each is imported only when it is needed.
The last two arguments are the descriptors of the pipes from the program and to it.
"""

import marshal
import os
import sys


def read_exactly(descriptor: int, size: int) -> bytes:
    data = b""
    while len(data) < size:
        data += os.read(descriptor, size - len(data)) or sys.exit()
    return data


class Importer:
    """Finds and loads the helper's modules, and `xpp`, whose place it takes even where that is installed."""

    def __init__(self, modules: "list[tuple[str, str]]") -> None:
        self.sources = {f"xppc_helper.{name}": source for name, source in modules}
        self.sources.update(xppc_helper="__path__ = []", xpp="import xppc_helper.package as p; p.install()")

    def find_spec(self, name: str, *_: object) -> object:
        spec: type = type(sys.__spec__)
        return spec(name, self) if name in self.sources else None

    def create_module(self, _: object) -> None:
        return None

    def exec_module(self, module: object) -> None:
        names = vars(module)
        exec(compile(self.sources[names["__name__"]], f"<{names['__name__']}>", "exec"), names)


def start() -> None:
    if sys.version_info < (3, 9):  # noqa: UP036
        sys.exit("x++ needs Python 3.9 or later")
    # A file in the working folder must not take the place of a standard module.
    sys.path[:] = filter(None, sys.path)
    pipe = int(sys.argv[-2])
    modules = marshal.loads(read_exactly(pipe, int.from_bytes(read_exactly(pipe, 8), "little")))
    sys.meta_path.insert(0, Importer(modules))  # type: ignore[arg-type]
    from xppc_helper.requests import main

    main()


if __name__ == "__main__":
    start()
