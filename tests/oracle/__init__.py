"""Generates x++ programs, and checks what xppc makes of them against CPython. See docs/generated-programs.md."""
