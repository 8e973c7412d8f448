#!/usr/bin/python3
"""Playing through PortAudio into a sound server's null sink, and recording what it gets."""
import signal
import time

import numpy

from support import harness, lab, media, wire

CARD = "device=pulse,buffer=0.25"


class SoundCard(harness.Case):
    def play(self, server, *words):
        """A stalled machine makes a gap, which the player reports; then it is tried again."""
        for _ in range(3):
            stop = server.record()
            report = self.showlock("play", *words, "--lead-in", 0.5).stdout
            heard = stop()
            if report.split()[-1] == "0":
                break
        self.assertFalse((heard & 0xFF).any())
        return heard >> 8

    def test_sound_and_sync_come_back_bit_exact(self):
        samples = media.noise(4 * 48000, 3)
        self.write("a.wav", media.wav(samples))
        heard = self.play(lab.SoundServer(self, 4), "a.wav", "--out", f"audio:{CARD},sync=4")
        first = numpy.flatnonzero(heard[:, 0])[0]
        self.assertTrue(numpy.array_equal(heard[first:first + len(samples), :3], samples))
        self.assertFalse(heard[first + len(samples):, :3].any())
        packets = wire.sync(heard[:, 3])
        self.assertSame([(p.at - first, p.index) for p in packets if p.status == 2],
                        [(2000 * n, n) for n in range(96)])
        self.assertEqual((packets[0].status, packets[-1].status), (0, 0))

    def test_a_laser_on_a_card_in_both_polarities(self):
        frame = media.circle(480, (255, 128, 0))
        self.write("a.ild", media.ild(frame))
        self.write("s.yaml", "tracks: [{file: a.ild, points_per_second: 48000, fps: 1}]")
        wanted = numpy.array([(x * 256, y * 256, r * 257 * 128, g * 257 * 128, 0, 0)
                              for x, y, (r, g, _) in frame] * 100)
        server = lab.SoundServer(self, 6)
        for polarity, sign in ("positive", 1), ("negative", -1):
            heard = self.play(server, "s.yaml", "--arm", "--arm-delay", 0, "--out",
                              f"laser-audio:{CARD},polarity={polarity}")
            self.assertTrue(numpy.array_equal(heard[heard[:, 2] != 0], sign * wanted))
        heard = self.play(server, "s.yaml", "--out", f"laser-audio:{CARD}")
        self.assertTrue(heard[:, 0].any() and not heard[:, 2:].any())

    def test_blackout_darkens_a_laser_on_a_card_while_it_scans_on(self):
        self.write("a.ild", media.ild(media.circle(300)))
        stop = lab.SoundServer(self, 6).record()
        player = self.start(harness.SHOWLOCK, "play", "a.ild", "--loop", 1800, "--arm", "--arm-delay",
                            0, "--lead-in", 0, "--out", f"laser-audio:{CARD}")
        harness.wait_for(lambda: numpy.fromfile(self.folder / "recorded.raw", "<i4")[2::6].any(),
                         "light")
        player.send_signal(signal.SIGUSR1)
        time.sleep(3)
        heard = stop()[-48000:]
        self.assertTrue(heard[:, 0].std() > 0 and not heard[:, 2:].any())

    def test_a_card_that_goes_away_is_picked_up_again(self):
        self.write("a.wav", media.wav(media.noise(48000, 2)))
        server = lab.SoundServer(self, 2)
        with open(self.folder / "said", "w") as file:
            player = self.start(harness.SHOWLOCK, "play", "a.wav", "--loop", 100, "--out",
                                f"audio:{CARD}", stderr=file)
        harness.wait_for(lambda: server.record()().any(), "sound")
        server.process.terminate()
        server.process.wait()
        harness.wait_for(lambda: "has stopped" in (self.folder / "said").read_text(), "the warning")
        server.start()
        harness.wait_for(lambda: server.record()().any(), "sound again")
        player.terminate()
        self.finish(player)

    def test_devices_lists_the_card_and_a_missing_one_is_refused(self):
        lab.SoundServer(self, 2)
        self.write("a.wav", media.wav(media.noise(100, 2)))
        self.assertRegex(self.showlock("devices").stdout, r"(?s)pulse +ALSA.* lo +up, 127.0.0.1")
        self.refuses(["play", "a.wav", "--out", "audio:device=hw:9,9"], "hw:9,9", "devices")

    def test_sound_never_shares_a_lasers_card(self):
        lab.SoundServer(self, 6)
        self.showlock("demo", "--seconds", 1, "-o", "a.show")
        self.refuses(["play", "a.show", "--out", "laser-audio"], "device=", status=2)
        self.refuses(["play", "a.show", "--out", f"laser-audio:{CARD}", "--out", f"audio:{CARD}"],
                     "both", "pulse", status=2)


harness.main()
