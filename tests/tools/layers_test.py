#!/usr/bin/python3
"""Includes point one way, and the lower layers keep away from what they must not do."""
import graphlib
import pathlib
import re

from support import harness

# A part includes only from those further left. In `outputs`, "." stands for the loose files.
ORDERS = {
    "": "base < timeline < formats < assets system < outputs < engine < service < tools",
    "outputs": ". < net timecode < dmx audio otp < laser avb < idn dac cinema plugin",
    "engine": "arming duty < settings < clock < ptp cache < port inputs export < core record"
              " < follow group monitor venue < play < check verify showlock",
    "service": "service journal library state_file ticket notice routes recording < autoplay arming"
               " < timetable zone_host < zone player_host < zone_watch zone_state chase < zone_set"
               " < zone_request chase_set group < zone_round config < state offline < resume view"
               " < playback < reload status < execute < control < daemon",
}
NETWORK_AND_CLOCKS = {"socket", "sendto", "sendmmsg", "clock_gettime", "time", "pthread_create"}
FILES = {"open", "open64", "fopen", "fopen64", "read", "pread64", "write", "fwrite"}
BUILT = pathlib.Path(harness.SHOWLOCK).parent / "CMakeFiles"


def includes():
    for layer in ORDERS[""].replace("<", "").split():
        for path in (harness.ROOT / layer).rglob("*.[ch]"):
            for included in re.findall(r'#include "([^"]*)', path.read_text()):
                yield path.relative_to(harness.ROOT), pathlib.Path(included)


def is_in(path, folder):
    return path.is_relative_to(folder)


def part(path, folder):
    first, *rest = path.relative_to(folder).parts
    return "." if folder == "outputs" and not rest else pathlib.Path(first).stem


class Layers(harness.Case):
    def symbols(self, folder):
        objects = (BUILT / "libshowlock.dir" / folder).rglob("*.o")
        rows = [line.split() for line in self.call("objdump", "-t", *objects).stdout.splitlines()]
        return [row for row in rows if len(row) >= 4 and re.fullmatch("[0-9a-f]{8,}", row[0])]

    def test_a_part_includes_only_from_those_before_it(self):
        for folder, order in ORDERS.items():
            ranks = {name: rank for rank, names in enumerate(order.split("<")) for name in names.split()}
            pairs = {(part(path, folder), part(included, folder), path)
                     for path, included in includes() if is_in(path, folder) and is_in(included, folder)}
            self.assertTrue(pairs)
            for user, used, path in pairs:
                self.assertTrue(user == used or ranks[used] < ranks[user], f"{path} includes {used}")

    def test_inputs_know_no_outputs_and_the_preview_no_command_line(self):
        for folder, banned in ("engine/inputs", "outputs"), ("tools/preview", "tools/cli"):
            used = [included for path, included in includes() if is_in(path, folder)]
            self.assertTrue(used)
            self.assertEqual([included for included in used if is_in(included, banned)], [])

    def test_no_files_call_each_other_in_a_circle(self):
        defined, wanted = {}, {}
        for target in "libshowlock.dir", "showlock.dir":
            for path in (BUILT / target).rglob("*.o"):
                source = path.relative_to(BUILT / target).with_suffix("")
                if (harness.ROOT / source).exists():
                    rows = [line.split() for line in self.call("nm", "-g", path).stdout.splitlines()]
                    wanted[source] = {row[-1] for row in rows if row[-2] == "U"}
                    defined.update({row[-1]: source for row in rows if row[-2] != "U"})
        self.assertGreater(len(wanted), 200)
        calls = {source: {defined[name] for name in names if name in defined}
                 for source, names in wanted.items()}
        graphlib.TopologicalSorter(calls).prepare()  # its error names the circle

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
