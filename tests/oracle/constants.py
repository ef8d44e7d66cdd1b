"""The constants that programs are made with: ordinary ones, and those at the edges of each representation."""

from __future__ import annotations

from random import Random

#: Where an integer stops fitting a word, half a word, a float, or the disguise that a list of floats gives it.
EDGES = (2**31, 2**32, 3_037_000_499, 2**47, 2**48, 2**53, 2**62, 2**63, 2**63, 2**63, 2**64, 2**64)
MULTIPLIERS = (31, 33, 48_271, 16_777_619, 1_103_515_245, 1_099_511_628_211, 6_364_136_223_846_793_005)
MULTIPLIERS_OF_64_BITS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9)
WIDE_MODULI = (2**64, 2**63, 2**63 - 1, 2**63 - 25, 2**62, 2**61 - 1, 10**18 + 9, 2**64 - 59, -(2**63), 2**32)
WIDE_MASKS = (2**64 - 1, 2**64 - 1, 2**63 - 1, 2**63 - 1, 2**62 - 1, 2**48 - 1, 2**32 - 1)
MODULI = (7, 10, 97, 251, 1_000, 4_093, 65_521, 1_000_003, 16_777_213, 1_000_000_007, 2**31 - 1, 10**12 + 39, 2**61 - 1)
FLOATS = (0.5, 1.0, 2.0, 0.25, 1.5, 0.1, 3.0, -1.0, -2.5, 0.0, 7.75, 100.0, 1e-3)
ODD_FLOATS = (-0.0, 1e16, 2.0**53, 2.0**63, -(2.0**63), 2.0**64, 1e300, 1e-300, 5e-324, 0.49999999999999994, 2.5)
FIELDS = ("x", "y", "id", "n", "left", "next", "name", "weight", "fifteen_bytes_k", "a_key_too_long_for_a_word", "é")
#: Around 8 and 16 bytes, a string changes how it is stored.
LENGTHS = (0, 1, 1, 1, 2, 2, 3, 3, 5, 7, 8, 9, 14, 15, 16, 17, 30)
ALPHABETS = ("ab", "abcxyz", "0123456789", "aZ@[`{ ,-_9", "ab \n\t'\"\\\0")
OTHER_ALPHABETS = ("aé", "éßÿñ", "αβΣx", "語a日", "a😀é語")


def small_integer(random: Random) -> int:
    if random.random() < 0.75:
        return random.choice((0, 1, 1, 2, 2, 3, 4, 5, 7, 8, 9, 10, -1, -1, -2, -3))
    return random.choice((16, 63, 64, 100, 255, 256, -128, random.randint(-1_000, 1_000)))


def edge(random: Random, fits_word: bool) -> int:
    number = random.choice(EDGES) * random.choice((1, 1, -1)) + random.choice((-1, -1, 0, 0, 1, -2, -9, 5, -40))
    return max(-(2**63), min(number, 2**63 - 1)) if fits_word else number


def real(random: Random) -> float:
    return random.choice(ODD_FLOATS if random.random() < 0.06 else FLOATS)


def text(random: Random, is_ascii: bool, length: int | None = None) -> str:
    alphabet = random.choice(ALPHABETS if is_ascii or random.random() < 0.5 else OTHER_ALPHABETS)
    return "".join(random.choices(alphabet, k=random.choice(LENGTHS) if length is None else length))
