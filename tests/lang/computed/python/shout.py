from typing import Any


class XOperators:
    def shout(mem: Any, args: list[Any]) -> str:
        return str(args[0].value).upper()
