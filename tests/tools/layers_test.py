#!/usr/bin/python3
"""Includes point one way, and the lower layers keep away from what they must not do."""
import pathlib
import re

from support import harness

LAYERS = ["base", "timeline", "formats", "assets", "system", "outputs", "engine", "service", "tools"]
NETWORK_AND_CLOCKS = {"socket", "sendto", "sendmmsg", "clock_gettime", "time", "pthread_create"}
FILES = {"open", "open64", "fopen", "fopen64", "read", "pread64", "write", "fwrite"}


class Layers(harness.Case):
    def symbols(self, folder):
        objects = (pathlib.Path(harness.SHOWLOCK).parent / "CMakeFiles" / "libshowlock.dir"
                   / folder).rglob("*.o")
        rows = [line.split() for line in self.call("objdump", "-t", *objects).stdout.splitlines()]
        return [row for row in rows if len(row) >= 4 and re.fullmatch("[0-9a-f]{8,}", row[0])]

    def test_a_folder_includes_only_from_those_below_it(self):
        for rank, layer in enumerate(LAYERS):
            paths = list((harness.ROOT / layer).rglob("*.[ch]"))
            self.assertTrue(paths)
            for path in paths:
                for included in re.findall(r'#include "([^/"]*)', path.read_text()):
                    self.assertIn(included, LAYERS[:rank + 1], path)

    def test_the_timeline_and_the_codecs_do_no_input_or_output(self):
        for folder, banned in (("timeline", NETWORK_AND_CLOCKS | FILES),
                               ("formats/wire", NETWORK_AND_CLOCKS | FILES),
                               ("formats", NETWORK_AND_CLOCKS)):
            used = {row[-1] for row in self.symbols(folder) if "*UND*" in row}
            self.assertTrue(used)
            self.assertEqual(used & banned, set(), folder)

    def test_the_library_has_no_global_mutable_state(self):
        self.assertEqual([row[-1] for row in self.symbols(".") if "O" in row and "asan" not in row[-1]
                          and row[-3] in (".bss", ".data", ".data.rel", ".data.rel.local")], [])


harness.main()
