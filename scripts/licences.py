#!/usr/bin/env python3
"""Write the licence notices for compiled programs and for xppc itself, from the crates in Cargo.lock.

Each crate's own licence files are copied. Some crates are published without them: those get the standard text of
a licence that their manifest names, taken from another crate. The status is 1 if a crate is left without a text.
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TARGETS = [f"{name}-unknown-linux-{library}" for name in ("x86_64", "aarch64") for library in ("gnu", "musl")]
LICENCE_FILE = re.compile(r"(UN)?LICEN[CS]E|COPYING|COPYRIGHT|NOTICE", re.IGNORECASE)

PHRASES = {
    "0BSD": "for any purpose with or without fee is hereby granted. THE SOFTWARE",
    "Apache-2.0": "TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION",
    "BSD-3-Clause": "Neither the name of",
    "LLVM-exception": "LLVM Exceptions to the Apache 2.0 License",
    "MIT": "Permission is hereby granted, free of charge, to any person obtaining a copy of this software",
    "Unicode-3.0": "UNICODE LICENSE V3",
    "Unicode-DFS-2016": "data files and any associated documentation",
    "Zlib": "Altered source versions must be plainly marked",
}
"""What tells the full text of each licence from a mention of it."""
IMPERSONAL = ("0BSD", "Apache-2.0", "LLVM-exception", "Unicode-3.0")
"""The licences whose text is the same whoever uses it, so that one crate's copy serves another."""

RUNTIME_PREFACE = "Every executable that xppc makes holds parts of the libraries below. Pass this file on with one.\n"
COMPILER_PREFACE = "The xppc command holds the libraries below, and those in LICENSES-RUNTIME.txt.\n"


class MissingText(Exception):
    pass


@dataclass
class Library:
    name: str
    licence: str
    """An SPDX expression."""
    authors: list[str] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)


RUST = ["The Rust Project Developers"]
RUST_CORE = [
    Library("Rust's core and alloc", "(MIT OR Apache-2.0) AND Unicode-3.0", RUST),
    Library("Rust's compiler_builtins", "MIT AND Apache-2.0 WITH LLVM-exception", RUST),
]
RUST_STD = [
    Library("Rust's std", "MIT OR Apache-2.0", RUST),
    Library("musl, in a static build", "MIT", ["Rich Felker and the other authors of musl"]),
    Library("LLVM's libunwind, in a static build", "Apache-2.0 WITH LLVM-exception"),
]


def choices(expression: str) -> list[set[str]]:
    """The sets of licences and exceptions of which each satisfies an SPDX expression."""
    tokens = re.findall(r"[()]|[^\s()]+", expression.replace("/", " OR "))[::-1]

    def either() -> list[set[str]]:
        found = both()
        while tokens and tokens[-1] == "OR":
            tokens.pop()
            found += both()
        return found

    def both() -> list[set[str]]:
        found = one()
        while tokens and tokens[-1] in ("AND", "WITH"):
            tokens.pop()
            found = [left | right for right in one() for left in found]
        return found

    def one() -> list[set[str]]:
        if (token := tokens.pop()) != "(":
            return [{token}]
        found = either()
        tokens.pop()
        return found

    return either() if tokens else []


def is_text_of(licence: str, text: str) -> bool:
    return licence in PHRASES and PHRASES[licence].lower() in " ".join(text.lower().split())


def standard_text(licence: str, library: Library, pool: list[str]) -> str | None:
    text = next((text for text in pool if is_text_of(licence, text)), None)
    if text and licence == "MIT" and library.authors:
        return f"Copyright (c) {', '.join(library.authors)}\n\n{text[text.index('Permission') :]}"
    return text if licence in IMPERSONAL else None


def texts_for(library: Library, pool: list[str]) -> list[str]:
    """Its own texts, and the fewest standard ones with which they cover its licence."""
    completions = []
    for licences in choices(library.licence):
        lacking = sorted(name for name in licences if not any(is_text_of(name, text) for text in library.texts))
        added = [text for name in lacking if (text := standard_text(name, library, pool))]
        if len(added) == len(lacking):
            completions.append(added)
    if not completions:
        raise MissingText(f"{library.name} has no text for its licence, {library.licence or 'which it does not name'}")
    return library.texts + min(completions, key=len)


def notice(preface: str, libraries: list[Library], pool: list[str]) -> str:
    """Each library's licence, and then each distinct text with the libraries that it covers."""
    covered: dict[str, list[str]] = {}
    for library in libraries:
        for text in dict.fromkeys(texts_for(library, pool)):
            covered.setdefault(text, []).append(library.name)
    listing = "".join(f"  {library.name}: {library.licence}\n" for library in libraries)
    sections = [f"{'=' * 78}\n{'; '.join(names)}\n\n{text}\n" for text, names in covered.items()]
    return "\n".join([preface, listing, *sections])


def cargo(*arguments: str) -> str:
    return subprocess.run(
        ["cargo", *arguments, "--locked"], cwd=ROOT, check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def library_of(crate: dict[str, Any]) -> Library:
    """A crate may keep the licence of its data beside that data."""
    folder = Path(crate["manifest_path"]).parent
    paths = [*folder.glob("*"), *folder.glob("*/*")] if crate["source"] else ROOT.glob("*")
    files = sorted(path for path in paths if LICENCE_FILE.match(path.name) and path.is_file() and path.suffix != ".rs")
    texts = [path.read_text(errors="replace").strip() for path in files]
    return Library(f"{crate['name']} v{crate['version']}", crate["license"] or "", crate["authors"], texts)


def notices() -> dict[str, str]:
    """The text of each notice, by the name of its file."""
    crates = json.loads(cargo("metadata", "--format-version=1"))["packages"]
    # The project's own copies come first, since they are known to be unchanged.
    libraries = [library_of(crate) for crate in sorted(crates, key=lambda crate: bool(crate["source"]))]
    pool = [text for library in libraries for text in library.texts]

    def linked_into(package: str) -> list[Library]:
        targets = [f"--target={target}" for target in TARGETS]
        tree = cargo("tree", "--package", package, "--edges=normal,no-proc-macro", "--prefix=none", *targets)
        names = {" ".join(line.split()[:2]) for line in tree.splitlines()}
        return [library for library in libraries if library.name in names]

    return {
        "LICENSES-RUNTIME.txt": notice(RUNTIME_PREFACE, linked_into("xppc-runtime") + RUST_CORE, pool),
        "LICENSES-COMPILER.txt": notice(COMPILER_PREFACE, linked_into("xppc") + RUST_STD, pool),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="the folder to write to")
    folder = parser.parse_args().output
    try:
        written = notices()
    except MissingText as missing:
        sys.exit(str(missing))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in written.items():
        (folder / name).write_text(text)
        print(folder / name)


if __name__ == "__main__":
    main()
