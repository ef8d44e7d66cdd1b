"""The conversation with the compiled program. `link.rs` describes the messages."""

from __future__ import annotations

import io
import marshal
import os
import sys

from .mirror import Mirror

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

INPUT, OUTPUT = map(int, sys.argv[-2:])
MARSHAL_VERSION = 2
"""The newest that has no back-references."""
HEADER_SIZE = 8


def framed(message: tuple[Any, ...]) -> bytes:
    body = marshal.dumps(message, MARSHAL_VERSION)
    return len(body).to_bytes(HEADER_SIZE, "little") + body


NOTHING_TO_REPORT = framed(("return", [None], [], [], [], []))


class XppError(Exception):
    """An error that the x++ side raised."""


class Ended(BaseException):
    """The program has ended, perhaps while Python was waiting for it."""


def describe(error: BaseException) -> str:
    """An exception as an x++ error message, with the innermost line of an imported file that it passed."""
    if isinstance(error, XppError):
        return str(error)
    place, trace = "", error.__traceback__
    while trace:
        if "__xpp_import__" in trace.tb_frame.f_globals:
            place = f" ({trace.tb_frame.f_code.co_filename}, line {trace.tb_lineno})"
        trace = trace.tb_next
    return f"{type(error).__name__}: {error}".rstrip(": ") + place


def flush_output() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()
    if sys.stdout is not sys.__stdout__ and isinstance(sys.stdout, io.IOBase) and not sys.stdout.closed:
        sys.stdout.flush()


def give_up_if_closed(error: OSError) -> None:
    """Ends the process at once if the link is gone: the program is waiting, and other threads may never end."""
    import errno

    if error.errno == errno.EBADF:
        try:
            os.write(2, b"Python code closed the link to the program, at descriptors %d and %d\n" % (INPUT, OUTPUT))
        finally:
            os._exit(1)


class Affinity:
    """Keeps this thread on the program's processor while it waits, so that it wakes there."""

    def __init__(self) -> None:
        self.processor = -1
        """The one to wait on, if it is not negative."""
        self.allowed: set[int] | None = None
        """While it is pinned: the processors that it could use before."""

    def pin(self) -> None:
        if self.processor >= 0 and not self.allowed:
            try:
                # Code may have chosen processors of its own.
                self.allowed = os.sched_getaffinity(0)
                os.sched_setaffinity(0, (self.processor,))
            except OSError:
                self.allowed = None

    def release(self) -> None:
        if self.allowed:
            allowed, self.allowed = self.allowed, None
            try:
                os.sched_setaffinity(0, allowed)
            except OSError:
                # Those processors have been taken from the process meanwhile.
                pass


