#!/usr/bin/python3
import hashlib
import re

import numpy

from support import harness, media, wire


class Fseq(harness.Case):
    def received(self, show, count, step):
        """The frames that a receiver holds at each frame's time. Nothing may change between."""
        sent = wire.changes(self.render(show, "--out", "sacn:max_rate=1000"))
        self.assertTrue(all(p.time < 0 or p.time % (step * 10**6) == 0 for p in sent))
        levels, frames = {}, []
        sent.reverse()
        for frame in range(count):
            while sent and sent[-1].time <= frame * step * 10**6:
                packet = sent.pop()
                levels[packet.universe] = packet.levels
            frames.append(b"".join(levels[u] for u in sorted(levels)))
        self.assertEqual(sent, [])
        return b"".join(frames)

    def test_every_sample_file_is_sent_level_for_level(self):
        listing = harness.sample("SOURCES.tsv").read_text()
        paths = sorted(harness.sample("lighting").glob("*.fseq"))
        self.assertGreaterEqual(len(paths), 6)
        for path in paths:
            count, step, digest = re.search(
                re.escape(path.name) + r".*; frames (\d+); step (\d+) ms.*decoded frames (\w+)",
                listing).groups()
            with self.subTest(path.name):
                levels = self.received(path, int(count), int(step))
                self.assertEqual(hashlib.sha256(levels).hexdigest(), digest)

    def test_each_packing_with_more_than_255_blocks(self):
        frames = numpy.random.default_rng(2).integers(0, 256, (700, 600), "u1")
        for packing in range(3):
            path = self.write("a.fseq", media.fseq(frames, 1, packing, per_block=2))
            self.assertTrue(self.received(path, 700, 1) == frames.tobytes())

    def test_sparse_ranges_land_on_their_channels(self):
        self.write("a.fseq", media.fseq([[1, 2, 3, 4, 5]], 25, 1, ranges=[(510, 3), (5000, 2)]))
        held = {p.universe: p.levels for p in wire.changes(self.render("a.fseq"))}
        self.assertEqual(sorted(held), [1, 2, 10])
        self.assertEqual((held[1][510:], held[2][:1], held[10][392:394]),
                         (b"\1\2", b"\3", b"\4\5"))

    def test_universes_of_510_do_not_shift_pixels(self):
        frame = numpy.arange(1100) % 251
        self.write("a.fseq", media.fseq([frame], 25))
        self.showlock("import", "a.fseq", "--slots", 510, "--universe", 7, "-o", "a.show")
        self.assertEqual([(p.universe, list(p.levels)) for p in wire.changes(self.render("a.show"))],
                         [(7 + i, list(frame[510 * i:510 * i + 510])) for i in range(3)])
        self.assertRegex(self.showlock("info", "a.show").stdout, r"(?s)7-9.*510")

    def test_cut_off_files_are_refused(self):
        for packing in range(3):
            self.write("a.fseq", media.fseq(media.counting(100), 25, packing)[:-9])
            self.refuses(["import", "a.fseq", "-o", "a.show"], "a.fseq", "byte", "cut off")

    def test_memory_does_not_grow_with_the_file(self):
        self.env["ASAN_OPTIONS"] = "quarantine_size_mb=1"
        peaks = []
        for count in 200, 4000:
            frames = numpy.random.default_rng(3).integers(0, 256, (count, 16384), "u1")
            self.write("a.fseq", media.fseq(frames, 25))
            done = self.call("/usr/bin/time", "-f", "%M", harness.SHOWLOCK, "import", "a.fseq",
                             "-o", "a.show")
            peaks.append(int(done.stderr))
        self.assertLess(peaks[1] - peaks[0], 8000)  # kilobytes; the file grows by 62000


harness.main()
