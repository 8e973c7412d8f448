#!/usr/bin/python3
"""Following sound files on the virtual clock, and looking into their signals."""
import fractions

import numpy

from support import cinema, harness, lab, media, wire
from support.cinema import PAUSED, PLAYING, STOPPED, run

UNIT = 2000


class Following(harness.Case):
    def show(self, name="a.show", seconds=10, edit_rate=24, *more):
        self.write("a.fseq", media.fseq(media.counting(40 * seconds), 25))
        self.write("a.ild", media.ild(media.circle(200)))
        self.write(
            "s.yaml",
            f"edit_rate: {edit_rate}\ntitle: {name}\n"
            f"tracks: [{{file: a.fseq}}, {{file: a.ild, loop: true}}]\n"
            + "\n".join(more))
        self.showlock("build", "s.yaml", "-o", name)
        return self.info(name)["uuid"]

    def follow(self, samples, *words, rate=48000, status=0):
        if samples is not None:
            self.write("in.wav", media.wav(samples, rate))
        self.said = self.showlock("follow", *words, "--in", "in.wav", "--pcap", "out.pcap", "--out",
                                  "sacn:max_rate=200", "--out", "idn", status=status).stderr
        self.packets = list(wire.read_pcap(self.folder / "out.pcap"))
        return self.frames(self.packets)

    @staticmethod
    def frames(packets):
        """(sample, frame) for each change of DMX."""
        return [(wire.nearest(p.time * 48000 / 1e9), int.from_bytes(p.levels[:3], "big"))
                for p in wire.changes(packets)]

    def lit_spans(self):
        points, times = wire.wave(wire.idn(self.packets))
        lit = numpy.array(times, float)[wire.lit(points)]
        breaks = numpy.flatnonzero(numpy.diff(lit) > 0.03)
        return [(round(a, 1), round(b, 1)) for a, b in zip(lit[[0, *breaks + 1]], lit[[*breaks, -1]])]

    def test_a_rendered_wav_is_followed_exactly(self):
        for edit_rate in "24", "30000/1001":
            self.show("a.show", 3, edit_rate), self.show("b.show", 2, 25)
            wanted = self.render("a.show", "b.show", "--loop", 2, "--lead-in", 0, "--wav", "in.wav",
                                 "--out", "sacn:max_rate=200")
            self.assertSame(self.follow(None, "a.show", "b.show"),
                            [(max(at, 0), frame) for at, frame in self.frames(wanted)])

    def test_pause_seek_stop_and_loss(self):
        steps = (run(STOPPED, 0, 12) + run(PLAYING, 0, 24) + run(PAUSED, 24, 12) + run(PAUSED, 120, 12) +
                 run(PLAYING, 120, 12) + run(STOPPED, 6, 12) + run(PLAYING, 48, 12) + [None] * 108 +
                 run(PLAYING, 12, 12))
        got = self.follow(cinema.signal(steps, self.show()), "a.show")

        def played(unit, first, count):
            return [(unit * UNIT + 1200 * n, first + n) for n in range(count)]
        # The last packet before the loss is that of unit 95, and the signal is valid for 3 s more.
        self.assertSame(
            got,
            played(12, 0, 41) + [(48 * UNIT, 200)] + played(60, 200, 20)[1:] + played(84, 80, 139) +
            played(204, 20, 20))
        # Lasers wait 0.3 s for the packet of unit 96.
        self.assertEqual(self.lit_spans(), [(0.5, 1.5), (2.5, 3.0), (3.5, 4.3), (8.5, 9.0)])
        self.assertIn("the signal is lost", self.said)

    def test_invalid_and_sparse_packets_change_nothing(self):
        uuid = self.show()
        samples = cinema.signal([(PLAYING, n) if n % 48 == 0 else None for n in range(240)], uuid)
        spoiled = cinema.signal(run(PAUSED, 3, 1), uuid)
        spoiled[41] += 1
        samples[10 * UNIT:11 * UNIT], samples[20 * UNIT:21 * UNIT] = spoiled, media.noise(UNIT, 1)
        self.assertSame(self.follow(numpy.hstack([media.noise(len(samples), 1), samples]), "a.show"),
                        [(1200 * n, n) for n in range(400)])
        self.assertEqual(self.lit_spans()[-1][1], 10.0)

    def test_the_delay_is_the_screen_offset_unless_it_is_given(self):
        samples = cinema.signal(run(PLAYING, 24, 24), self.show(), duration=4000, rate=96000,
                                screen=9600)
        for words, delay in ([], 4800), (["--delay", "500ms"], 24000), (["--delay", 0], 0):
            self.assertSame(self.follow(samples, "a.show", *words, rate=96000),
                            [(delay + 1200 * n, 40 + n) for n in range(40)])
        self.refuses(
            ["follow", "a.show", "--in", "in.wav", "--out", "sacn", "--pcap", "b.pcap", "--delay", 1],
            "--delay", status=2)

    def test_drift_is_followed_without_a_jump(self):
        units = cinema.signal(run(PLAYING, 0, 720), self.show("a.show", 30)).reshape(-1, UNIT)
        got = self.follow(units[:, :UNIT - 1].reshape(-1, 1), "a.show")
        self.assertEqual([frame for _, frame in got], [*range(1200)])
        errors = [abs(at - 1200 * frame * (UNIT - 1) / UNIT) for at, frame in got]
        self.assertTrue(max(errors) < 24 and max(errors[600:]) < 3, max(errors))
        self.assertEqual(len(self.lit_spans()), 1)

    def test_a_composition_is_found_anywhere_in_the_servers_timeline(self):
        uuid, other = self.show(), cinema.id_of("trailer")
        got = self.follow(
            numpy.vstack([
                cinema.signal(run(PLAYING, 5, 24), other),
                cinema.signal(run(PLAYING, 29, 24), uuid),
                cinema.signal(run(PLAYING, 53, 24), other)
            ]), "a.show")
        self.assertSame(got, [(48000 + 1200 * n, n) for n in range(40)])
        self.assertEqual(self.lit_spans(), [(1.0, 2.0)])
        self.assertIn(f"composition {other}", self.said)
        cinema.package(self.folder / "dcp", "feature",
                       [[("MainPicture", "one", 0, 48)], [("MainPicture", "two", 10, 192)]], {})
        uuid = self.show("b.show", 10, 24, "package: dcp")
        samples = cinema.signal(run(PLAYING, 9000, 24), uuid, picture=lambda n:
                                (n - 9000 + 34, cinema.id_of("two")))
        self.assertSame(self.follow(samples, "a.show", "b.show"),
                        [(1200 * n, 120 + n) for n in range(40)])
        self.assertEqual(self.follow(samples, "a.show", status=1), [])

    def test_a_composition_whose_start_was_missed_is_not_guessed_at(self):
        uuid, trailer = self.show(), cinema.id_of("trailer")

        def losing(count):
            before = cinema.signal(run(PLAYING, 0, 48 - count) + [None] * count, trailer)
            return numpy.vstack([before, cinema.signal(run(PLAYING, 48, 24), uuid)])
        self.assertEqual(self.follow(losing(1), "a.show")[0], (48 * UNIT, 0))
        self.assertEqual(self.follow(losing(12), "a.show", status=1), [])
        self.assertIn("start was missed", self.said)

    def test_a_stuck_or_failing_signal_leaves_lasers_dark(self):
        uuid = self.show()
        for rest in [(PLAYING, 24)] * 96, run(PLAYING, 20, 4) * 24:
            self.follow(cinema.signal(run(PLAYING, 0, 24) + rest, uuid), "a.show")
            self.assertLess(self.lit_spans()[-1][1], 1.6)
            self.assertIn("keeps jumping", self.said)
        strays = [(PLAYING, n) if n < 24 or n in (84, 144) else None for n in range(240)]
        self.follow(cinema.signal(strays, uuid), "a.show")
        self.assertLess(self.lit_spans()[-1][1], 6.5)

    def test_a_projector_that_holds_frames_is_dark_once_the_signal_is_overdue(self):
        self.write("in.wav", media.wav(cinema.signal(run(PLAYING, 0, 24) + [None] * 120, self.show())))
        self.showlock("follow", "a.show", "--in", "in.wav", "--pcap", "out.pcap", "--out",
                      "idn:mode=frame,latency=0")
        frames = wire.frames(wire.idn(wire.read_pcap(self.folder / "out.pcap")))
        last = max(i for i, frame in enumerate(frames) if wire.lit(frame.points).any())
        self.assertAlmostEqual(frames[last + 1].time / 1e9, 1.3, delta=0.05)

    def timecode(self, *words):
        stream = numpy.concatenate([
            p.samples for p in wire.avtp(
                self.render("a.show", "--lead-in", 0.2, "--out", "avtp:iface=e,map=ltc+sync," +
                            ",".join(words)))
        ])
        return stream[next(p.at for p in wire.sync(stream[:, 1]) if p.status == PLAYING):, :1]

    def test_ltc_and_artnet_timecode_count_drop_frames(self):
        self.show("a.show", 2, "30000/1001")
        labels = [(1, 0, 59, n) for n in range(15, 30)] + [(1, 1, 0, n) for n in range(2, 30)]
        frames = cinema.read_ltc(self.timecode("offset=01:00:59:15")[:, 0], 1601.6)
        self.assertEqual([frame[1:] for frame in frames[:42]], [(label, True) for label in labels[:42]])
        self.assertLessEqual(max(abs(at - 1601.6 * n) for n, (at, _, _) in enumerate(frames)), 1)
        packets = self.render("a.show", "--out", "artnet-timecode:offset=01:00:59;15")
        self.assertEqual([(p.time, p.data) for p in packets[:43]],
                         [(wire.nanos(wire.nearest(n * fractions.Fraction(8008, 5))),
                           b"Art-Net\0\0\x97\0\x0e\0\0" + bytes([*label[::-1], 2]))
                          for n, label in enumerate(labels)])
        lab.need("tshark")
        self.assertIn("TimeCode", self.call("tshark", "-r", "out.pcap", "-c", 1).stdout)

    def test_ltc_is_followed_with_an_offset_and_a_freewheel(self):
        self.show("a.show", 8)
        for fps, offset in ("25", "10:00:00:00"), ("29.97", "00:59:58;00"), ("24", "23:59:59:00"), ("30",
                                                                                                    "5"):
            samples = -self.timecode(f"fps={fps}", f"offset={offset}") // 20 + media.noise(1, 1) // 2**10
            samples[96000:110000] = samples[192000:288000] = 0
            got = self.follow(samples, "a.show", "--ltc", "auto", "--offset", offset, "--freewheel", 1)
            spans = self.lit_spans()
            self.assertTrue(numpy.allclose(spans, [(0, 5), (6, 8)], atol=0.15), spans)
            self.assertLessEqual(set(range(5, 198)) | set(range(246, 320)), {frame for _, frame in got})
            self.assertFalse({frame for _, frame in got} & set(range(203, 240)))
            steady = [
                at - 1200 * frame for (at, frame), (_, before) in zip(got[1:], got)
                if frame == before + 1
            ]
            self.assertLessEqual(max(map(abs, steady)), 6, fps)

    def test_timecode_at_another_rate_than_was_named_plays_nothing(self):
        self.show("a.show", 2)
        self.assertEqual(self.follow(self.timecode("fps=30"), "a.show", "--ltc", 25, status=1), [])
        self.assertIn("not at the rate", self.said)

    def test_timecode_that_counts_the_other_way_plays_nothing(self):
        self.show("a.show", 2)
        for sent, named, phrase in (("29.97", "29.97nd", "is drop-frame"),
                                    ("29.97", "30", "is drop-frame"),
                                    ("29.97nd", "29.97", "is not drop-frame")):
            self.assertEqual(self.follow(self.timecode(f"fps={sent}"), "a.show", "--ltc", named,
                                         status=1), [])
            self.assertIn(phrase, self.said)

    def test_faint_timecode_is_read_under_an_offset_and_hum(self):
        self.show("a.show", 3)
        clean = self.timecode("fps=25")
        hum = numpy.sin(numpy.arange(len(clean)) * 2 * numpy.pi * 60 / 48000)[:, None]
        for samples in clean // 500, clean // 50 + 2**21, clean // 50 + (200000 * hum).astype(int):
            got = self.follow(samples, "a.show", "--ltc", 25)
            self.assertSame([frame for _, frame in got[-110:]], [*range(10, 120)])
            self.assertLessEqual(max(abs(at - 1200 * frame) for at, frame in got[-110:]), 6)

    def test_without_timecode_it_gives_the_level_and_a_channel_that_has_some(self):
        self.show("a.show", 3)
        clean = self.timecode("fps=25")
        self.follow(numpy.hstack([media.noise(len(clean), 2) // 10, clean]), "a.show", "--ltc", 25,
                    status=1)
        self.assertRegex(self.said, "channel 1 .* -20 dBFS.*channel 3 has timecode, so add --channel 3")

    def test_a_start_that_was_seen_overrules_track_file_indexes(self):
        cinema.package(self.folder / "dcp", "feature", [[("MainPicture", "one", 0, 240)]], {})
        uuid = self.show("b.show", 10, 24, "package: dcp")
        got = self.follow(numpy.vstack([
            cinema.signal(run(PLAYING, 48, 24), cinema.id_of("trailer")),
            cinema.signal(run(PLAYING, 72, 24), uuid, picture=lambda n: (n, cinema.id_of("one")))]),
            "b.show")
        self.assertSame(got, [(48000 + 1200 * n, n) for n in range(40)])
        self.assertIn("72 edit units ahead", self.said)

    def test_sync_prints_packets_and_says_what_spoiled_them(self):
        lab.need("sox")
        self.show("a.show", 2)
        self.showlock("render", "a.show", "--wav", "clean.wav", "--screen-offset", "10ms")
        printed = self.showlock("sync", "clean.wav").stdout
        for line in (self.info("a.show")["uuid"], r"screen 480 samples",
                     r"0\.125000 +playing +3 +2000 +- +-", "channel 1: 48 valid packets\n"):
            self.assertRegex(printed, line)
        phrases = ["gain of", "16 bits", "dither", "resampled", "inverted"]
        for effects, wanted in (("-D out.wav gain -6", ["gain of -6 dB"]), ("-D out.wav vol 0.99997", [
                "gain of"
        ]), ("-D -b 16 out.wav",
             ["16 bits"]), ("-b 16 out.wav dither", ["16 bits", "dither"]), ("out.wav dither -p 22", [
                 "dither"
             ]), ("-D out.wav vol -1", ["inverted"]), ("-D out.wav rate 44100 rate 48000", [
                 "resampled"
             ]), ("-D out.wav rate 96000", ["resampled"]), ("-D out.wav speed 1.0001 rate 48000", [
                 "resampled"
             ]), ("-D out.wav synth sine 440", ["it is not an ST 430-14"]), ("-D out.wav vol 0",
                                                                             ["silent"])):
            self.call("sox", "clean.wav", *effects.split())
            said = self.showlock("sync", "out.wav", status=1).stderr
            for phrase in wanted:
                self.assertIn(phrase, said, effects)
            self.assertEqual([p for p in phrases if p in said],
                             [p for p in phrases if p in " ".join(wanted)], effects)


harness.main()
