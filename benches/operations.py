"""The operations on strings, lists and dicts that growth.py times, each with what it should cost.

A body works on `$x`, a value with `n` characters, items or keys, which places.py puts somewhere. `$store` begins a
statement that replaces the value, and `$name` is its variable, for forms that need one. The body runs in a loop that
counts in `i`, and adds to the total `t`; classic and x2 have a counter that starts at `n`, which the body lowers.
`+` of lists and `|` of dicts make a new container, as in Python, and so cost O(N). Only a list in a variable that
is written out, `$owner`, is extended in place.
Strings are in single quotes in xpp3, so that a body can itself be quoted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum


class Cost(Enum):
    """What one use should cost, on average, for a value of size N."""

    CONSTANT = "O(1)"
    LINEAR = "O(N)"
    SORTING = "O(N log N)"


@dataclass(frozen=True)
class Subject:
    """A kind of value. `setup` leaves one of size `n`, which is a multiple of 10, in `made`."""

    name: str
    setup: str
    dialect: str = "xpp3"
    size: str = "(len $x)"


@dataclass(frozen=True)
class Operation:
    subject: Subject
    name: str
    cost: Cost
    body: str
    total: Callable[[int], int]
    """What `t` ends as, given N."""
    growth: int
    """What each pass adds to the value's size."""

    def passes(self, size: int) -> int:
        """So many that the whole loop should take time in proportion to the size, or nearly."""
        return size if self.cost is Cost.CONSTANT else 1

    def answer(self, size: int) -> str:
        return f"{self.total(size)} {size + self.growth * self.passes(size)}\n"


Row = tuple[str, Cost, str, Callable[[int], int], int]


def constant(name: str, body: str, total: Callable[[int], int] = lambda n: 0, *, growth: int = 0) -> Row:
    return name, Cost.CONSTANT, body, total, growth


def linear(name: str, body: str, total: Callable[[int], int] = lambda n: n, *, growth: int = 0) -> Row:
    return name, Cost.LINEAR, body, total, growth


def sorting(name: str, body: str) -> Row:
    return name, Cost.SORTING, body, lambda n: n, 0


def each(n: int) -> int:
    return n


def tenth(n: int) -> int:
    return n // 10


def triangle(n: int) -> int:
    return n * (n - 1) // 2


SECTIONS = """\
:same value
    ret value
:size value
    ret (len value)
:longer text more
    ret (text + more)
:checked text more
    if (more == '') { thrw 'nothing to append' }
    var text += more
    ret text
:pushed items item
    psh items item
    ret items
:first items
    for item items { ret item }
    ret null
:plus a b
    ret (a + b)
"""

# `piece` is ten characters: the first is `a`, and only the last is a space.
ASCII = Subject("ASCII", "var piece 'abcdefghi '\nvar made (piece * (n // 10))")
UNICODE = Subject("non-ASCII", "var piece 'aé€😀efghi '\nvar made (piece * (n // 10))")
LIST = Subject("list", "var made (seq.range 0 n)")
MIXED = Subject("mixed list", "var made ([1, 'a string on the heap', 2.5, null, [0]] * (n // 5))")
DICT = Subject("dict", "var made ({})\nfor key (seq.range 0 n) { set made key key }")
NAMED = Subject("dict of strings", "var made ({})\nfor key (seq.range 0 n) { set made 'key $(key)' key }")

ANY = [
    constant("len", "var t += ((len $x) > i)", each),
    constant("truth", "if $x { inc t }", each),
    constant("copy to a variable", "var other $x\nvar t += ((len other) > i)", each),
    constant("pass to a section", "var t += ((jmp size $x) > i)", each),
    constant("pass and get back", "$store (jmp same $x)"),
    constant("for, left by brk", "for item $x { brk }\ninc t", each),
    constant("for, left by ret", "var t += ((jmp first $x) is not 'null')", each),
    constant("for, left by an error", "try { for item $x { thrw 'out' } } { inc t }", each),
    linear("for", "for item $x { inc t }"),
    linear("to text", "var t += ((len '<$($x)>') > n)", lambda n: 1),
    linear("JSON, there and back", "var t += (len (json.decode (json.encode $x)))"),
]

