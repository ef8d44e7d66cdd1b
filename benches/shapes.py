"""Programs that are large in one way each, for timing the compiler.

A shape is a function of a scale. At 1 it writes some hundreds or thousands of lines, and at 10 ten times as much. Each
program reads an integer. One with computed statements first reads their text.
"""

from collections.abc import Callable, Iterable

import large

Shape = Callable[[int], str]
SHAPES: dict[str, Shape] = {}

START = "read ?n\nint n\n"
COMPUTED = 'try typed { prt "failed" }'
"""Runs the statement in the variable `typed`."""


def shape(write: Shape) -> Shape:
    SHAPES[write.__name__] = write
    return write


def lines(each: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in each)


def total(names: list[str]) -> str:
    """Statements that add up variables in `sum`."""
    return "var sum 0\n" + lines(f"var sum += {name}" for name in names)


def mixing(count: int, sigil: str = "") -> str:
    """Statements that pass numbers around many variables, `n` times."""
    names = [f"{sigil}v{number}" for number in range(count)]
    steps = lines(f"var {name} (({name} + {names[number - 7]}) % 1009)" for number, name in enumerate(names))
    return (
        lines(f"var {name} (n + {number})" for number, name in enumerate(names))
        + f"rep n {{\n{steps}}}\n{total(names)}"
    )


@shape
def locals_across_a_loop(scale: int) -> str:
    return f"{START}prt (jmp work n)\n:work n\n{mixing(400 * scale)}ret sum\n"


@shape
def file_variables_across_a_loop(scale: int) -> str:
    return f"{START}{mixing(400 * scale, '@')}prt sum\n"


@shape
def locals_across_a_recursion(scale: int) -> str:
    names = [f"v{number}" for number in range(400 * scale)]
    made = lines(f"var {name} (n * {number} % 11)" for number, name in enumerate(names))
    deeper = "var below 0\nif (n > 0) { jmp work (n - 1) ?below }\n"
    return f"{START}prt (jmp work (n % 50))\n:work n\n{made}{deeper}{total(names)}ret (sum + below)\n"


@shape
def loops_with_their_own_variables(scale: int) -> str:
    numbers = range(100 * scale)
    made = lines(f"var a{k} {k}\nvar b{k} 1\nvar c{k} n" for k in numbers)
    loops = lines(f"rep n {{\nvar a{k} ((a{k} + b{k}) % 997)\nvar b{k} ((b{k} * 3 + c{k}) % 991)\n}}" for k in numbers)
    return f"{START}{made}{loops}{total([f'{letter}{k}' for k in numbers for letter in 'abc'])}prt sum\n"


@shape
def branches_in_a_loop(scale: int) -> str:
    count = 250 * scale
    made = lines(f"var @seen{k} 0\nvar last{k} 0" for k in range(count))
    branches = lines(
        f'if (op == {k}) {{\nvar last{k} (acc + {k})\nvar acc (last{k} % 503)\ninc @seen{k}\nvar log += "x"\n}}'
        for k in range(count)
    )
    loop = f"rep n {{\nvar op ((acc * 31 + (len log)) % {count})\n{branches}}}\n"
    sums = total([name for k in range(count) for name in (f"@seen{k}", f"last{k}")])
    return f'{START}{made}var acc 1\nvar log ""\n{loop}{sums}prt sum acc\n'


@shape
def chain_of_conditions(scale: int) -> str:
    count = 500 * scale
    arms = " ".join(f"(op == {k}) {{\nvar acc (acc * 3 + {k})\n}}" for k in range(count))
    body = f"var op (acc % {count + 5})\nif {arms} {{\ninc acc\n}}\nvar acc %= 9973\n"
    return f"{START}var acc 1\nrep n {{\n{body}}}\nprt acc\n"


@shape
def tries(scale: int) -> str:
    names = [f"v{number}" for number in range(300 * scale)]
    made = lines(f"var {name} {number % 3}" for number, name in enumerate(names))
    steps = lines(
        f"try {{ var {name} (row[{name}] // {names[number - 1]}) }} {{ var {name} {number % 4} }}"
        for number, name in enumerate(names)
    )
    return f"{START}var row [4, 0, 2]\n{made}rep n {{\n{steps}}}\n{total(names)}prt sum\n"


@shape
def one_long_try(scale: int) -> str:
    return f'{START}prt (jmp work n)\n:work n\ntry {{\n{mixing(400 * scale)}}} {{\nprt "failed"\n}}\nret sum\n'


def looked_up(literal: str, item: str, calls: int) -> str:
    """A section that reads an item of a literal, called from many places in a loop."""
    uses = lines(f"var sum += (jmp find (sum + {k}))" for k in range(calls))
    return f"{START}var sum 0\nrep n {{\n{uses}}}\nprt sum\n:find k\nvar data ({literal})\nret ({item})\n"


@shape
def list_literal(scale: int) -> str:
    items = ", ".join("k % 5" if place % 400 == 9 else str(place * 37 % 101) for place in range(2_000 * scale))
    return looked_up(f"[{items}]", "data[k % 2000]", 100 * scale)


@shape
def nested_literal(scale: int) -> str:
    rows = ", ".join(f'{{"name": "item {k}", "size": [{k % 7}, {k % 11}]}}' for k in range(1_000 * scale))
    return looked_up(f"[{rows}]", 'data[k % 1000]["size"][k % 2]', 100 * scale)


@shape
def dict_literal(scale: int) -> str:
    entries = ", ".join(f"{k}: {k * 7 % 13}" for k in range(2_000 * scale))
    return looked_up(f"{{{entries}}}", "data[k % 2000]", 100 * scale)


@shape
def computed_items(scale: int) -> str:
    items = ", ".join(f"k * {place} % 17" for place in range(1_000 * scale))
    return looked_up(f"[{items}]", "data[k % 1000]", 10 * scale)


def with_statements(source: str, wanted: int) -> str:
    """The program, with so many computed statements spread among those that begin with `var`."""
    rows = source.splitlines()
    places = [number for number, row in enumerate(rows) if row.lstrip().startswith("var ")]
    for place in (places[number * len(places) // wanted] for number in range(wanted)):
        rows[place] = f"var typed @typed\n{COMPUTED}\n{rows[place]}"
    return "read ?@typed\n" + lines(rows)


@shape
def sections(scale: int) -> str:
    return large.program(200 * scale)


@shape
def commands(scale: int) -> str:
    """A menu, which uses only some results of each of its commands."""
    numbers = range(100 * scale)
    arms = lines(f"if (turn == {k}) {{\njmp command{k} row turn ?got{k}\nvar sum += got{k}\n}}" for k in numbers)
    bodies = lines(
        f":command{k} row by\nvar sum {k}\nfor item row {{\n"
        f"if (item % {k + 2}) {{ var sum += (item * by) }}\n}}\nret sum by"
        for k in numbers
    )
    menu = f":menu row n\nvar sum 0\nvar turn 0\nrep n {{\n{arms}inc turn\n}}\nret sum\n"
    return f"{START}prt (jmp menu [3, 4, 5] n)\n{menu}{bodies}"


@shape
def computed_statements_everywhere(scale: int) -> str:
    """One in most sections, some of them in loops."""
    return with_statements(large.program(60 * scale), 50 * scale)
