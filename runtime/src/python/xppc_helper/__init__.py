"""The Python process that serves a compiled x++ program.

This file is the text of `python3 -c`. It reads the other modules from the socket, and runs each in turn.
"""

import marshal
import os
import sys


def read_exactly(size: int) -> bytes:
    data = b""
    while len(data) < size:
        data += os.read(3, size - len(data)) or sys.exit()
    return data


def start() -> None:
    # A file in the working folder must not take the place of a standard module.
    sys.path[:] = filter(None, sys.path)
    sys.modules["xppc_helper"] = type(sys)("xppc_helper")
    for name, source in marshal.loads(read_exactly(int.from_bytes(read_exactly(8), "little"))):
        module = sys.modules[f"xppc_helper.{name}"] = type(sys)(f"xppc_helper.{name}")
        module.__package__ = "xppc_helper"
        exec(compile(source, f"<xppc_helper.{name}>", "exec"), vars(module))


if __name__ == "__main__":
    start()
