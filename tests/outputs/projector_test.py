#!/usr/bin/python3
"""Geometry, colour, masks and the static-beam guard, as they appear on the wire."""
import numpy

from support import harness, media, wire
from support.media import DARK, WHITE


def steps(points):
    return abs(numpy.diff([points["x"].astype(int), points["y"].astype(int)])).max(axis=0)


class Projector(harness.Case):
    def frame(self, points, settings):
        """The points as they are sent, without the dark travel to them and back."""
        self.write("a.ild", media.ild([(*points[0][:2], DARK)] + points))
        sent = wire.frames(wire.idn(self.render("a.ild", "--out", f"idn:mode=frame,{settings}")))
        self.sent = next(f for f in sent if f.time == -40 * 10**6)
        sent = wire.plain(self.sent.points)
        first = next(i for i, point in enumerate(sent) if any(point[2]))
        if not any(points[0][2]):
            first = max(i for i in range(first) if sent[i][:2] == points[0][:2])
        return sent[first:]

    def scan(self, frames, settings="", clip="length: 1"):
        self.write("a.ild", media.ild(*frames))
        self.write("s.yaml", f"tracks: [{{name: front, file: a.ild, loop: true, {clip}}}]")
        return wire.idn(self.render("s.yaml", "--out", f"idn:{settings}"))

    def test_geometry(self):
        for settings, wanted in (("size=0.5", (4000, 1000)), ("size=50%/0.25", (4000, 500)),
                                 ("position=0.25/-0.5", (16192, -14384)),
                                 ("rotation=90", (-2000, 8000)), ("flip=x", (-8000, 2000)),
                                 ("flip=y", (8000, -2000)),
                                 ("flip=x,size=0.5,rotation=90,position=0.5/0", (15384, -4000))):
            self.assertEqual(self.frame([(8000, 2000, WHITE)], settings)[0], (*wanted, WHITE))

    def test_keystone_is_a_perspective_map(self):
        top, bottom = 32767, -32768
        corners = [(bottom, top), (top, top), (top, bottom), (bottom, bottom), (0, 0)]
        sent = self.frame([(*c, WHITE) for c in corners], "keystone=-0.5/1+0.5/1+1/-1+-1/-1")
        wanted = [(-16384, top), (16384, top), (top, bottom), (bottom, bottom), (0, 32768 / 3)]
        self.assertLess(abs(numpy.array([p[:2] for p in sent[:5]]) - wanted).max(), 2)

    def test_what_leaves_the_field_is_clamped_and_dark(self):
        sent = self.frame([(x, 0, WHITE) for x in (0, 16000, 20000, 32767, 9000, 0)], "size=2")
        self.assertEqual([(x, any(c)) for x, _, c in sent[:6]],
                         [(0, True), (32000, True), (32767, False), (32767, False),
                          (18000, False), (0, True)])

    def test_gain_and_minimum_leave_dark_dark(self):
        points = [(0, 0, WHITE), (9000, 0, (1, 0, 128)), (0, 9000, DARK)]
        sent = self.frame(points, "colour_gain=1/0.5/0.8,colour_min=0.2")
        self.assertEqual([c for _, _, c in sent[:3]], [(255, 128, 204), (52, 0, 128), DARK])

    def test_colour_delay_in_both_modes(self):
        line = [(100 * i, 0, WHITE if 10 <= i < 20 or i == 49 else DARK) for i in range(50)]
        sent = self.frame(line, "colour_delay=100us")
        self.assertEqual([i for i, p in enumerate(sent) if any(p[2])], [*range(13, 23), 52])
        points, _ = wire.wave(self.scan([line], "colour_delay=100us"))
        self.assertEqual(points["x"][wire.lit(points)][:11].tolist(),
                         [*range(1300, 2300, 100), 4900])

    def test_fast_content_is_resampled_and_draws_no_dark_move(self):
        shape = media.circle(500, WHITE, 5000, (-20000, 0))
        shape += [(25000, 0, DARK)] + media.circle(500, WHITE, 5000, (20000, 0))
        messages = self.scan([shape], "max_pps=20000", "length: 1, points_per_second: 90000")
        self.assertTrue(all(len(m.points) * 1e6 / m.duration < 20300 for m in messages if m.kind))
        points, _ = wire.wave(messages)
        x, y, lit = points["x"].astype(float), points["y"], wire.lit(points)
        self.assertGreater(lit.sum(), 12000)
        self.assertLess(abs(numpy.hypot(abs(x) - 20000, y) - 5000)[lit].max(), 3)
        self.assertLess(abs(numpy.diff(x))[lit[1:]].max(), 400)
        self.assertAlmostEqual(sum(any(p[2]) for p in self.frame(shape, "max_pps=15000")), 500, delta=2)
        self.assertAlmostEqual(self.sent.duration, (len(self.sent.points) - 1) * 1e6 / 15000, delta=1)

    def test_a_mask_acts_along_a_segment_whose_ends_are_outside(self):
        points = [(x, 0, WHITE) for x in (-30000, -20000, -10000, 10000, 20000, 30000)]
        points += [(30000, 20000, WHITE), (-30000, 20000, WHITE)]
        for level, middle in ("", DARK), ("@0.5", (127, 127, 127)):
            sent = self.frame(points, f"mask=-0.01/-0.1+0.01/0.1{level}")
            self.assertEqual([c for _, _, c in sent[:8]], [WHITE] * 2 + [middle] * 2 + [WHITE] * 4)

    def test_masks_come_after_geometry_minimum_and_delay(self):
        points, _ = wire.wave(self.scan(
            [media.circle(700)], "position=0.3/0,colour_min=0.5,colour_delay=1ms,mask=0.3/-1+1/1"))
        self.assertLess(points["x"][wire.lit(points)].max(), 0.3 * 32768)
        self.assertGreater(points["x"][wire.lit(points)].max(), 0.29 * 32768)

    def last_light(self, messages):
        if messages[0].kind == 1:
            points, times = wire.wave(messages)
            return times[wire.lit(points)][-1]
        frames = wire.frames(messages)
        last = max(i for i, frame in enumerate(frames) if wire.lit(frame.points).any())
        return frames[last + 1].time / 1e9 + 0.04

    def test_a_parked_beam_is_cut_within_the_limit_and_reported(self):
        dot = media.circle(30, radius=250, centre=(9000, -9000))
        blinking = dot[:1] + [(-20000, 0, DARK)] * 40
        for mode in "wave", "frame":
            for frame, fps in (dot, 30), (dot[:1], 1), (blinking, 30):
                clip = f"length: 1, fps: {fps}"
                cut = self.last_light(self.scan([frame], f"mode={mode}", clip))
                self.assertTrue(0.08 < cut <= 0.1, (mode, cut))
                self.assertRegex(self.said, "'front' stood still at 0:00.[01]")
            for settings, wanted in ("guard=off", 1), ("guard_size=0.5%", 1), ("guard_time=0.4", 0.4):
                cut = self.last_light(self.scan([dot], f"mode={mode},{settings}"))
                self.assertTrue(0.9 * wanted < cut <= wanted + 1e-6, (mode, settings, cut))

    def test_a_picture_that_the_venue_shrinks_to_a_dot_is_cut(self):
        self.assertLessEqual(self.last_light(self.scan([media.circle(300)], "size=0.02")), 0.1)

    def test_light_too_faint_to_send_does_not_excuse_a_standing_beam(self):
        frame = [(0, 0, WHITE)] * 200 + media.circle(100, (1, 1, 1))
        self.assertLessEqual(self.last_light(self.scan([frame], "colour_gain=0.4,guard_share=1")), 0.1)

    def test_a_beam_that_lingers_within_a_long_frame_is_cut(self):
        sent = self.frame(media.circle(100) + [(0, 0, WHITE)] * 6000 + media.circle(100), "")
        lit = [any(colour) for _, _, colour in sent]
        self.assertTrue(2800 <= sum(lit[100:6100]) <= 3000 and all(lit[:100] + lit[6100:6200]))

    def test_a_beam_with_most_of_its_light_on_one_spot_is_cut(self):
        spot = [(5000, 5000, WHITE)]
        for mode in "wave", "frame":
            for frame in (spot * 997 + [(5700, 5000, (1, 0, 0))],  # a faint move
                          spot * 850 + media.circle(150),  # a short one
                          spot * 200 + media.circle(800, (20, 0, 0)),  # a long, dim one
                          media.circle(100) + media.circle(900, radius=250),  # a spot that shakes
                          (spot * 10 + [(4400, 5000, (1, 0, 0))] + [(5100, 5000, WHITE)] * 10
                           + [(5700, 5000, (1, 0, 0))]) * 40,  # faint points close beside it
                          [point for pair in zip(media.circle(450, radius=300),
                                                 media.circle(450, (1, 0, 0), 500)) for point in pair]):
                with self.subTest((mode, frame[0], frame[-1])):
                    self.assertLess(self.last_light(self.scan([frame], f"mode={mode}")), 0.14)
                    self.assertIn("stood still", self.said)
            frame = spot * 700 + media.circle(300)
            for settings, is_cut in ("guard=on", False), ("guard_share=60%", True):
                cut = self.last_light(self.scan([frame], f"mode={mode},{settings}"))
                self.assertEqual(cut < 0.9, is_cut, (mode, settings))
            frame = spot * 997 + [(5700, 5000, (1, 0, 0))]
            self.assertGreater(self.last_light(self.scan([frame], f"mode={mode},guard_share=1")), 0.9)

    def test_a_spot_in_a_frame_that_outlasts_the_guard_time_stays_cut(self):
        frame = [(0, 0, WHITE)] * 9000 + [(9000, 0, (1, 0, 0))]
        self.assertLess(self.last_light(self.scan([frame], "mode=frame", "length: 2")), 0.45)
        points, times = wire.wave(self.scan([frame], "", "length: 2"))
        self.assertLessEqual(times[points["rgb"][:, 1] > 0].max(), 0.1)

    def test_a_small_picture_is_not_a_spot(self):
        for mode in "wave", "frame":
            self.assertGreater(self.last_light(self.scan([media.circle(99, radius=420)],
                                                         f"mode={mode}")), 0.9)
            self.assertEqual(self.said, "")

    def test_a_picture_that_follows_such_a_spot_is_lit(self):
        frames = [[(0, 0, WHITE)] * 900 + media.circle(50), media.circle(300)]
        messages = self.scan(frames, "mode=frame", "length: 2, fps: 1")
        lit = [f.time / 1e9 + 0.04 for f in wire.frames(messages) if wire.lit(f.points).any()]
        self.assertLess(min(t for t in lit if t > 0.14), 1.04)
        self.assertGreaterEqual(min(t for t in lit if t > 0.14), 1)
        points, times = wire.wave(self.scan(frames, "", "length: 2, fps: 1"))
        self.assertGreater(wire.lit(points)[(times > 1.07) & (times < 1.9)].mean(), 0.99)

    def test_real_files_are_not_cut(self):
        for path in sorted(harness.sample("laser").iterdir()):
            said = self.showlock("check", path, "--loop", 9, "--out", "idn", "--out", "idn:mode=frame")
            self.assertIn("no beam is cut", said.stdout)
            self.assertEqual("jumps" in said.stdout, "font" in path.name, said.stdout)

    def test_frames_bring_their_own_travel_and_meet_in_the_dark(self):
        sides = [media.circle(300, radius=3000, centre=(x, 0)) for x in (-25000, 25000)]
        line = [(200 * i - 30000, 9000, WHITE) for i in range(100)]
        for settings in "", ",mask=-0.1/-1+0.1/1":
            frames = wire.frames(self.scan(sides + [line], "mode=frame" + settings))
            self.assertGreater(sum(wire.lit(f.points).sum() for f in frames), 6000)
            # A projector may repeat a frame, or drop one.
            for skipped in range(3):
                for a, b in zip(frames, frames[skipped:]):
                    points = numpy.concatenate([a.points, b.points])
                    self.assertLess(steps(points).max(), 1700)
                    self.assertFalse(settings and wire.lit(points[len(a.points) - 1:][:2]).any())

    def test_check_reports_steps_that_mirrors_cannot_follow_and_max_step_adds_points(self):
        corners = [(x * 30000, y * 30000, WHITE) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        for mode in "wave", "frame":
            messages = self.scan([corners * 5], f"mode={mode},max_step=2%")
            points = numpy.concatenate([m.points for m in messages])
            self.assertTrue(1300 < steps(points).max() <= 1310)
            drawn = set(wire.plain(points[wire.lit(points)]))
            self.assertLess(set(corners), drawn)
            self.assertEqual({max(abs(x), abs(y)) for x, y, _ in drawn}, {30000})
            self.assertRegex(self.showlock("check", "s.yaml", "--out", f"idn:mode={mode}").stdout,
                             r"0:00\.00\d to 0:0[01].\d+: 'front' jumps by up to 92 %")
            said = self.showlock("check", "s.yaml", "--out", f"idn:mode={mode},max_step=2%").stdout
            self.assertNotIn("jumps", said)
            self.assertIn("the largest step of 'front' is 2.0 %", said)

    def test_a_frame_that_max_step_makes_too_long_is_shortened_and_reported(self):
        zigzag = [(30000 * (-1)**i, 10 * i, WHITE) for i in range(1000)]
        frames = wire.frames(self.scan([zigzag], "mode=frame,max_step=1%", "length: 0.2"))
        self.assertIn("too long for a projector", self.said)
        self.assertTrue(20000 < max(len(f.points) for f in frames) <= 25000)
        self.assertLessEqual(steps(numpy.concatenate([f.points for f in frames])).max(), 655)
        self.scan([media.circle(24900)], "mode=frame", "length: 0.2, points_per_second: 200000")
        self.assertIn("over 25000 points", self.said)

    def test_the_beam_comes_back_when_it_moves_and_check_lists_the_places(self):
        frames = [media.circle(300), [(0, 0, WHITE)]] * 2 + [media.circle(300)]
        points, times = wire.wave(self.scan(frames, clip="length: 5, fps: 1"))
        self.assertEqual([wire.lit(points)[(times > t + 0.2) & (times < t + 0.9)].mean()
                          for t in range(5)], [1, 0, 1, 0, 1])
        self.assertRegex(self.showlock("check", "s.yaml").stdout,
                         r"0:01\.(09|10)\d to 0:02\.00\d.*'front'.*\n.*0:03\.(09|10)\d to 0:04\.00")
        self.assertIn("guard is off", self.showlock("check", "s.yaml", "--out", "idn:guard=off").stdout)
        self.write("dot.ild", media.ild([(0, 0, WHITE)]))
        self.assertIn("stands still", self.showlock("check", "dot.ild", "--loop", 9).stdout)

    def test_the_arming_delay(self):
        self.scan([media.circle(300)])
        messages = wire.idn(self.render("s.yaml", "--arm-delay", 2.5, "--out", "idn:latency=0"))
        first = next(m.time for m in messages if wire.lit(m.points).any())
        self.assertAlmostEqual((first - messages[0].time) / 1e9, 2.5, delta=0.03)

    def test_settings_that_make_no_sense_are_refused(self):
        self.write("a.ild", media.ild(media.circle(9)))
        for settings in ("size=0", "mask=0/0+1/1+0.5", "mask=0/0+0.5/0.5+1/1", "guard_time=100",
                         "keystone=1/1+-1/1+1/-1+-1/-1", "colour_gain=1/1", "mask=0/0+1/1@2",
                         "mask=-1/-1+1/-1+-1/0+1/0", "guard_share=40%", "max_step=0", "max_step=2"):
            self.refuses(["render", "a.ild", "--pcap", "a.pcap", "--out", f"idn:{settings}"],
                         settings.split("=")[0], status=2)


harness.main()
