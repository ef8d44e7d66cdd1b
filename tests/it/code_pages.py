"""Sets up the working folder for the test of code pages in `encodings.rs`, and prints what its program should."""

import codecs
from encodings.aliases import aliases
from pathlib import Path

PAGES = [
    *(f"cp{number}" for number in (437, 720, 737, 775, 850, 852, 855, 857, 858, 860, 861, 862, 863, 865, 866, 869)),
    *(f"cp{number}" for number in (874, 1125, *range(1250, 1259))),
    *(f"iso-8859-{part}" for part in range(1, 17) if part != 12),
    *(f"mac-{name}" for name in ("croatian", "cyrillic", "greek", "iceland", "latin2", "roman", "romanian", "turkish")),
    *("ascii", "koi8-r", "koi8-t", "koi8-u", "kz1048", "tis-620", "hp-roman8"),
]


def codec_of(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        return ""


def main() -> None:
    known = set(map(codec_of, PAGES))
    names = PAGES + [alias.upper() for alias in aliases if codec_of(alias) in known]
    # `load` would turn a carriage return into a line feed.
    every_byte = bytes(range(256)).replace(b"\r", b"")
    characters = "".join(sorted({character for page in PAGES for character in every_byte.decode(page, "ignore")}))
    for folder in ("bytes", "saved", "wanted"):
        Path(folder).mkdir()
    for byte in range(256):
        Path(f"bytes/{byte}").write_bytes(bytes([byte]))
    Path("characters").write_bytes(characters.encode("utf-8-sig"))
    Path("names").write_text("\n".join(names))
    for name in names:
        Path(f"wanted/{name}").write_bytes(characters.encode(name, "ignore"))
        for byte in range(256):
            text = bytes([byte]).decode(name, "ignore").replace("\r", "\n")
            print(name, byte, [text] if text else "refused")


main()
