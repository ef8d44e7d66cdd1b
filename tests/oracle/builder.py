"""What forms are written with: the variables in scope, and ways to ask for a value, a place or a block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce
from random import Random
from typing import TypeVar

from . import constants
from .bounds import bounded
from .static_types import (
    ANYTHING,
    BOOL,
    FLOAT,
    INT,
    LINK,
    NULL,
    NUMBER,
    NUMERIC,
    SCALAR,
    STR,
    WHOLE,
    WIDE,
    Type,
    Wanted,
    compound,
    fits,
    list_of,
    routes,
    scalar,
)
from .swarm import SURPRISES, ExpressionForm, StatementForm, Swarm
from .tree import (
    Kind,
    Node,
    Operand,
    assign,
    binary,
    block,
    call,
    choice,
    compare,
    do,
    index,
    literal,
    make,
    variable,
    when,
)
from .tree import operator as invoke

Item = TypeVar("Item")
#: About how often a statement may run.
MOST_PASSES = 900
#: The bound of a counter whose loop has none that is known.
ENDLESS = 10**6
#: The variable in which a section leaves the values of its crowd.
CROWD = "@crowd"


@dataclass(eq=False)
class Variable:
    name: str
    type: Type
    #: How many loops are around its first assignment.
    depth: int = 0
    #: Whether it steers a loop or a recursion, and so must be left alone.
    is_fixed: bool = False
    #: For a counter, a number that it is below. It is not negative.
    below: int = 0

    @property
    def place(self) -> Place:
        return Place(variable(self.name), self.type, self)


@dataclass
class Place:
    """A variable, or an item or a field within one."""

    node: Node
    type: Type
    root: Variable


@dataclass
class Section:
    name: str
    parameters: tuple[Type, ...]
    results: tuple[Type, ...]
    #: How many calls its loops were sized for.
    passes: int
    #: Whether it takes a counter before its parameters.
    is_counted: bool


@dataclass
class Context:
    """What holds at the point being generated."""

    variables: list[Variable]
    #: The forms that statements are drawn from.
    forms: Sequence[StatementForm]
    #: The types that `ret` must give. None at the top level.
    results: tuple[Type, ...] | None = None
    passes: int = 1
    loops: int = 0
    nesting: int = 0
    calls: int = 0
    #: Whether `nxt` would still step the nearest loop.
    may_skip: bool = False
    in_try: bool = False
    is_cold: bool = False
    #: The variables that take what is observed: a checksum, and a list.
    checksum: str = ""
    log: str = ""
    written: list[Place] = field(default_factory=list)
    #: The declarations that start a section which has more live variables than xppc keeps in values.
    crowd: list[Node] = field(default_factory=list)


class Builder:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.swarm = Swarm(random)
        self.here = Context([], self.swarm.statements)
        self.sections: list[Section] = []
        self.definitions: list[Node] = []
        #: How many more statements the program should get.
        self.room = 0
        self.names = 0
        #: The type of each variable that was declared.
        self.declared: dict[str, Type] = {}
        self.known_types: list[Type] = []
        self.givers: dict[Type, tuple[list[ExpressionForm], list[float]]] = {}

    # Chance

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def pick(self, *items: Item) -> Item:
        return self.random.choice(items)

    def between(self, low: int, high: int) -> int:
        return self.random.randint(low, high)

    def has(self, feature: str) -> bool:
        return feature in self.swarm.features

    def dares(self) -> bool:
        """Whether to leave out a precaution against an error."""
        return self.here.in_try and self.chance(0.15)

    # Types

    def scalar_type(self) -> Type:
        types = [INT, INT, INT, BOOL] if self.chance(0.3) else [INT, INT]
        for feature, more in (("floats", [FLOAT, FLOAT]), ("strings", [STR, STR]), ("wide", [WIDE])):
            types += more if self.has(feature) else []
        if self.has("mixed") and self.chance(0.45):
            some = scalar(*self.random.sample(("null", "bool", "int", "float", "str"), self.between(2, 3)))
            return self.pick(WHOLE, WHOLE, NUMBER, NUMBER, scalar("int", "null"), some, self.pick(SCALAR, NUMERIC))
        return self.pick(*types)

    def any_type(self, depth: int = 2) -> Type:
        if self.has("names") and self.chance(0.15):
            return compound("section", *(self.scalar_type() for _ in range(self.between(2, 3))))
        return self.container_type(depth) if depth and self.chance(0.25 * depth) else self.scalar_type()

    def container_type(self, depth: int = 2) -> Type:
        """A container's type, or a scalar's in a program without containers."""
        sorts = [sort for sort in ("list", "tuple", "record", "map") if self.has(f"{sort}s")]
        if not sorts:
            return self.scalar_type()
        if self.known_types and self.chance(0.3):
            return self.pick(*self.known_types)
        sort, count = self.pick(*sorts), self.pick(1, 2, 2, 3, 3, 4)
        parts = [self.any_type(depth - 1) for _ in range(count)]
        if self.has("cycles") and not self.swarm.surprises_are_cold and self.chance(0.25):
            parts[-1] = LINK if sort == "record" else ANYTHING
        if sort == "list":
            made = list_of(parts[0], self.pick(0, 1, 2, self.swarm.length, self.swarm.length, self.swarm.length))
        elif sort == "map":
            made = compound("map", self.pick(INT, INT, STR, self.scalar_type()), parts[0])
        elif sort == "record":
            made = compound("record", *parts, names=tuple(self.random.sample(constants.FIELDS, count)))
        else:
            made = compound("tuple", *parts)
        self.known_types.append(made)
        return made

    # Variables and places

    def name(self, prefix: str) -> str:
        self.names += 1
        return f"{prefix}{self.names}"

    def introduce(self, of_type: Type, prefix: str = "v", is_fixed: bool = False, below: int = 0) -> Variable:
        """Brings a new variable into scope. The caller sets it."""
        made = Variable(self.name(prefix), of_type, self.here.loops, is_fixed, below)
        self.declared[made.name] = of_type
        self.here.variables.append(made)
        if not is_fixed:
            self.here.written.append(made.place)
        return made

    def declare(self, of_type: Type, value: Node, prefix: str = "v") -> Node:
        return assign(self.introduce(of_type, prefix).name, value)

    def place(self, wanted: Wanted, writable: bool = False, among: Sequence[Variable] = ()) -> Place | None:
        """A place of a type, most often in a recent variable."""
        found = [each for each in among or self.here.variables if routes(each.type, wanted)]
        if writable:
            found = [each for each in found if not each.is_fixed]
        if not found:
            return None
        root = self.pick(*found[-3:]) if self.chance(0.5) else self.random.choice(found)
        place = root.place
        for position in self.random.choice(routes(root.type, wanted)):
            place = self.within(place, position)
        return place

    def within(self, outer: Place, position: int) -> Place:
        sort = outer.type.sort
        key = self.position(outer) if sort == "list" else outer.type.names[position] if sort == "record" else position
        return Place(index(outer.node, key), outer.type.part(position), outer.root)

    def counters(self) -> list[Variable]:
        return [each for each in self.here.variables if each.below]

    def counter(self) -> Node:
        """An integer that differs from pass to pass, if there is one."""
        counters = self.counters() or [each for each in self.here.variables if each.type is INT]
        return variable(self.pick(*counters).name) if counters else self.constant("int")

    def position(self, items: Place) -> Operand:
        """An index that a list has, unless `dares`."""
        least = items.type.least
        if self.dares():
            wrapping = binary(binary(self.counter(), "%", 2 * least + 3), "-", least + 1)
            return self.pick(wrapping, self.counter(), binary(self.counter(), "+", self.between(1, 3)))
        inside = [each for each in self.counters() if each.below <= least]
        if inside and self.chance(0.8):
            counter = self.pick(inside[-1], *inside)
            plain, spare = variable(counter.name), self.between(0, least - counter.below)
            ahead = binary(plain, "+", spare) if spare else plain
            return self.pick(plain, plain, ahead, ahead, binary(plain, "-", 1), binary(least - 1, "-", plain))
        if least == 1 or self.chance(0.25):
            return self.between(-least, least - 1)
        if self.chance(0.05):
            return compare(self.counter(), ">", self.between(0, 9))
        number = self.counter() if self.chance(0.7) else self.value(INT, 0)
        if self.chance(0.3):
            return binary(number, "%", invoke("len", items.node))
        return binary(number, "%", least) if least & (least - 1) else binary(number, "&", least - 1)

    def store(self, place: Place, value: Operand) -> Node:
        self.here.written.append(place)
        if place.node.kind is Kind.VARIABLE:
            return assign(place.node.label, value)
        return do("set", *place.node.children, value)

    # Values

    def value(self, of_type: Type, depth: int | None = None) -> Node:
        """An expression of a type, with operators nested up to a depth."""
        depth = self.swarm.depth if depth is None else depth
        if depth > 0 and self.chance(0.85):
            forms, weights = self.forms_giving(of_type)
            for form in self.random.choices(forms, weights, k=4) if forms else ():
                made = form.make(self, of_type, depth - 1)
                if made:
                    return made
        if self.chance(0.6 if of_type.is_container else 0.8):
            place = self.place(of_type)
            for _ in range(2 if of_type.sort == "scalar" else 0):
                place = place if not place or place.type is of_type else self.place(of_type)
            if place:
                return place.node
        return self.fresh(of_type, depth)

    def kept(self, of_type: Type, depth: int | None = None) -> Node:
        """A value that is fit to be stored, since it does not grow from pass to pass."""
        return bounded(self.random, self.value(of_type, depth), of_type, self.swarm.width)

    def varying(self, of_type: Type) -> Node:
        """A value that is likely to differ from pass to pass, in kind too if its type has several."""
        if of_type.sort != "scalar" or len(of_type.names) == 1 or of_type is WIDE:
            return self.kept(of_type, 1)
        kinds = self.random.sample(of_type.names, min(len(of_type.names), self.pick(2, 2, 3)))
        values = [self.kept(WIDE if kind == "wide" else scalar(kind), self.pick(0, 1)) for kind in kinds]
        return reduce(lambda rest, value: choice(self.now_and_then(), value, rest), values)

    def forms_giving(self, of_type: Type) -> tuple[list[ExpressionForm], list[float]]:
        def suits(gives: Type | str) -> bool:
            return gives is of_type or gives == of_type.sort

        if of_type not in self.givers:
            forms = [form for form in self.swarm.expressions if not form.gives or any(map(suits, form.gives))]
            self.givers[of_type] = forms, [self.swarm.weights[form] for form in forms]
        return self.givers[of_type]

    def fresh(self, of_type: Type, depth: int = 0) -> Node:
        """A literal. The items of a container may be any values."""
        sort, depth = of_type.sort, max(depth - 1, 0)
        if sort == "scalar":
            return self.constant(self.pick(*of_type.names))
        if sort == "section":
            known = [each for each in self.sections if (*each.parameters, *each.results) == of_type.parts]
            known = [each for each in known if not each.is_counted and len(each.results) == 1]
            if len(known) < 2 or (len(known) < 4 and self.room > 0 and self.chance(0.3)):
                known = [self.define(of_type.parts[:-1], of_type.parts[-1:])]
            return literal(self.pick(*known).name)
        if sort == "list":
            count = of_type.least + self.pick(0, 0, 0, 1, 3)
            written = count if count <= 5 else self.pick(1, 2, 3)
            items = make(Kind.LIST, *(self.kept(of_type.parts[0], depth) for _ in range(written)))
            return items if written == count else binary(items, "*", -(-count // written))
        if sort == "tuple":
            return make(Kind.LIST, *(self.kept(part, depth) for part in of_type.parts))
        if sort == "record":
            fields = [(name, self.kept(of_type.part(at), depth)) for at, name in enumerate(of_type.names)]
            if self.chance(0.15):
                self.random.shuffle(fields)
            return make(Kind.DICT, *(part for pair in fields for part in pair))
        if sort == "map":
            return make(Kind.DICT, *(self.kept(part, 0) for part in of_type.parts * self.pick(0, 0, 1, 3)))
        return self.fresh(INT if sort == "anything" else NULL)

    def constant(self, kind: str) -> Node:
        if kind == "int":
            return literal(constants.small_integer(self.random))
        if kind == "wide":
            return literal(constants.edge(self.random, self.swarm.has_word_literals))
        if kind == "float":
            return literal(constants.real(self.random))
        if kind == "str":
            return literal(constants.text(self.random, self.swarm.is_ascii))
        return literal(self.chance(0.5) if kind == "bool" else None)

    def now_and_then(self) -> Node:
        """A condition that holds on some passes and not on others."""
        period = self.pick(2, 3, 4, 5, 7, 11)
        if self.chance(0.25):
            return compare(self.counter(), self.pick("==", "==", ">", "<", "!="), self.between(1, 12))
        return compare(binary(self.counter(), "%", period), self.pick("==", "==", "!="), self.between(0, period - 1))

    def condition(self) -> Node:
        if self.chance(0.15):
            return self.value(self.pick(self.scalar_type(), ANYTHING), 1)
        return self.now_and_then() if self.chance(0.4) else self.value(BOOL, min(self.swarm.depth, 2))

    # Statements

    @contextmanager
    def scope(self) -> Iterator[Context]:
        """A nested context. What is declared or changed in it ends with it."""
        outer = self.here
        self.here = replace(outer, variables=list(outer.variables), nesting=outer.nesting + 1, written=[])
        yield self.here
        self.here = outer

    @contextmanager
    def loop(self, trips: int, may_skip: bool = True) -> Iterator[Context]:
        """The context of a loop's body, which often keeps to a few forms."""
        with self.scope() as inner:
            inner.passes, inner.loops, inner.may_skip = inner.passes * max(trips, 1), inner.loops + 1, may_skip
            inner.forms = self.swarm.statements
            if self.chance(0.25 if inner.loops == 1 else 0.6):
                inner.forms = self.random.choices(inner.forms, self.weights(inner.forms), k=self.between(2, 5))
            yield inner

    def trips(self) -> int:
        """A number of passes for a new loop."""
        most = MOST_PASSES // self.here.passes
        if self.here.passes == 1:
            return self.pick(20, 33, 50, 70, 100, 150, 220)
        return min(most, self.pick(self.swarm.length, self.swarm.length, self.swarm.length - 1, self.between(1, 20)))

    def weights(self, forms: Sequence[StatementForm]) -> list[float]:
        def factor(form: StatementForm) -> float:
            if form.is_loop:
                return self.here.passes * 3 <= MOST_PASSES and self.may_nest()
            if self.swarm.surprises_are_cold and form.features & SURPRISES:
                return 10 * self.here.is_cold
            return 1

        return [self.swarm.weights[form] * factor(form) + 1e-9 for form in forms]

    def statement(self, forms: Sequence[StatementForm] = ()) -> list[Node]:
        forms = forms or self.here.forms
        self.room -= 1
        for form in self.random.choices(forms, self.weights(forms), k=6):
            made = form.make(self)
            if made:
                return made
        of_type = self.scalar_type()
        return [self.declare(of_type, self.kept(of_type))]

    def may_nest(self) -> bool:
        return self.room > 0 and self.here.nesting < 5

    def body(self, most: int = 3) -> list[Node]:
        """Statements in the present context, and then a look at some of what they wrote."""
        count = self.between(1, most) if self.room > 0 else 1
        return [node for _ in range(count) for node in self.statement()] + self.review()

    def branch(self, most: int = 2) -> list[Node]:
        with self.scope():
            return self.body(most)

    # Observation

    def review(self) -> list[Node]:
        written, self.here.written = self.here.written, []
        latest = {place.root.name: place for place in written}
        watched = [place for place in latest.values() if self.chance(self.swarm.watchfulness)]
        return [self.observe(place) for place in watched[-3:]]

    def observe(self, place: Place) -> Node:
        """Makes a value count for the output. A checksum disturbs a loop least, and printing shows most."""
        here = self.here
        if place.type.is_container and self.chance(0.7):
            inner = self.place(SCALAR, among=[place.root])
            place = inner or Place(invoke("len", place.node), INT, place.root)
        if here.checksum and place.type in (INT, WIDE) and self.chance(0.8):
            mixed = binary(binary(variable(here.checksum), "*", 31), "+", place.node)
            return assign(here.checksum, binary(mixed, "%", 1_000_003))
        if here.log and place.type.sort == "scalar" and self.chance(0.7):
            return do("psh", variable(here.log), place.node)
        shown = do("prt", place.node)
        if here.passes > (100 if place.type.sort == "scalar" else 10) and self.counters():
            return when(compare(binary(self.counter(), "%", self.pick(5, 7, 13)), "==", self.between(0, 2)), [shown])
        return shown

    # Sections

    @contextmanager
    def section(self, results: Sequence[Type], calls: int = 1) -> Iterator[Context]:
        """The context of a section that is called so many times on each pass of the present one."""
        outer = self.here
        shared = [each for each in outer.variables if each.name.startswith("@")]
        passes = max(outer.passes, 30) * calls
        self.here = Context(shared, self.swarm.statements, tuple(results), passes, nesting=2, calls=outer.calls + 1)
        self.here.is_cold = outer.is_cold
        if self.has("crowds") and self.chance(0.5):
            types = [self.scalar_type() for _ in range(self.between(50, 80))]
            self.here.crowd = [self.declare(each, self.fresh(each)) for each in types]
        yield self.here
        self.here = outer

    def publish(self, name: str, parameters: Sequence[Variable], body: Sequence[Node]) -> None:
        if crowd := self.here.crowd:
            shown = assign(CROWD, make(Kind.LIST, *(variable(each.names[0]) for each in crowd)))
            body = [*crowd, *body[:-1], shown, body[-1]]
        self.definitions.append(make(Kind.SECTION, block(body), label=name, names=[each.name for each in parameters]))

    def define(self, parameters: Sequence[Type], results: Sequence[Type], is_counted: bool = False) -> Section:
        """A new section with any body."""
        name = self.name("f")
        with self.section(results) as inner:
            names = [self.introduce(INT, "i", is_fixed=True, below=ENDLESS)] if is_counted else []
            names += [self.introduce(each, "p") for each in parameters]
            inner.written = []
            body = self.body(self.pick(2, 3, 6)) if inner.calls < 3 and self.room > 0 and self.chance(0.65) else []
            self.publish(name, names, [*body, self.leave()])
        self.sections.append(Section(name, tuple(parameters), tuple(results), inner.passes, is_counted))
        return self.sections[-1]

    def leave(self) -> Node:
        depth = self.swarm.depth if self.here.calls < 3 else 0
        return make(Kind.RETURN, *(self.kept(each, depth) for each in self.here.results or ()))

    def call(self, results: Sequence[Type]) -> Node | None:
        """A call of an old section or a new one."""
        known = [
            each
            for each in self.sections
            if len(each.results) == len(results)
            and all(map(fits, each.results, results))
            and self.here.passes <= 3 * each.passes
        ]
        if self.room > 0 and self.here.calls < 3 and (not known or self.chance(0.3)):
            self.room -= 1
            parameters = [self.argument_type() for _ in range(self.pick(0, 1, 1, 2, 2, 3, 7))]
            known = [self.define(parameters, results, is_counted=self.chance(0.7))]
        if not known:
            return None
        section = self.pick(*known)
        arguments = [self.kept(each, self.pick(0, 0, 1)) for each in section.parameters]
        return call(section.name, *([self.counter()] if section.is_counted else []), *arguments)

    def argument_type(self) -> Type:
        place = self.place(ANYTHING)
        return place.type if place and self.chance(0.7) else self.scalar_type()