SEQUENCE = [
    constant("short slice", "var t += (len ($x[i:i + 1]))", each),
    constant("slice of the end", "var t += (len ($x[-3:]))", lambda n: 3 * n),
    constant("compare with a short one", "var t += ($x != $x[i:i + 1])", each),
    constant("seq.at", "var t += ((seq.at $x (i + n)) == $x[i])", each),
    constant("random.choice", "var t += ((random.choice $x) is not 'null')", each),
    linear("slice with a step", "var t += (len ($x[::-1]))"),
    linear("repeat", "var t += (len ($x * 3))", lambda n: 3 * n),
    linear("compare with a copy", "var t += ($x == $x[:1] + $x[1:])", lambda n: 1),
    linear("seq.reverse, seq.mold", "var t += (len (seq.mold (seq.reverse $x) (2 * n)))", lambda n: 2 * n),
    linear("seq.min, seq.max", "var t += ((seq.min $x) < (seq.max $x))", lambda n: 1),
    linear("text.join", "var t += ((len (text.join $x ',')) > n)", lambda n: 1),
    sorting("seq.sort", "var t += (len (seq.sort $x))"),
]

APPENDING = [
    constant("append with +=", "var $name += piece", growth=10),
    constant("append with +", "$store ($x + piece)", growth=10),
    constant("append three pieces with +", "$store ($x + piece + ',' + piece)", growth=21),
    constant("append a call's result", "$store ($x + (jmp same piece))", growth=10),
    constant("append with add", "$store (add $x piece piece)", growth=20),
    constant("append with add and an output", "add $name piece ?$name", growth=10),
    constant("append with a splice", "$store '$($x)$(piece)$(i % 10)'", growth=11),
    constant("append with text.concat", "$store (text.concat $x piece (i % 10))", growth=11),
    constant("append in a section", "$store (jmp longer $x piece)", growth=10),
    constant("append in a section that may raise", "$store (jmp checked $x piece)", growth=10),
    constant("append in a branch", "if (i % 2) { $store ($x + piece) } { $store ($x + '0123456789') }", growth=10),
    constant("append a conditional", "$store ($x + (piece if i % 2 else '0123456789'))", growth=10),
    constant("append its own character", "$store ($x + $x[i] * 10)", growth=10),
    constant("append, then len", "$store ($x + piece)\nvar t += ((len $x) > n)", each, growth=10),
    constant("append, then index", "$store ($x + piece)\nvar t += ($x[n + 5 * i - i % 2 * 5] == 'a')", each, growth=10),
]

