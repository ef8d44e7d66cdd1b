"""Turns results into Markdown tables and an SVG chart."""

import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from measuring import SUITES, Build, Failure, Result, Suite
from tasks import Task

START, END = "<!-- {}: written by benches/run.py -->", "<!-- end of figures -->"
COLOURS = {"xppc": "#d1495b", "LuaJIT": "#00798c", "node": "#66a182", "CPython": "#edae49"}
MISSING = "n/a"


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(head) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])


def comparable(results: list[Result]) -> list[Result]:
    """The results with a C twin, which the means and the chart are of."""
    return [result for result in results if result.baseline == "C"]


def mean(results: list[Result], who: str) -> str:
    """The geometric mean of a runner's times over C's."""
    ratios = [result.ratio(who) for result in comparable(results) if who in result.full]
    return f"{statistics.geometric_mean(ratios):.2f}x" if ratios else MISSING


def runners(results: list[Result]) -> list[str]:
    """Those beside C that ran any of the programs."""
    return [who for who in COLOURS if any(who in result.full for result in results)]


def worst(results: list[Result], ratio: Callable[[Result], float]) -> str:
    """The largest of a ratio to C, and whose it is."""
    result = max(comparable(results), key=ratio, default=None)
    return f"{ratio(result):.2f}x ({result.program.name})" if result else MISSING


def overview(results: list[Result]) -> dict[str, str]:
    """A suite's main figures, by their headings."""
    memories = [result.memory_ratio() for result in comparable(results)]
    size = statistics.median(result.builds["xppc"].size for result in results)
    return {
        "xppc": mean(results, "xppc"),
        "At worst": worst(results, lambda result: result.ratio("xppc")),
        **{who: mean(results, who) for who in COLOURS if who != "xppc"},
        "Memory": f"{statistics.geometric_mean(memories):.2f}x" if memories else MISSING,
        "Executable": f"{size / 1024:,.0f} KB",
    }


def summary(results: list[Result], hello: Build) -> str:
    """A suite's main figures, in words."""
    main = overview(results)
    means = ", ".join(f"{who} {main[who]}" for who in runners(comparable(results))) or MISSING
    return (
        f"- Time over C's, as a geometric mean: {means}. xppc's worst is {main['At worst']}.\n"
        f"- Peak memory over C's, likewise: {main['Memory']}. The worst is {worst(results, Result.memory_ratio)}.\n"
        f"- The median executable is {main['Executable']}, and hello world's is {hello.size / 1024:.0f} KB."
    )


def times(results: list[Result]) -> str:
    def cell(result: Result, who: str) -> str:
        if who not in result.full:
            return MISSING
        seconds = f"{result.full[who].seconds:.3f}"
        return seconds if who == result.baseline else f"{seconds} ({result.ratio(who):.2f}x)"

    columns = ["C", *runners(results)]
    rows = [[each.program.name, f"{each.program.full:,}", *(cell(each, who) for who in columns)] for each in results]
    rows.append(["**Geometric mean over C**", "", "", *(mean(results, who) for who in runners(results))])
    return table(["Program", "Size", *columns], rows)


def memory(results: list[Result]) -> str:
    def cell(result: Result, who: str) -> str:
        return f"{result.full[who].kilobytes / 1024:.1f}" if who in result.full else MISSING

    columns = ["C", *runners(results)]
    return table(
        ["Program", *columns], ([each.program.name, *(cell(each, who) for who in columns)] for each in results)
    )


def scaling(results: list[Result]) -> str:
    def row(result: Result) -> list[str]:
        growth = (f"{result.full[who].seconds / result.tenth[who].seconds:.1f}x" for who in (result.baseline, "xppc"))
        return [result.program.name, f"{result.program.tenth:,} to {result.program.full:,}", *growth]

    return table(["Program", "Sizes", "C (or CPython)", "xppc"], map(row, results))


def interpreter(results: list[Result]) -> str:
    def row(result: Result) -> list[str]:
        taken = (f"{result.small[who].seconds * 1000:,.1f}" for who in ("xpp", "xppc"))
        return [result.program.name, f"{result.program.small:,}", *taken]

    return table(["Program", "Size", "xpp 3.1.3", "xppc"], map(row, results))


def other_tasks(tasks: list[Task]) -> str:
    def row(task: Task) -> list[str]:
        ours, theirs = task.runs["xppc"], task.runs[task.peer]
        taken = (f"{run.seconds * 1000:,.0f}" for run in (theirs, ours))
        return [task.title, task.peer, *taken, f"{ours.kilobytes / 1024:.1f}"]

    return table(["Task", "Peer", "Peer, ms", "xppc, ms", "xppc, MB"], map(row, tasks))


def cost(build: Build | None) -> list[str]:
    return [f"{build.seconds * 1000:,.0f}", f"{build.size / 1024:,.0f}"] if build else [MISSING, MISSING]


