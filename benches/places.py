"""The places where a value can live, and the program that runs an operation on a value in each.

A program reads N and the number of passes, and prints the operation's total and the value's final size.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from string import Template

from operations import CLASSIC_SECTIONS, SECTIONS, X2_SECTIONS, Cost, Operation

CROWD = range(300)
PACKAGES = {
    **{name: name for name in ("canvas", "json", "random", "seq", "text", "vec")},
    "array": "stdlib/array",
    "object": "stdlib/object",
}


@dataclass(frozen=True)
class Place:
    """`words` has what a body's `$` words stand for, and `layout` puts the pieces of the program together."""

    name: str
    words: dict[str, str]
    layout: Callable[[str, str, str], str]
    """Takes the statements that make the value, the body, and those that print the answer."""
    splices: bool = True
    """False if the body is quoted, so that a `$(...)` in it would be evaluated too early."""
    slow_to_build: bool = False
    """If so it takes only the operations that should cost O(1): a needless copy does not change how the rest grow."""

    def suits(self, operation: Operation) -> bool:
        if self.slow_to_build and operation.cost is not Cost.CONSTANT:
            return False
        needed = set(re.findall(r"\$(\w+)", operation.body))
        return needed <= self.words.keys() and (self.splices or "$(" not in operation.body)

    def program(self, operation: Operation) -> str:
        subject = operation.subject
        make, report, sections = (part.replace("SIZE", subject.size) for part in FRAMES[subject.dialect])
        text = self.layout(make.replace("SETUP", subject.setup), operation.body, report) + "\n" + sections
        text = Template(text).safe_substitute(self.words)
        imports = [path for name, path in PACKAGES.items() if re.search(rf"\b{name}\.", text)]
        if "call arr" in text:
            imports.append("pkg/stdlib/arr")
        return "".join(f'imp "{path}"\n' for path in imports) + text


FRAMES = {
    "xpp3": (
        "var n (int (read))\nvar passes (int (read))\nvar t 0\nvar i 0\nSETUP\n$put\nrem made",
        "$get\nprt t (len made)",
        SECTIONS,
    ),
    "classic": (
        'read "" #n\nnum #n\nread "" #passes\nnum #passes\npsh 0 #t\npsh #n #i\nSETUP\npsh made $target\nrem made',
        "out #t SIZE",
        CLASSIC_SECTIONS,
    ),
    "x2": (
        'read "" n\nnum n\nread "" passes\nnum passes\npsh 0 t\npsh n i\nSETUP\npsh made $target\nrem made',
        "pop $target made\ncall SIZE made size\nout t size",
        X2_SECTIONS,
    ),
}
"""For each dialect: what comes before the loop, what comes after it, and the sections that bodies call."""


def quoted(statement: str) -> str:
    return '"' + statement.replace("\\", "\\\\").replace('"', '\\"') + '"'


def variable(name: str) -> dict[str, str]:
    return {"owner": name, **computed_variable(name)}


def computed_variable(name: str) -> dict[str, str]:
    return {"x": name, "name": name, "store": f"var {name}", "put": f"var {name} made", "get": f"var made {name}"}


def member(holder: str, key: str, literal: str) -> dict[str, str]:
    """The item `key` of `holder`, which is reached from the variable `r`; `literal` makes `r`."""
    item = f"({holder}[{key}])"
    container = holder if holder == "r" else f"({holder})"
    return {"x": item, "store": f"set {container} {key}", "put": f"var r ({literal})", "get": f"var made {item}"}


def loop(body: str) -> str:
    return f"whl (i < passes) {{\n{body}\ninc i\n}}"


def top(make: str, body: str, report: str) -> str:
    return f"{make}\n{loop(body)}\n{report}"


def local(make: str, body: str, report: str) -> str:
    return f"jmp work\n:work\n{top(make, body, report)}\nret"


def try_outside(make: str, body: str, report: str) -> str:
    return f"{make}\ntry {{\n{loop(body)}\n}} {{ prt 'raised' }}\n{report}"


def try_inside(make: str, body: str, report: str) -> str:
    return top(make, f"try {{\n{body}\n}} {{ prt 'raised' }}", report)


def crowded(make: str, body: str, report: str) -> str:
    """The other variables change in code that no pass reaches.

    The optimiser's budgets count variables times blocks, and past them a variable is no longer a value that can grow
    in place. So a body that assigns gets a branch for each variable too, though that takes a second to compile.
    """
    names = [f"v{number}" for number in CROWD]
    if "$store" in body or "$name" in body:
        rare = "\n".join(f"if ({name} < t) {{ inc {name} }}" for name in names)
    else:
        rare = f"inc {' '.join(names)}"
    setting = "".join(f"var {name} 0\n" for name in names)
    return top(setting + make, f"if (i > n) {{\n{rare}\n}}\n{body}", report)


