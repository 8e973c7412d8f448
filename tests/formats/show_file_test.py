#!/usr/bin/python3
import json
import random
import struct
import zlib

from support import harness, lab, media

READER = lab.NPM / "read_mcap.mjs"


class ShowFile(harness.Case):
    def setUp(self):
        super().setUp()
        self.showlock("demo", "--seconds", 3, "-o", "a.show")
        self.data = (self.folder / "a.show").read_bytes()

    def test_the_mcap_library_reads_it_streamed_and_indexed(self):
        lab.need_npm()
        seen = json.loads(self.call("node", READER, "a.show").stdout)
        info = self.info("a.show")
        self.assertEqual((seen["profile"], seen["manifest"]), ("showlock", info))
        self.assertEqual(seen["indexed"], seen["streamed"])
        self.assertEqual(seen["events"], {t["name"]: t["events"] for t in info["tracks"]})
        self.assertEqual(seen["events"]["seats"], 72)
        self.assertEqual(seen["secondSeatTime"], "41666666")

    def test_the_same_input_gives_the_same_file(self):
        self.showlock("demo", "--seconds", 3, "-o", "b.show")
        self.assertTrue((self.folder / "b.show").read_bytes() == self.data)

    def test_check_notices_any_changed_byte(self):
        size, choose = len(self.data), random.Random(1)
        places = [*range(0, 400, 23), *choose.sample(range(size), 25), *range(size - 2500, size, 61)]
        for place in places:
            damaged = bytearray(self.data)
            damaged[place] ^= 1 << choose.randrange(8)
            self.write("b.show", damaged)
            with self.subTest(place):
                self.refuses(["check", "b.show"], "b.show")

    def test_a_damaged_chunk_is_named_and_fails_a_rendering(self):
        middle = len(self.data) // 2
        self.write("b.show", self.data[:middle] + bytes(64) + self.data[middle + 64:])
        self.refuses(["render", "b.show", "--pcap", "a.pcap", "--wav", "a.wav"], "b.show", "byte",
                     "0:01.000 to 0:02.000", "damaged")

    def test_a_cut_off_file_is_refused(self):
        for size in 5, 100, len(self.data) // 2, len(self.data) - 1:
            self.write("b.show", self.data[:size])
            self.refuses(["info", "b.show"], "b.show", "cut off")

    def with_manifest(self, old, new):
        """The show with a change of equal length in its manifest, and that record's CRC mended."""
        data = bytearray(self.data)
        body = data.index(b"\x0d\0\0\0manifest.json") - 16
        end = body + struct.unpack_from("<Q", data, body - 8)[0] - 4
        self.assertIn(old, data[body:end])
        data[body:end] = data[body:end].replace(old, new)
        struct.pack_into("<I", data, end, zlib.crc32(data[body:end]))
        return self.write("b.show", data)

    def test_an_unknown_track_kind_is_skipped_with_a_warning(self):
        packets = self.render(self.with_manifest(b'"kind":"laser"', b'"kind":"smoke"'))
        self.assertRegex(self.said, "warning.*'laser'")
        self.assertEqual({p.port for p in packets}, {5568})

    def test_a_later_format_version_is_refused(self):
        self.refuses(["info", self.with_manifest(b'"version":1', b'"version":2')], "version 2")

    def test_files_are_told_apart_by_content(self):
        self.assertEqual(self.info(self.write("a.wav", self.data))["title"], "showlock demo")
        self.write("ola.show", "OLA Show\n1 0,0,0\n")
        self.assertEqual(self.info("ola.show")["tracks"][0]["kind"], "dmx")
        self.refuses(["info", self.write("b.show", "Dear all,\n")], "b.show", "line 1", "neither")

    def test_mangled_media_never_crash(self):
        choose = random.Random(2)
        for good in (media.ild(media.circle(9), media.circle(9)), media.wav(media.noise(9, 2)),
                     media.fseq(media.counting(30), 25, 1), media.fseq(media.counting(9), 25, 2),
                     b"time,universe,slot,value\n0,1,1,1\n1,1,2,3\n"):
            for _ in range(25):
                data = bytearray(good)
                for _ in range(3):
                    data[choose.randrange(min(len(data), 64))] = choose.choice(b"\0\1\x7f\xff,9")
                done = self.showlock("import", self.write("m", data), "-o", "m.show", status=None)
                self.assertIn(done.returncode, (0, 1), data)
                self.assertNotIn("Sanitizer", done.stderr, data)


harness.main()
