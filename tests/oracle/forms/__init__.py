"""The forms of expression and statement that programs are made of. Importing a module registers its forms."""

from . import containers, control, errors, heap, literals, loops, mixed, numbers, sections, strings, variables

__all__ = [
    "containers",
    "control",
    "errors",
    "heap",
    "literals",
    "loops",
    "mixed",
    "numbers",
    "sections",
    "strings",
    "variables",
]