def step_section(make: str, body: str, report: str) -> str:
    """Each pass is a call, so the body's own variables become the file's too."""
    text = f"{make}\n{loop('jmp step')}\n{report}\n:step\n{body}\nret"
    return re.sub(r"(?<![\w'.$])(n|i|t|piece)(?![\w'])", r"@\1", text)


def computed_name(make: str, body: str, report: str) -> str:
    """Only a quoted branch can compute a name in xpp3."""
    text = top(make, body, report).replace("$put", "var k (n % 7)\n$put")
    return re.sub(r"^.*\$(x|name|store|put|get)\b.*$", lambda line: f"if 1 {quoted(line[0])}", text, flags=re.MULTILINE)


def computed_statement(make: str, body: str, report: str) -> str:
    """The body's text depends on the input, so the evaluator runs it."""
    lines = body.splitlines()
    texts = "".join(f"\nvar code{at} ({quoted(line)} + ' ' * (n % 2))" for at, line in enumerate(lines))
    return top(make + texts, "\n".join(f"if 1 code{at}" for at in range(len(lines))), report)


def old_variable(name: str) -> dict[str, str]:
    return {"x": name, "name": name, "target": name}


def classic_branch(make: str, body: str, report: str) -> str:
    return f":main\n{make}\nrep #passes {quoted(body)}\n{report}"


def classic_try_outside(make: str, body: str, report: str) -> str:
    return f':main\n{make}\ntry {quoted(f"rep #passes {quoted(body)}")} "out 0"\n{report}'


def classic_try_inside(make: str, body: str, report: str) -> str:
    return classic_branch(make, f'try {quoted(body)} "out 0"', report)


def classic_section(make: str, body: str, report: str) -> str:
    return f':main\npsh 3 #k\n{make}\nrep #passes "jmp step"\n{report}\n:step\n{body}'


def classic_recursion(make: str, body: str, report: str) -> str:
    """The loop is a section that calls itself last, and the value is its parameter."""
    step = f':step x left\ncmp left == 0 "ret x"\n{body}\nret (pvk step x (sub left 1))'
    return f":main\n{make}\ncall step x #passes x\n{report}\n{step}"


def x2_section(make: str, body: str, report: str) -> str:
    return f":main\npsh 3 k\n{make}\nrep passes step\n{report}\n:step\n{body}"


def x2_crowded(make: str, body: str, report: str) -> str:
    setting = "".join(f"psh 0 v{number}\n" for number in CROWD)
    branches = "".join(f'\nevl v{number} < t "inc v{number}"' for number in CROWD)
    return x2_section(setting + make, f'evl i > n "jmp rare"\n{body}', report) + f"\n:rare{branches}"


PLACES = {
    "xpp3": [
        Place("local", variable("x"), local),
        Place("top level", variable("x"), top),
        Place("@ variable", variable("@x"), step_section),
        Place("field", member("r", "'f'", "{'id': 1, 'f': made}"), local),
        Place("item", member("r", "1", "[made[:0] if made is not 'dict' else {}, made]"), local),
        Place("nested field", member("r['rows'][0]", "'f'", "{'rows': [{'f': made}]}"), local),
        Place("try outside the loop", variable("x"), try_outside),
        Place("try inside the loop", variable("x"), try_inside),
        Place("among 300 variables", variable("x"), crowded, slow_to_build=True),
        Place("computed name", computed_variable("x$(k)"), computed_name, splices=False, slow_to_build=True),
        Place("computed statement", computed_variable("x"), computed_statement, slow_to_build=True),
    ],
    "classic": [
        Place("local", old_variable("x"), classic_branch, splices=False),
        Place("parameter", old_variable("x"), classic_recursion),
        Place("@ variable", old_variable("@x"), classic_section),
        Place("# variable", old_variable("#x"), classic_section),
        Place("try outside the loop", old_variable("x"), classic_try_outside, splices=False),
        Place("try inside the loop", old_variable("x"), classic_try_inside, splices=False),
        Place("computed name", {"x": '(pop "@x$(pop #k)")', "target": '"@x$(pop #k)"'}, classic_section),
    ],
    "x2": [
        Place("variable", old_variable("x"), x2_section),
        Place("among 300 variables", old_variable("x"), x2_crowded, slow_to_build=True),
        Place("computed name", {"target": '"x[$(pop k)]"'}, x2_section),
    ],
}
