#!/usr/bin/python3
"""Keys, signals and joining in progress, over loopback."""
import os
import pty
import re
import select
import signal
import termios
import time

from support import harness, lab, media, wire


class Terminal(harness.Case):
    def setUp(self):
        super().setUp()
        self.write("a.fseq", media.fseq(media.counting(2400), 25))
        self.write("a.ild", media.ild(media.circle(300)))
        self.write("s.yaml", """
            tracks: [{file: a.fseq}, {file: a.ild, loop: true, fps: 0.1}]
            cues: [{name: storm, at: 40}]""")
        self.dmx, self.laser = lab.Receiver(self, 5568), lab.Receiver(self, 7255)

    def words(self, *more, mode="wave", show="s.yaml"):
        return [harness.SHOWLOCK, "play", show, "--lead-in", 0, "--arm-delay", 0, "--out",
                f"sacn:{self.dmx.to}", "--out", f"idn:{self.laser.to},mode={mode}", *more]

    def frame(self):
        return int.from_bytes(self.dmx.packets[-1].data[126:129], "big") if self.dmx.packets else -1

    def shines(self):
        drawn = [m for m in wire.idn(self.laser.packets[-200:]) if len(m.points)]
        return bool(drawn) and wire.lit(drawn[-1].points).any()

    def test_a_signal_ends_every_stream_properly(self):
        for number, mode in (signal.SIGINT, "wave"), (signal.SIGTERM, "frame"):
            self.dmx, self.laser = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
            player = self.start(*self.words("--arm", mode=mode))
            harness.wait_for(lambda: self.shines() and self.frame() > 2, "light")
            player.send_signal(number)
            self.assertIn("packets", self.finish(player)[0])
            self.assertEqual([p.terminated for p in wire.sacn(self.dmx.stop())[-4:]],
                             [False, True, True, True])
            close = wire.idn(self.laser.stop())[-1]
            self.assertEqual((close.config[1] & 2, close.command), (2, 0x44))
            self.assertFalse(self.shines())

    def test_lasers_are_dark_unless_armed_and_it_says_so(self):
        self.assertIn("--arm", self.call(*self.words("--to", 0.5)).stderr)
        points, _ = wire.wave(wire.idn(self.laser.stop()))
        self.assertTrue(points["x"].std() > 1000 and not wire.lit(points).any())

    def test_a_blackout_signal_replaces_a_held_frame(self):
        player = self.start(*self.words("--arm", mode="frame"))
        harness.wait_for(self.shines, "light")
        player.send_signal(signal.SIGUSR1)
        harness.wait_for(lambda: not self.shines(), "darkness", patience=8)
        before = self.frame()
        harness.wait_for(lambda: self.frame() > before + 20, "the show to play on")
        self.assertFalse(self.shines())

    def test_a_blackout_signal_while_the_show_loads_still_counts(self):
        os.mkfifo(self.folder / "stats")  # it waits there, after loading and before arming
        player = self.start(*self.words("--arm", "--to", 0.5, "--stats", "stats"))
        harness.wait_for(lambda: re.search(r"SigCgt:\s*\w*[2367abef]\w\w\n",
                                           open(f"/proc/{player.pid}/status").read()), "its handler")
        player.send_signal(signal.SIGUSR1)
        (self.folder / "stats").read_text()
        self.finish(player)
        self.assertFalse(wire.lit(wire.wave(wire.idn(self.laser.stop()))[0]).any())

    def test_keys_and_the_status_line(self):
        ours, theirs = pty.openpty()
        player = self.start("setsid", "-wc", *self.words(), stdin=theirs, stderr=theirs)

        def press(keys, status):
            os.write(ours, keys.encode())
            text = ""

            def shown():
                nonlocal text
                while select.select([ours], [], [], 0)[0]:
                    text += os.read(ours, 4096).decode()
                return re.search(status, text.split("\r")[-1])
            harness.wait_for(shown, status)
        press("", r"playing 0:0.* / 1:00.000.*lasers DARK")
        press("\033[[A\033[Al", "loop +lasers DARK")
        press("la", r"\d +lasers ARMED")
        harness.wait_for(self.shines, "light")
        press(" ]", r"paused +0:40.000.*\[storm\]")
        harness.wait_for(lambda: self.frame() == 1600 and not self.shines(), "the cue, dark")
        press("\033[C", "paused +0:45.000")
        press("\033[D\033[D..,", "paused +0:35.04[12]")
        press("l ", "playing.*loop")
        harness.wait_for(self.shines, "light")
        press("\033\033", "DARK")
        press("s", "stopped 0:00.000")
        harness.wait_for(lambda: self.frame() == 0, "the first frame")
        os.write(ours, b"q")
        self.finish(player)

    def test_the_blackout_key_acts_while_the_terminal_takes_no_output(self):
        ours, theirs = pty.openpty()
        player = self.start("setsid", "-wc", *self.words("--arm"), stdin=theirs, stderr=theirs)
        harness.wait_for(lambda: self.shines() and b"keys:" in os.read(ours, 4096), "light")
        termios.tcflow(theirs, termios.TCOOFF)
        time.sleep(0.3)  # the status line is being written by now
        os.write(ours, b"ab")
        self.laser.wait_for_darkness()
        termios.tcflow(theirs, termios.TCOON)
        time.sleep(0.3)
        self.laser.wait_for_darkness()  # the key to arm came first
        os.write(ours, b"q")
        self.finish(player)

    def test_a_second_output_cannot_get_round_a_projectors_masks(self):
        self.refuses(self.words("--out", f"idn:{self.laser.to},size=0.5")[1:], "both", status=2)

    def test_a_start_in_the_past_joins_in_progress(self):
        began = time.time() - 30
        self.start(*self.words("--start-at", began))
        harness.wait_for(lambda: self.dmx.packets, "DMX")
        first = wire.sacn(self.dmx.packets)[0]
        self.assertAlmostEqual(int.from_bytes(first.levels[:3], "big") / 40,
                               first.time / 1e9 - began, delta=2)
        self.refuses(self.words("--start-at", began - 100)[1:], "ended")

    def test_a_damaged_chunk_is_dark_and_the_show_plays_on(self):
        self.showlock("demo", "--seconds", 3, "-o", "a.show")
        data = (self.folder / "a.show").read_bytes()
        self.write("a.show", data[:len(data) // 2] + bytes(64) + data[len(data) // 2 + 64:])
        began = int(time.time()) + 4
        done = self.call(*self.words("--arm", "--start-at", began, show="a.show"), status=1)
        self.assertIn("0:01.000 to 0:02.000: it is damaged", done.stderr)
        seconds = {(m.stamp - began * 10**6) % 2**32 // 10**5 / 10
                   for m in wire.idn(self.laser.stop()) if wire.lit(m.points).any()}
        self.assertTrue(min(seconds) < 1 and max(seconds) > 2)
        self.assertFalse([second for second in seconds if 1 <= second < 1.9])


harness.main()