class Link:
    def __init__(self) -> None:
        self.mirror = Mirror()
        self.affinity = Affinity()
        self.handlers: dict[str, Callable[..., Any]] = {}
        self.known: dict[tuple[int, str | None], Any] = {}
        """The variables whose values are at hand, by scope and name. With no name: that the scope has constants."""
        self.stores: list[Any] = []
        """The scope, name and value of each assignment that x++ has yet to hear of."""
        self.serving: list[str] = []
        self.stream = open(INPUT, "rb", closefd=False)
        os.set_inheritable(INPUT, False)
        os.set_inheritable(OUTPUT, False)

    def read_variable(self, scope: int, name: str) -> Any:
        if (scope, name) not in self.known:
            self.known[scope, name] = self.ask("variable", scope, name)
        return self.known[scope, name]

    def write_variable(self, scope: int, name: str, value: Any) -> None:
        if (scope, None) in self.known and self.ask("constant", scope, name):
            raise XppError(f"cannot change the constant {name!r}")
        self.known[scope, name] = value
        self.stores += (scope, name, value)

    def pack(self, verb: str, values: list[Any]) -> tuple[Any, ...]:
        # Compiled code does not expect its lists to change while it, say, prints a Python object.
        acting = not self.serving or self.serving[-1] != "apply"
        encode, stores, self.stores = self.mirror.encode, self.stores, []
        return verb, encode(values), encode(stores), self.mirror.patches(all_changes=acting)

    def send(self, message: tuple[Any, ...]) -> None:
        self.write(framed(message))

    def write(self, data: bytes) -> None:
        self.affinity.pin()
        try:
            written = os.write(OUTPUT, data)
            while written < len(data):
                written += os.write(OUTPUT, memoryview(data)[written:])
        except OSError as error:
            give_up_if_closed(error)
            raise

    def receive(self) -> tuple[str, list[Any]]:
        try:
            header = int.from_bytes(self.stream.read(HEADER_SIZE), "little")
        except OSError as error:
            give_up_if_closed(error)
            raise
        if not header:
            self.affinity.release()
            raise Ended
        length, processor = header & 0xFFFFFFFF, (header >> 32) - 1
        verb, values, variables, patches, forgotten, _ = marshal.loads(self.stream.read(length))
        # The handler of `exec` decides for itself.
        if verb != "exec" or processor != self.affinity.processor:
            self.affinity.release()
        self.affinity.processor = processor
        for number in forgotten:
            self.mirror.forget(number)
        for patch in patches:
            self.mirror.apply(patch)
        if variables:
            parts = iter(self.mirror.decode(variables))
            self.known = {(scope, name): value for scope, name, value in zip(parts, parts, parts)}
        return verb, self.mirror.decode(values)

    def ask(self, verb: str, *values: Any) -> Any:
        """Makes a request, and serves those that come back until it is answered."""
        flush_output()
        self.send((*self.pack(verb, list(values)), [], []))
        while True:
            verb, answer = self.receive()
            if verb == "return":
                return answer[0]
            if verb == "raise":
                raise XppError(answer[0])
            self.serve(verb, answer)

    def run_xpp(self, verb: str, *values: Any) -> Any:
        """Like `ask`, for a request that can change any variable."""
        self.known = {}
        return self.ask(verb, *values)

    def serve(self, verb: str, values: list[Any]) -> None:
        self.serving.append(verb)
        try:
            try:
                answer, results = "return", [self.handlers[verb](*values)]
            finally:
                flush_output()
        except SystemExit as leaving:
            answer, results = "exit", [leaving.code]
        except Ended:
            raise
        except BaseException as error:
            answer, results = "raise", [describe(error)]
            if lost := Output.failure:
                answer, results = "closed", [None if isinstance(lost, BrokenPipeError) else str(lost.strerror).lower()]
        self.known = {}
        if answer == "return" and results[0] is None and not self.stores and not self.mirror.twins:
            self.serving.pop()
            self.write(NOTHING_TO_REPORT)
            return
        message = self.pack(answer, results)
        self.serving.pop()
        # No reference of the helper's own may make a container look used.
        values.clear()
        results.clear()
        self.send(message + (([], []) if verb == "apply" else self.mirror.sweep()))

    def serve_all(self) -> None:
        try:
            while True:
                self.serve(*self.receive())
        except (Ended, BrokenPipeError, KeyboardInterrupt):
            pass


class Output(io.FileIO):
    """Standard output. An error that follows a failed write ends the program, whatever `try` is around it."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            Output.failure = error
            raise

    @classmethod
    def like(cls, text: Any) -> io.TextIOWrapper:
        """A stream with the settings of the one that Python opened."""
        raw = cls(1, "w", closefd=False)
        binary = raw if text.write_through else io.BufferedWriter(raw)
        return io.TextIOWrapper(binary, text.encoding, text.errors, "\n", text.line_buffering, text.write_through)


class SharedInput(io.RawIOBase):
    """Standard input, taken a line at a time from the program's buffer, so that neither side reads ahead."""

    def __init__(self, link: Link) -> None:
        self.link, self.rest = link, memoryview(b"")

    def readable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 0

    def isatty(self) -> bool:
        return os.isatty(0)

    def readinto(self, buffer: Any) -> int:
        if not self.rest:
            self.rest = memoryview((self.link.ask("line") or "").encode(errors="surrogateescape"))
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size

    def readall(self) -> bytes:
        start, self.rest = bytes(self.rest), memoryview(b"")
        rest: str = self.link.ask("rest")
        return start + rest.encode(errors="surrogateescape")


link = Link()
