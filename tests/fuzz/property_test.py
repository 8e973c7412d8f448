#!/usr/bin/python3
"""No seeded change of good input makes a parser crash, leak or fail without words."""
import pathlib

from fuzz import seeds
from support import harness

FUZZ = pathlib.Path(harness.SHOWLOCK).parent / "tests" / "fuzz"


class Properties(harness.Case):
    def test_every_parser(self):
        seeds.write(self.folder / "seeds")
        for group in sorted((self.folder / "seeds").iterdir()):
            with self.subTest(group.name):
                self.env["GROUP"], files = group.name, sorted(group.iterdir())
                self.assertEqual(int(self.call(FUZZ, 200, *files).stdout), 201 * len(files))


harness.main()
