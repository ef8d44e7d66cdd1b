"""A library gets a text for its licence, or packaging fails. Run with `python3 -m unittest discover scripts`."""

import unittest

from licences import PHRASES, Library, MissingText, texts_for

APACHE, LLVM, ZLIB = PHRASES["Apache-2.0"], PHRASES["LLVM-exception"], PHRASES["Zlib"]
MIT = f"Copyright (c) Someone Else\n\n{PHRASES['MIT']}"
POOL = [MIT, APACHE, LLVM, ZLIB]


class Texts(unittest.TestCase):
    def test_a_library_with_its_own_text_gets_no_other(self) -> None:
        self.assertEqual(texts_for(Library("a", "Apache-2.0/MIT", texts=[MIT]), POOL), [MIT])

    def test_each_part_of_a_licence_is_completed(self) -> None:
        library = Library("a", "(GPL-2.0 OR Zlib) AND Apache-2.0 WITH LLVM-exception", texts=[ZLIB])
        self.assertEqual(texts_for(library, POOL), [ZLIB, APACHE, LLVM])

    def test_a_borrowed_text_names_the_right_holder(self) -> None:
        self.assertEqual(
            texts_for(Library("a", "MIT", ["Its Author"]), POOL), [MIT.replace("Someone Else", "Its Author")]
        )

    def test_a_missing_text_is_an_error(self) -> None:
        for licence in ["", "MIT", "Zlib", "MPL-2.0", "Apache-2.0 AND Unicode-3.0"]:
            with self.subTest(licence), self.assertRaisesRegex(MissingText, "bare has no text"):
                texts_for(Library("bare", licence, texts=["See the MIT and Zlib licences."]), POOL)