STRING = [
    constant("index", "var t += ($x[i] == 'a')", tenth),
    constant("index far apart", "var t += ($x[i * 7919 % n] == 'a')", tenth),
    constant("index from the end", "var t += ($x[-1 - i] == 'a')", tenth),
    constant("chr", "var t += (len (chr $x i i))", each),
    constant(
        "in, idx and seq.find, near the start",
        "var t += (('h' in $x) + (idx $x 'i') + (seq.find $x 'a'))",
        lambda n: 9 * n,
    ),
    constant("order, by the first character", "var t += ($x < 'b' + piece[i % 10])", each),
    linear("prepend", "$store (piece + $x)", lambda n: 0, growth=10),
    linear("search that nearly matches", "var t += ($x[:n // 2] + '!' not in $x)", lambda n: 1),
    linear("upr, lwr", "var t += (len (lwr (upr ($x + ''))))"),
    linear("format with %", "var t += (len ('<%s>' % $x))", lambda n: n + 2),
    linear("seq.count", "var t += (seq.count $x 'hi')", tenth),
    linear("seq.findAll", "var t += (len (seq.findAll $x 'hi'))", tenth),
    linear("text.split", "var t += (len (text.split $x ' '))", lambda n: n // 10 + 1),
    linear("text.words, text.countWords", "var t += ((len (text.words $x)) + (text.countWords $x))", lambda n: n // 5),
    linear("text.replace, text.remove", "var t += (len (text.remove (text.replace $x 'a' 'aa') ' '))"),
    linear(
        "text.padLeft, text.padRight, text.trim",
        "var t += (len (text.trim (text.padRight (text.padLeft $x (2 * n)) (3 * n))))",
        lambda n: n - 1,
    ),
    linear("canvas.put, canvas.render", "canvas.new ?c\ncanvas.put c $x\nvar t += (len (canvas.render c))"),
]

ANY_LIST = [
    constant("psh", "psh $x i", growth=1),
    constant("pop", "pop $x", growth=-1),
    constant("psh and pop in turn", "psh $x i\nvar t += (pop $x)", triangle),
    constant("set an item", "set $x i (i + 1)"),
    constant("set items of changing kinds", "set $x i 'text'\nset $x i 0.5\nset $x i i"),
    constant("append with +=", "var $owner += [i]", growth=1),
    linear("join with +", "$store ($x + [i])", lambda n: 0, growth=1),
]

LISTS = [
    constant("append with add", "add $owner [i] ?$owner", growth=1),
    constant("psh in a section", "$store (jmp pushed $x i)", growth=1),
    constant("psh a container that refers back", "psh $x [$x]", growth=1),
    constant("seq.push", "$store (seq.push $x i)", growth=1),
    constant("index", "var t += ($x[i])", triangle),
    constant("get", "var t += (get $x (-1 - i))", triangle),
    constant("in, near the start", "var t += (i % 3 in $x)", each),
    constant("array.insert at the end", "array.insert $x (n + i) i", growth=1),
    constant("array.remove at the end", "array.remove $x -1", growth=-1),
    constant("array.indexLast, near the end", "var t += ((array.indexLast $x (n - 1 - i % 3)) > 0)", each),
    linear("in, absent", "var t += (-1 not in $x)", lambda n: 1),
    linear("seq.sum", "var t += (seq.sum $x)", triangle),
    linear("seq.sum of strings", "var t += (len (seq.sum (['0123456789'] * (len $x))))", lambda n: 10 * n),
    linear("seq.sum of lists", "var t += (len (seq.sum ([[0]] * (len $x))))"),
    linear("seq.map, seq.reduce", "var t += (seq.reduce (seq.map $x 'plus') 'plus')", lambda n: 2 * triangle(n)),
    linear("seq.reduce of strings", "var t += (len (seq.reduce (['0123456789'] * (len $x)) 'plus'))", lambda n: 10 * n),
    linear("vec.add", "var t += (len (vec.add $x $x))"),
    linear("array.unique", "var t += (len (array.unique $x))"),
    linear("array.purgeAll, array.reverse", "array.purgeAll $x 5\narray.reverse $x", lambda n: 0, growth=-1),
    sorting("random.shuffle, array.sort", "var t += (len (array.sort (random.shuffle $x)))"),
]

ANY_DICT = [
    constant("remove the first key, as a queue does", "for key $x { brk }\nset $x key null", growth=-1),
    constant("move the first key to the end", "for key $x { brk }\nset $x key null\nset $x key i"),
    constant("remove the first key inside for", "for key $x { if (object.delete $x key) { brk } { brk } }", growth=-1),
    linear("set each key inside for", "for key $x { set $x key 0 }", lambda n: 0),
]

DICTS = [
    constant("index", "var t += ($x[i])", triangle),
    constant("in", "var t += (2 * i in $x)", lambda n: n // 2),
    constant("add a key", "set $x (n + i) i", growth=1),
    constant("add keys with equal low bits", "set $x (i + 1 << 32) i", growth=1),
    constant("add keys past 64 bits", "set $x (i + 1 << 64) i", growth=1),
    constant("add float keys", "set $x (i + 0.5) i", growth=1),
    linear("merge with |", "$store ($x | {n + i: i})", lambda n: 0, growth=1),
    constant("count in an entry", "set $x i ($x[i] + 1)"),
    constant("remove keys from the end", "set $x (n - 1 - i) null", growth=-1),
    constant("add and remove one key", "set $x -1 i\nset $x -1 null"),
    constant("compare with a short one", "var t += ($x != {i: i})", each),
    constant("object.ensure", "var t += (object.ensure $x (n + i) i)", triangle, growth=1),
    linear("compare with a copy", "var t += ($x == $x | {})", lambda n: 1),
    linear("object.entries, object.from", "var t += (len (object.from (object.entries $x)))"),
    linear("object.keys, object.values", "var t += (len ((object.keys $x) + (object.values $x)))", lambda n: 2 * n),
    linear("object.clear", "var t += (len (object.clear (object.clone $x)))", lambda n: 0),
]

NAMED_DICTS = [
    constant("get", "var t += (get $x 'key $(i)')", triangle),
    constant("add long keys", "set $x 'a key with a long start, $(i), and a long end' i", growth=1),
    constant("format with %", "var t += (len ('%(key 1)s' % $x))", each),
]

CLASSIC_SECTIONS = """\
:longer text more
    ret (add text more)
"""

CLASSIC_ASCII = Subject("classic ASCII", 'psh "abcdefghi " #piece\nmul #piece (rnd (div #n 10)) made', "classic")
CLASSIC_UNICODE = Subject("classic non-ASCII", CLASSIC_ASCII.setup.replace("bcd", "é€😀"), "classic")
ARRAY = Subject("classic array", "psh (seq.range 0 #n) made", "classic", "(array.length $x)")
OBJECT = Subject(
    "classic object",
    'psh (object.new) made\npsh #n key\nrep #n "object.set made (dec key) 1"',
    "classic",
    "(object.size $x)",
)

CLASSIC_STRING = [
    constant("append with add and an output", "add $name #piece $name", growth=10),
    constant("append with add", "psh (add $x #piece) $target", growth=10),
    constant("append twice with add", "psh (add (add $x #piece) #piece) $target", growth=20),
    constant("append with a splice", 'psh "$(pop $target)$(pop #piece)" $target', growth=10),
    constant("append in a section", "psh (pvk longer $x #piece) $target", growth=10),
    constant("char", "add #t (len (char (dec #i) $x)) #t", each),
    constant("slc", "add #t (len (slc (dec #i) (add #i 1) $x)) #t", each),
    constant("idx, near the start", 'add #t (idx "i" $x) #t', lambda n: 8 * n),
    constant("cmp", 'cmp $x != #piece "inc #t"', each),
]

ARRAYS = [
    constant("push", "array.push $x 1", growth=1),
    constant("pop", "add #t (array.pop $x) #t", triangle, growth=-1),
    constant("get, set", "add #t (array.set $x (dec #i) (array.get $x #i)) #t", triangle),
]

OBJECTS = [
    constant("set", "object.set $x (inc #i) 1", growth=1),
    constant("get", "add #t (object.get $x (dec #i)) #t", each),
    constant("delete", "add #t (object.delete $x (dec #i)) #t", each, growth=-1),
]

X2_SECTIONS = """\
:longer
    add _a1 _a2 joined
    ret joined
:measure
    call seq.count _a1 "" size
    dec size
    ret size
:fillArray
    call arrPsh "a" 1 unused
"""

X2_ASCII = Subject("x2 ASCII", 'psh "abcdefghi " piece\ndiv n 10 tens\nmul piece tens made', "x2", "measure")
X2_UNICODE = Subject("x2 non-ASCII", X2_ASCII.setup.replace("bcd", "é€😀"), "x2", "measure")
X2_ARRAY = Subject("x2 array", 'call arrNew "a" unused\nrep n fillArray\npsh "a" made', "x2", "arrLen")

X2_STRING = [
    constant("append with add", "add $name piece $name", growth=10),
    constant("append through a variable", "pop $target held\nadd held piece held\npsh held $target", growth=10),
    constant("append with a splice", 'psh "$(pop $target)$(pop piece)" $target', growth=10),
    constant("append in a section", "call longer $name piece $name", growth=10),
    constant("evl", 'evl $name != piece "inc t"', each),
]

X2_ARRAYS = [
    constant("arrPsh", "call arrPsh $name i unused", growth=1),
    constant("arrPop", "call arrPop $name item\nadd t item t", each, growth=-1),
    constant("item by its computed name", 'dec i\npop "$(pop $name)[$(pop i)]" item\nadd t item t', each),
    linear("arrFnd", "call arrFnd $name 2 t", lambda n: -1),
    linear("arrRemAt", "call arrRemAt $name 0 $name unused", lambda n: 0, growth=-1),
]

OPERATIONS = [
    Operation(subject, *row)
    for subject, rows in [
        (ASCII, APPENDING + STRING + SEQUENCE + ANY),
        (UNICODE, APPENDING + STRING + SEQUENCE + ANY),
        (LIST, ANY_LIST + LISTS + SEQUENCE + ANY),
        (MIXED, ANY_LIST),
        (DICT, ANY_DICT + DICTS + ANY),
        (NAMED, ANY_DICT + NAMED_DICTS),
        (CLASSIC_ASCII, CLASSIC_STRING),
        (CLASSIC_UNICODE, CLASSIC_STRING),
        (ARRAY, ARRAYS),
        (OBJECT, OBJECTS),
        (X2_ASCII, X2_STRING),
        (X2_UNICODE, X2_STRING),
        (X2_ARRAY, X2_ARRAYS),
    ]
    for row in rows
]