def compiling(results: list[Result], generated: dict[str, Build]) -> str:
    rows = [[title, *cost(build), *cost(None)] for title, build in generated.items()]
    rows += [[each.program.name, *cost(each.builds["xppc"]), *cost(each.builds.get("C"))] for each in results]
    return table(["Program", "xppc, ms", "xppc, KB", "cc -O2, ms", "cc -O2, KB (dynamic)"], rows)


def figures(results: list[Result], tasks: list[Task], generated: dict[str, Build]) -> str:
    """Every table that there are figures for, under its heading."""
    scaled = [result for result in results if result.tenth]
    interpreted = [result for result in results if "xpp" in result.small]
    note = " (over CPython's where there is no C twin)" if comparable(results) != results else ""
    parts = [
        "### Run time",
        f"Seconds, and in brackets the time over C's{note}.",
        times(results),
        "### Peak memory",
        "Resident megabytes.",
        memory(results),
    ]
    if scaled:
        parts += ["### Scaling", "How much longer a program takes with about ten times the work.", scaling(scaled)]
    parts += ["### Compile time and executable size", compiling(results, generated)]
    if interpreted:
        note = "Milliseconds at a small size, start-up included, for the programs that xpp 3.1.3 can run."
        parts += ["### Beside the interpreter", note, interpreter(interpreted)]
    if tasks:
        parts += ["### Other tasks", "`benches/tasks.py` has their programs and input.", other_tasks(tasks)]
    return "\n\n".join(parts)


def headline(old: str, suite: Suite, results: list[Result], hello: Build) -> str:
    """The README's figures: a new row for this suite, and the other suites' rows as they stand in `old`."""
    main = overview(results)
    standing = [line.strip("| ").split(" | ") for line in old.splitlines() if line.startswith("| ")]
    rows = []
    for each in SUITES:
        if each == suite:
            rows.append([f"{suite.title} ({len(comparable(results))})", *main.values()])
        else:
            rows += [row for row in standing if row[0].startswith(each.title)]
    return (
        f"{table(['Over C', *main], rows)}\n\n"
        "Run times and xppc's peak memory are geometric means, over those of `cc -O2`. The executable is the median.\n"
        f"Hello world compiles in {hello.seconds * 1000:.0f} ms, to {hello.size / 1024:.0f} KB."
    )


def chart(results: list[Result]) -> str:
    """A dot for each runner on each program's line, on a logarithmic scale of time over C's."""
    results = comparable(results)
    ratios = [result.ratio(who) for result in results for who in result.full]
    low, high = math.floor(math.log2(min(ratios, default=1))), math.floor(math.log2(max(ratios, default=1))) + 1
    left, right, top, pitch = 140, 730, 60, 22
    bottom = top + pitch * len(results)

    def x(ratio: float) -> str:
        return f"{left + (math.log2(ratio) - low) / (high - low) * (right - left):.1f}"

    shapes = [
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{left}" y="26" font-weight="bold">Run time over C\'s (less is faster)</text>',
    ]
    for place, who in enumerate(runners(results)):
        shapes.append(f'<circle cx="{410 + 90 * place}" cy="22" r="5" fill="{COLOURS[who]}"/>')
        shapes.append(f'<text x="{420 + 90 * place}" y="26">{who}</text>')
    for ratio in (2.0**power for power in range(low, high + 1)):
        colour, label = ("#333", "C") if ratio == 1 else ("#ddd", f"{ratio:g}x")
        shapes.append(f'<path d="M{x(ratio)} {top - 14}V{bottom - 8}" stroke="{colour}"/>')
        shapes.append(f'<text x="{x(ratio)}" y="{bottom + 10}" text-anchor="middle">{label}</text>')
    for line, result in enumerate(results):
        y = top + pitch * line
        shapes.append(f'<text x="{left - 12}" y="{y + 4}" text-anchor="end">{result.program.name}</text>')
        shapes.append(f'<path d="M{left} {y}H{right}" stroke="#eee"/>')
        for who, colour in reversed(COLOURS.items()):
            if who in result.full:
                shapes.append(f'<circle cx="{x(result.ratio(who))}" cy="{y}" r="5" fill="{colour}"/>')
    size = f'width="{right + 30}" height="{bottom + 26}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="#222">'
    return "\n".join([opening, *shapes, "</svg>\n"])


def rewrite(page: Path, label: str, change: Callable[[str], str]) -> None:
    """Changes what stands between the page's markers with that label."""
    marker = START.format(label)
    before, start, rest = page.read_text().partition(marker)
    old, end, after = rest.partition(END)
    if not (start and end):
        raise Failure(f"{page} needs the lines {marker} and {END}")
    page.write_text(f"{before}{marker}\n\n{change(old)}\n\n{END}{after}")
