"""Writes `tables.rs` from the codecs of the CPython that runs it: `python3 tables.py`, then `cargo fmt`."""

import codecs
import unicodedata
from encodings.aliases import aliases
from pathlib import Path

DOS = (437, 720, 737, 775, 850, 852, 855, 857, 858, 860, 861, 862, 863, 865, 866, 869, 1125)
WINDOWS = (874, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258)
ISO = (2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 14, 15, 16)
MAC = ("croatian", "cyrillic", "greek", "iceland", "latin2", "roman", "romanian", "turkish")
CODECS = [
    *(f"cp{number}" for number in DOS + WINDOWS),
    *(f"iso8859_{part}" for part in ISO),
    *(f"mac_{script}" for script in MAC),
    *("koi8_r", "koi8_t", "koi8_u", "kz1048", "tis_620", "hp_roman8"),
]
LINE_WIDTH = 100

HEAD = """\
//! The single-byte code pages, as CPython has them. `tables.py` writes this file.

use super::CodePage;

"""


def character(codec: str, byte: int) -> str:
    """The character of a byte, or U+0000 if the codec has none."""
    return bytes([byte]).decode(codec, "ignore") or "\0"


def spelled(character: str) -> str:
    """As in a Rust string. Whatever is invisible, combines or runs from right to left is escaped."""
    if character == "\0":
        return r"\0"
    is_plain = (
        unicodedata.category(character)[0] in "LNPS" and unicodedata.bidirectional(character) not in "R AL AN".split()
    )
    return character if is_plain else rf"\u{{{ord(character):x}}}"


def literal(text: str) -> str:
    lines = [""]
    for piece in map(spelled, text):
        if len(lines[-1] + piece) > LINE_WIDTH:
            lines.append("")
        lines[-1] += piece
    return '"' + "\\\n                ".join(lines) + '"'


def row(codec: str) -> str:
    characters = "".join(character(codec, byte) for byte in range(256))
    defined = characters.replace("\0", "")
    assert characters[:128] == bytes(range(128)).decode() and len(set(defined)) == len(defined), codec
    names = [codec, *sorted(alias for alias, target in aliases.items() if target == codec)]
    words = " ".join(dict.fromkeys(name.lower().replace("_", "").replace(".", "") for name in names))
    fields = f'name: "{codecs.lookup(codec).name}"', f'aliases: "{words}"', f"upper: {literal(characters[128:])}"
    return "    CodePage {\n" + "".join(f"        {field},\n" for field in fields) + "    },\n"


if __name__ == "__main__":
    table = f"pub static CODE_PAGES: [CodePage; {len(CODECS)}] = [\n{''.join(map(row, CODECS))}];\n"
    Path(__file__).with_suffix(".rs").write_text(HEAD + table, encoding="utf-8")
