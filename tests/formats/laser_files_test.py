#!/usr/bin/python3
import struct

import numpy

from support import harness, media, wire
from support.media import DARK


class Ild(harness.Case):
    def check_frames(self, path, wanted):
        sent = wire.frames(wire.idn(self.render(path, "--out", "idn:mode=frame,latency=0")))
        end = wire.nanos(1600 * len(wanted))
        playing = [frame for frame in sent if 0 <= frame.time < end]
        self.assertSame([f.time for f in playing],
                        [wire.nanos(1600 * n) for n in range(len(wanted))])
        for frame, points in zip(playing, wanted):
            # Around the picture there is only dark travel.
            got = wire.plain(frame.points)
            first = next(i for i, point in enumerate(got) if got[i:i + len(points)] == points)
            self.assertFalse(any(any(c) for _, _, c in got[:max(first, 1)] + got[first + len(points):]))
            self.assertEqual(frame.duration, wire.nearest((len(got) - 1) * 1e6 / 30000))
            self.assertEqual(frame.stamp, (wire.EPOCH + frame.time) // 1000 % 2**32)
        self.assertFalse(any(wire.lit(f.points).any() for f in sent if not 0 <= f.time < end))

    def test_every_sample_file_is_sent_point_for_point(self):
        paths = sorted(harness.sample("laser").glob("*.ild"))
        self.assertGreaterEqual(len(paths), 9)
        for path in paths:
            with self.subTest(path.name):
                self.check_frames(path, media.read_ild(path.read_bytes()))

    def test_the_default_palette_and_an_index_beyond_it(self):
        records = [struct.pack(">hhBB", 400 * i, 0, 0, i) for i in range(66)]
        colours = media.default_palette() + [DARK] * 2
        self.check_frames(self.write("a.ild", media.ild_section(1, records)),
                          [[(400 * i, 0, colours[i]) for i in range(66)]])

    def test_the_short_format_3_header_one_point_and_a_vendor_tail(self):
        colours = b"ILDA" + struct.pack(">III", 3, 7, 1) + bytes([1, 2, 3])
        frame = media.ild_section(0, [struct.pack(">hhhBB", 5, -6, 7, 0xA0, 0)])
        path = self.write("a.ild", colours + frame + frame + bytes(4) + b"vendor data")
        self.check_frames(path, [[(5, -6, (1, 2, 3))], [(5, -6, (255, 0, 0))]])

    def test_bad_files_are_refused_with_their_place(self):
        good = media.ild(media.circle(50), media.circle(50))
        self.write("cut.ild", good[:500])
        self.refuses(["import", "cut.ild", "-o", "a.show"], "cut.ild", "byte 432", "cut off")
        self.write("odd.ild", media.ild_section(9, [bytes(8)]))
        self.refuses(["import", "odd.ild", "-o", "a.show"], "odd.ild", "byte 7", "format 9")


class LaserWav(harness.Case):
    POINTS = media.circle(4410, (255, 128, 1))

    def signals(self, sign):
        """Red's lowest bit is a mark, and the last two channels are sound."""
        rows = [(sign * x, sign * y, sign * (r << 7 | 1), sign * (g << 7), sign * (b << 7), 0,
                 i, -i) for i, (x, y, (r, g, b)) in enumerate(self.POINTS)]
        return numpy.array(rows)

    def check_points(self, show):
        points, times = wire.wave(wire.idn(self.render(show, "--out", "idn")))
        self.assertSame(wire.plain(points[wire.lit(points)]), self.POINTS)
        self.assertLess(abs(times[wire.lit(points)] - numpy.arange(4410) / 44100).max(), 3e-6)

    def test_the_chunk_gives_the_polarity(self):
        for mode, sign in (0, -1), (1, 1):
            chunk = b"LBoy" + struct.pack("<I16sI", 20, b"LaserBoy06202010", mode)
            self.check_points(self.write("a.wav", media.wav(self.signals(sign), 44100, 2, chunk)))

    def test_the_chunk_may_reorder_channels(self):
        codes = -0x11, -0x10, -0x37, -0x35, -0x31, 0, 0x42, 0x43
        chunk = b"LBoy" + struct.pack("<I16sI", 52, b"LaserBoy06202010", 0x40)
        chunk += b"".join(struct.pack("<hH", code, 0) for code in codes)
        signals = self.signals(1)[:, [1, 0, 4, 3, 2, 5, 6, 7]]
        self.check_points(self.write("a.wav", media.wav(signals, 44100, 2, chunk)))

    def test_laserboys_own_files_all_draw_the_same(self):
        def drawn(name):
            path = harness.sample(f"laser/laserboy_{name}.wav")
            points, _ = wire.wave(wire.idn(self.render(path, "--out", "idn")))
            return wire.plain(points[wire.lit(points)])
        wanted = drawn("positive_no_shift")
        self.assertGreater(len(wanted), 500)
        for name in "default", "red_inverted", "8ch":
            self.assertSame(drawn(name), wanted)

    def test_a_shift_in_the_header_is_undone_from_wave_to_wave(self):
        def shifted(*shifts):
            chunk = b"LBoy" + struct.pack("<I16sI8i", 52, b"LaserBoy06202010", 0x11, *shifts, 0, 0, 0)
            signals = numpy.pad(self.signals(1), ((0, 9), (0, 0)))
            for channel, shift in enumerate(shifts):
                signals[:, channel] = numpy.roll(signals[:, channel], -shift)
            return self.write("a.wav", media.wav(signals, 44100, 2, chunk))
        self.check_points(shifted(0, 0, -5, -9, -1))
        self.refuses(["info", shifted(0, 0, -2**31, 0, 0)], "shifts channel 3")

    def test_colours_beyond_the_palette_and_a_track_with_no_light_are_reported(self):
        self.write("a.ild", media.ild_section(1, [struct.pack(">hhBB", 99 * i, 0, 0, 64 + i)
                                                  for i in range(40)]))
        done = self.showlock("check", "a.ild")
        self.assertIn("40 points have a colour number beyond", done.stderr)
        self.assertIn("'a' is never lit", done.stdout)

    def test_a_plain_file_needs_the_setting_and_keeps_its_sound(self):
        self.write("a.wav", media.wav(self.signals(-1), 44100, 2))
        self.write("music.wav", media.wav(media.noise(100, 2)))
        self.assertEqual([t["kind"] for t in self.info("a.wav")["tracks"]], ["audio"])
        self.showlock("import", "a.wav", "music.wav", "--laser", "negative", "-o", "a.show")
        self.assertEqual([(t["kind"], t.get("channels")) for t in self.info("a.show")["tracks"]],
                         [("laser", None), ("audio", 2), ("audio", 2)])
        self.check_points("a.show")

    def test_its_sound_is_the_last_two_channels(self):
        self.write("a.wav", media.wav(self.signals(1), 48000, 2))
        self.write("a.yaml", "tracks: [{file: a.wav, laser: sound}]")
        self.showlock("render", "a.yaml", "--wav", "out.wav")
        sound = media.read_wav(self.folder / "out.wav")[:4410, :2]
        self.assertTrue((sound == self.signals(1)[:, 6:] * 256).all())

    def test_the_wrong_polarity_is_dark(self):
        self.write("a.wav", media.wav(self.signals(-1), 44100, 2))
        self.write("a.yaml", "tracks: [{file: a.wav, laser: positive}]")
        points, _ = wire.wave(wire.idn(self.render("a.yaml", "--out", "idn")))
        self.assertFalse(wire.lit(points).any())


harness.main()
