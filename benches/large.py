"""Writes large programs, for timing the compiler.

Every section has ten lines and is reachable. The sections form a tree, and each also calls a shared
one, so the compiler meets both sections with one caller and sections with hundreds.
"""

import random

SHARED = 8
"""How many sections serve as every other's subroutine."""

BODIES = (
    """\
    var total (n * {a} + {b})
    whl (total > {c}) {{ var total (total // 2 - 1) }}
    if (total % 3 == 0) {{ var total (total + {a}) }} {{ dec total }}
    var total (total + (len label))""",
    """\
    var text "$(label):$(n)"
    rep (n % 4 + 1) {{ add text "{a}" ?text }}
    if ("{b}" in text) {{ upr text }}
    var total ((len text) + {c})""",
    """\
    new "list" ?items
    rep (n % 5 + 1) {{ psh items (n * {a}) }}
    var total ((get items 0) % {c})
    try {{ var total (total + (get items 3)) }} {{ inc total }}""",
    """\
    var x (n / {a})
    rep 3 {{ var x (x * 0.5 + {b}) }}
    if (x > {c}) {{ prt "$(label) is large: $(x)" }}
    int x ?total""",
    """\
    new "dict" ?seen
    set seen label (n + {a})
    var total {b}
    if (label in seen) {{ var total (total + (get seen label)) }}""",
)


def program(sections: int) -> str:
    """The source of a program with this many sections, which reads one integer."""
    choose = random.Random(sections)
    lines = []
    for number in range(sections):
        body = choose.choice(BODIES).format(
            a=choose.randint(2, 99), b=choose.randint(2, 99), c=choose.randint(100, 999)
        )
        lines += [f":part{number} n label", body]
        if number < SHARED:
            lines += ["    inc @calls", "    var total (total % 1000)", "    add total n ?total"]
        else:
            lines.append(f'    jmp part{choose.randrange(SHARED)} total "from{number}" ?total')
            first = SHARED + 2 * (number - SHARED) + 1
            for child in (first, first + 1):
                call = f"jmp part{child} (total % 1000) label ?total"
                lines.append(f"    {call}" if child < sections else f"    add total {child} ?total")
        lines += ["    ret total", ""]
    lines += ["read ?n", "int n", "var @calls 0", f'rep 3 {{ jmp part{SHARED} n "root" ?n }}', "prt n @calls"]
    return "\n".join(lines) + "\n"
