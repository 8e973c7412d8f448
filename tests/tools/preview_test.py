#!/usr/bin/python3
"""The picture, and the window driven with keys and the mouse."""
import signal
import time

import numpy

from support import harness, lab, media, wire

RED, GREEN = (255, 0, 0), (0, 255, 0)
BADGE = numpy.s_[12:64, 1080:1270]
STAGE = numpy.s_[110:580, 20:560]


def count(picture, colour):
    """How many pixels are plainly of that pure colour."""
    on = numpy.array(colour) > 0
    return int(((picture[..., on] > 140).all(axis=-1) & (picture[..., ~on] < 45).all(axis=-1)).sum())


class Picture(harness.Case):
    def picture(self, *words):
        self.showlock("preview", *words, "--png", "a.png")
        return lab.read_picture(self, "a.png")

    def test_it_shows_the_frame_at_that_time_the_right_way_up(self):
        self.write("a.ild", media.ild(media.circle(300, RED, 4000, (-20000, 20000)),
                                      media.circle(300, GREEN, 4000, (20000, -20000))))
        first, second = (self.picture("a.ild", "--at", at) for at in (0.033, 0.034))
        self.assertEqual(first.shape, (800, 1280, 3))
        self.assertGreater(count(first[:390, :530], RED), 100)
        self.assertGreater(count(second[400:, 540:], GREEN), 100)
        self.assertEqual((count(first, GREEN), count(second, RED)), (0, 0))

    def test_a_title_is_shaped_and_finds_its_fonts(self):
        self.write("a.ild", media.ild(media.circle(300)))

        def title(text):
            self.write("s.yaml", f"title: {text}\ntracks: [{{file: a.ild}}]")
            return self.picture("s.yaml")[18:42, 16:300]
        self.assertFalse(numpy.array_equal(title("花火"), title("火花")))
        # Hebrew runs from the right, so its last letter is at the left.
        self.assertTrue(numpy.array_equal(title("וש")[:, :16], title("םש")[:, :16]))

    def test_slow_lines_are_brighter_and_beams_add_up(self):
        def line(points, y, colour):
            return [(-30000, y, media.DARK)] + [
                (-30000 + 60000 * i // points, y, colour) for i in range(points + 1)]
        self.write("a.ild", media.ild(line(500, 20000, (0, 60, 0)) + line(20, 0, (0, 60, 0))
                                      + line(200, -20000, RED) + line(200, -20000, GREEN)))
        column = self.picture("a.ild")[110:680, 530]
        slow, fast, both = (part.max(axis=0) for part in numpy.array_split(column, 3))
        self.assertTrue(slow[1] > 1.5 * fast[1] > 30)
        self.assertTrue(both[0] > 150 and both[1] > 150 and both[2] < 100)

    def test_it_shows_what_the_guards_leave(self):
        self.write("a.ild", media.ild(media.circle(600, GREEN, 20000), [(0, 0, GREEN)]))
        self.write("s.yaml", "tracks: [{file: a.ild, fps: 1}]")
        self.write("v.yaml", "outputs: [sacn:to=192.0.2.7, {kind: idn, mask: [[0, -1], [1, 1]]}]")
        masked = self.picture("s.yaml", "--venue", "v.yaml")
        self.assertTrue(count(masked[:, :535], GREEN) > 300 and count(masked[:, 542:], GREEN) == 0)
        early, late = (self.picture("s.yaml", "--at", at)[380:410, 520:555] for at in (1.05, 1.5))
        self.assertTrue(early.max() > 200 and late.max() == 0)

    def test_the_pattern_shows_on_a_venues_projector(self):
        self.write("v.yaml", "outputs: [{kind: idn, tracks: front, size: 0.5, position: [-0.5, 0]}]")
        self.showlock("pattern", "--venue", "v.yaml", "--png", "a.png")
        picture = lab.read_picture(self, "a.png")
        self.assertTrue(count(picture[:, :540], GREEN) > 200 and count(picture[:, 545:], GREEN) == 0)

    def test_one_universe_or_thousands_at_any_scale(self):
        for universes in 1, 3000:
            self.write("a.fseq", media.fseq([(GREEN * 170 + (0, 0)) * universes], 25, 1))
            small = count(self.picture("a.fseq"), GREEN)
            self.assertGreater(small, 250000)
        large = self.picture("a.fseq", "--size", "1280x800@2")
        self.assertEqual(large.shape, (1600, 2560, 3))
        self.assertGreater(count(large, GREEN), 3 * small)
        self.assertEqual(count(self.picture("a.fseq", "--show", "levels"), GREEN), 0)

    def test_with_no_display_it_says_so(self):
        self.write("a.ild", media.ild(media.circle(9)))
        self.refuses(["preview", "a.ild"], "no display", "--png")
        self.refuses(["play", "a.ild", "--out", "preview"], "no display")
        self.refuses(["preview", "a.ild", "--at", 5, "--png", "a.png"], "after the end", status=2)


class Window(harness.Case):
    def setUp(self):
        super().setUp()
        self.display = lab.start_display(self)
        self.write("a.ild", media.ild(media.circle(300, RED), media.circle(300, GREEN)))
        self.write("a.fseq", media.fseq(media.counting(2400), 25))
        self.write("a.csv", "time,group,point,x,y,z,name\n0,1,1,1,2,3,Moon\n")
        self.write("s.yaml", """
            tracks: [{file: a.ild, fps: 1/30}, {file: a.fseq}, {file: a.csv}]
            cues: [{name: storm, at: 40}]""")

    def open(self, *words):
        self.process = self.start(harness.SHOWLOCK, *words)
        self.window = harness.wait_for(lambda: self.call(
            "xdotool", "search", "--name", " - showlock", status=None).stdout.strip(), "the window")
        self.xdotool(f"mousemove --window {self.window} 5 5 windowfocus {self.window}")

    def xdotool(self, words):
        self.call("xdotool", *words.split())

    def drag(self, x0, y0, x1, y1):
        self.xdotool(f"mousemove --window {self.window} {x0} {y0} mousedown 1 "
                     f"mousemove --window {self.window} {x1} {y1} mouseup 1")

    def shot(self):
        self.call("import", "-silent", "-window", self.window, "shot.png")
        return lab.read_picture(self, "shot.png")

    def sees(self, what, judge):
        harness.wait_for(lambda: judge(self.shot()), what)

    def test_a_designer_scrubs_orbits_resizes_and_quits(self):
        self.open("preview", "s.yaml", "--at", 1)
        self.sees("the first frame", lambda p: count(p[STAGE], RED) > 300)
        self.drag(300, 740, 1100, 740)
        self.sees("the second frame", lambda p: count(p[STAGE], GREEN) > 300)
        self.xdotool("key b")
        self.sees("blackout", lambda p: count(p[STAGE], GREEN) == 0)
        self.xdotool("key a s")
        self.sees("the start", lambda p: count(p[STAGE], RED) > 300)
        space = numpy.s_[400:640, 660:1050]
        before = self.shot()
        self.drag(700, 450, 800, 480)
        self.sees("another angle", lambda p: (p[space] != before[space]).any(axis=2).sum() > 2000)
        self.xdotool("key h")
        self.sees("the help", lambda p: (p[300:500, 420:860] == (0x26, 0x2C, 0x37)).mean() > 0.7)
        self.xdotool(f"key h windowsize {self.window} 800 500")
        self.sees("a smaller picture", lambda p: p.shape[0] == 500 and count(p, RED) > 100)
        self.xdotool("key q")
        self.finish(self.process)

    def test_a_dropped_file_opens_and_a_bad_one_does_not(self):
        self.write("b.ild", media.ild(media.circle(300, GREEN)))
        self.write("junk", bytes(range(256)))
        self.open("preview", "s.yaml")
        dropper = harness.ROOT / "tests" / "support" / "drop.py"
        self.call("/usr/bin/python3", dropper, self.window, self.folder / "junk")
        self.sees("a warning", lambda p: (p[560:680] == (0xFF, 0xB3, 0x40)).all(axis=2).sum() > 5000
                  and count(p[STAGE], RED) > 300)
        self.call("/usr/bin/python3", dropper, self.window, self.folder / "b.ild")
        self.sees("the new show", lambda p: count(p, GREEN) > 300 and count(p, RED) == 0)

    def monitor(self):
        self.dmx, self.laser = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
        self.open("play", "s.yaml", "--arm-delay", 0.2, "--lead-in", 0, "--out", "preview",
                  "--out", f"sacn:{self.dmx.to}", "--out", f"idn:{self.laser.to}")

    def frame(self):
        return int.from_bytes(self.dmx.packets[-1].data[126:129], "big") if self.dmx.packets else -1

    def shines(self):
        return any(wire.lit(m.points).any() for m in wire.idn(self.laser.packets[-5:]))

    def test_an_operator_arms_steps_and_blacks_out(self):
        def armed(picture):
            return (picture[BADGE] == (0xF0, 0x30, 0x3F)).all(axis=2).mean() > 0.6
        self.monitor()
        harness.wait_for(lambda: self.frame() > 10, "DMX")
        self.assertFalse(armed(self.shot()) or count(self.shot()[STAGE], RED) or self.shines())
        self.xdotool("key a")
        self.sees("ARMED and light", lambda p: armed(p) and count(p[STAGE], RED) > 300)
        self.assertTrue(self.shines())
        self.drag(1170, 30, 1170, 30)
        self.sees("DARK", lambda p: not armed(p) and count(p[STAGE], RED) == 0)
        self.assertFalse(self.shines())
        self.xdotool("key space bracketright Right Right Right Right Left")
        harness.wait_for(lambda: self.frame() == 1605, "three frames after the cue")

    def test_a_frozen_or_lost_display_does_not_stop_the_outputs(self):
        self.monitor()
        harness.wait_for(lambda: self.frame() > 0, "DMX")
        self.display.send_signal(signal.SIGSTOP)
        self.addCleanup(self.display.send_signal, signal.SIGCONT)
        time.sleep(0.2)
        before = self.frame()
        harness.wait_for(lambda: self.frame() > before + 240, "the show to play past its read-ahead")
        self.display.send_signal(signal.SIGCONT)
        self.display.terminate()
        self.display.wait()
        before = self.frame()
        harness.wait_for(lambda: self.frame() > before + 40, "the show to play on")
        self.process.terminate()
        self.process.wait(30)
        self.assertTrue(wire.sacn(self.dmx.stop())[-1].terminated)


harness.main()
