#!/usr/bin/python3
import numpy

from support import harness, lab, media, wire

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def runs(points):
    """The colour and length of each lit stretch."""
    colours = list(map(tuple, points["rgb"].tolist()))
    edges = [0] + [i for i in range(1, len(colours)) if colours[i] != colours[i - 1]]
    return [(colours[a], b - a) for a, b in zip(edges, edges[1:] + [len(colours)])
            if any(colours[a])]


class Idn(harness.Case):
    def stream(self, source, *words, out="idn"):
        self.write("s.yaml", source)
        self.messages = wire.idn(self.render("s.yaml", "--out", out, *words))
        return wire.wave(self.messages)

    def test_the_stream_is_unbroken_at_every_rate(self):
        self.write("a.ild", media.ild(media.circle(300), media.circle(77, radius=30000)))
        clips = ", ".join(f"{{file: a.ild, points_per_second: {rate}, loop: true, length: 0.301}}"
                          for rate in (30000, 1000, 200000, 47123, 1000, 100000))
        self.stream(f"tracks: [{{clips: [{clips}]}}]", "--loop", 2)
        *waves, close = self.messages
        for a, b in zip(waves, waves[1:] + [close]):
            self.assertEqual((a.stamp + a.duration) % 2**32, b.stamp)
            self.assertEqual(a.stamp, (wire.EPOCH + a.time + 40 * 10**6) // 1000 % 2**32)
            self.assertTrue(len(a.points) >= 20 and a.duration >= 200)
        self.assertSame([m.sequence for m in self.messages], list(range(len(self.messages))))
        configured = [m.time for m in waves if m.config]
        self.assertEqual(configured[0], waves[0].time)
        self.assertLessEqual(numpy.diff(configured).max(), 250 * 10**6)
        self.assertEqual((close.config[1] & 2, close.command), (2, 0x44))
        self.assertFalse(wire.lit(waves[-1].points).any())

    def test_a_pass_finishes_and_the_next_draws_the_current_frame(self):
        colours = [(10 + n, 0, 0) for n in range(9)]
        self.write("a.ild", media.ild(*[media.circle(1700, colour) for colour in colours]))
        points, _ = self.stream("tracks: [{file: a.ild}]")
        self.assertEqual(runs(points), [(colours[n], 1700) for n in (0, 1, 3, 5, 6)]
                         + [(colours[8], 500)])

    def test_a_clip_starts_on_its_sample_after_an_eased_dark_travel(self):
        left = media.circle(500, RED, 3000, (-25000, 0))
        right = media.circle(500, GREEN, 3000, (25000, 0))
        self.write("a.ild", media.ild(left))
        self.write("b.ild", media.ild(right))
        points, times = self.stream("""tracks: [{clips: [
            {file: a.ild, start: 4801smp, loop: true}, {file: b.ild, start: 24007smp}]}]""")
        for at, frame in (4801, left), (24007, right):
            message = next(m for m in self.messages if m.time == wire.nanos(at) - 40 * 10**6)
            self.assertEqual(wire.plain(message.points[:20]), frame[:20])
            first = numpy.flatnonzero((points["rgb"] == frame[0][2]).all(axis=1))[0]
            self.assertAlmostEqual(times[first], at / 48000, delta=1e-8)
        last = numpy.flatnonzero(points["rgb"][:, 0])[-1]
        steps = numpy.diff(points["x"][last:first + 1].astype(int))
        self.assertTrue(50 < len(steps) < 80 and (steps >= 0).all())
        self.assertEqual((steps[:2].sum(), steps[-5:].sum()), (0, 0))
        self.assertLess(steps[4], steps.max() / 3)

    def test_travel_grows_with_distance(self):
        def dark_between_passes(width):
            self.write("a.ild", media.ild([(width * i // 99, 0, RED) for i in range(100)]))
            points, _ = self.stream("tracks: [{file: a.ild}]")
            return numpy.diff(numpy.flatnonzero(wire.lit(points))).max() - 1
        self.assertTrue(10 < dark_between_passes(2000) < dark_between_passes(30000) - 20)

    def test_a_still_picture_in_a_short_loop_is_drawn_whole(self):
        frame = media.circle(1191)
        self.write("a.ild", media.ild(frame))
        points, _ = self.stream("tracks: [{file: a.ild}]", "--loop", 12)
        self.assertSame(wire.plain(points[wire.lit(points)]), (frame * 11)[:12000])

    def test_frame_mode_repeats_a_held_frame_and_ends_with_a_dark_frame(self):
        self.write("a.ild", media.ild(media.circle(50)))
        self.write("s.yaml", "{duration: 3, tracks: [{file: a.ild, fps: 0.5}]}")
        messages = wire.idn(self.render("s.yaml", "--out", "idn:mode=frame,latency=0"))
        self.assertLessEqual(numpy.diff([m.time for m in messages]).max(), 10**8)
        self.assertEqual({wire.lit(m.points).sum() for m in messages if 0 <= m.time < 2 * 10**9}, {50})
        blank = next(m for m in messages if m.time == 2 * 10**9)
        self.assertEqual((blank.kind, len(blank.points), wire.lit(blank.points).any()),
                         (2, 2, False))

    def test_each_track_has_its_channel_and_service(self):
        self.write("a.ild", media.ild(media.circle(50, RED)))
        self.write("b.ild", media.ild(media.circle(50, BLUE)))
        self.stream("tracks: [{file: a.ild, points_per_second: 1000, fps: 1},"
                    "         {file: b.ild, points_per_second: 200000, fps: 1}]")
        for channel, colour in enumerate([RED, BLUE]):
            own = [m for m in self.messages if m.channel == channel]
            self.assertEqual(own[0].config[2:4], bytes([channel + 1, 1]))
            self.assertEqual({c for c, _ in runs(wire.wave(own)[0])}, {colour})
            self.assertTrue(all((a.stamp + a.duration) % 2**32 == b.stamp
                                for a, b in zip(own, own[1:]) if b.duration))

    def test_tshark_decodes_both_modes(self):
        self.showlock("demo", "--seconds", 1, "-o", "a.show")
        for mode in "wave", "frame":
            self.render("a.show", "--out", f"idn:mode={mode}")
            faulty, protocols = lab.complaints(self, "out.pcap")
            self.assertEqual(faulty, [])
            self.assertIn("idn", protocols)


harness.main()
