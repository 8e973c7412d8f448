#!/usr/bin/python3
import re

from support import harness


class Recover(harness.Case):
    def setUp(self):
        super().setUp()
        self.showlock("demo", "--seconds", 4, "-o", "a.show")
        self.data = (self.folder / "a.show").read_bytes()
        self.chunks = [m.start() - 37 for m in re.finditer(b"\4\0\0\0zstd", self.data)][:4]

    def recover(self, data):
        self.write("b.show", data)
        done = self.showlock("recover", "b.show", "-o", "c.show", "--force")
        self.showlock("check", "c.show")
        return done.stdout + done.stderr

    def dump(self, show, *words):
        return self.showlock("dump", show, *words).stdout.splitlines()

    def test_a_whole_show_loses_nothing(self):
        self.assertIn("Nothing was lost", self.recover(self.data))
        self.assertSame(self.dump("c.show"), self.dump("a.show"))
        self.refuses(["recover", "b.show", "-o", "b.show"], "is an input", status=2)
        self.refuses(["recover", "b.show", "-o", "a.show"], "--force")

    def test_a_cut_file_keeps_its_whole_chunks(self):
        for cut, seconds in (self.chunks[2] + 999, 2), (self.chunks[3], 3), (self.chunks[1] - 1, 1):
            self.assertIn("cut off", self.recover(self.data[:cut]))
            self.assertSame(self.dump("c.show"), self.dump("a.show", "--to", seconds))
        self.refuses(["info", "b.show"], "showlock recover")
        self.recover(self.data[:-1])
        self.assertSame(self.dump("c.show"), self.dump("a.show"))

    def test_a_chunk_that_fails_its_crc_is_never_passed_off(self):
        for place in 33, 5000, 3, 0:  # its CRC, its data, its length, its opcode
            damaged = bytearray(self.data)
            damaged[self.chunks[1] + place] ^= 4
            self.assertRegex(self.recover(damaged), r"0:00.9\d\d to 0:02.000 is lost")
            self.assertEqual([line.split("\t")[2:]
                              for line in self.dump("c.show", "--from", 0.99, "--to", 2)
                              if "dark" in line or "0:01." in line], [])
            self.assertEqual([e.content
                              for e in self.events("c.show", "--tracks", "laser", "--to", 2)][-1],
                             "dark")
            self.assertSame(self.dump("c.show", "--from", 2.001), self.dump("a.show", "--from", 2.001))

    def test_with_nothing_left_it_fails(self):
        for data in self.data[:self.chunks[0] + 99], self.data[:60], b"not a show at all":
            self.refuses(["recover", self.write("b.show", data), "-o", "c.show"], "b.show")


harness.main()
