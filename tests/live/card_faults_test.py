#!/usr/bin/python3
"""Sound cards that are missing, odd or broken."""
import os
import signal
import time

import numpy

from support import harness, lab, media, venue, wire
from support.harness import wait_for

TONE = "\n- {file: tone.wav, length: 100, loop: true}"


class Cards(harness.Case):
    def setUp(self):
        super().setUp()
        self.cards = lab.Cards(self)
        self.sound = media.noise(96000, 2)
        self.write("tone.wav", media.wav(self.sound))
        self.desk = lab.Receiver(self, 5568)


class Play(Cards):
    def play(self, options, status=0):
        self.write("front.raw", "")
        with lab.preloaded(self, "libalsa_cards.so"):
            return self.showlock("play", "tone.wav", "--lead-in", 0.3, "--out",
                                 f"audio:device=hw:0,0,{options}",
                                 status=status)

    def used(self, channels):
        return [n + 1 for n in range(channels) if self.cards.played("front", channels)[:, n].any()]

    def test_a_signal_stays_on_its_own_channel_of_a_fixed_card(self):
        self.cards.plug(0, "Card", "front", 8)
        for options, wanted in (("ltc=3", [1, 2, 3]), ("sync=3", [1, 2, 3]), ("map=ltc", [1]),
                                ("map=0+2+0+sync+1", [2, 4, 5])):
            self.play(f"buffer=0.25,{options}")
            self.assertEqual(self.used(8), wanted, options)
        played = self.cards.played("front", 8) >> 8
        first = numpy.flatnonzero(played[:, 4])[0]
        self.assertTrue(numpy.array_equal(played[first:first + 4800, [4, 1]], self.sound[:4800]))
        self.assertTrue(wire.sync(played[:, 3]))

    def test_a_card_with_a_long_delay_of_its_own_plays(self):
        self.cards.plug(0, "Card", "front", 2, "late")
        self.play("buffer=0.1")
        self.assertGreater(numpy.count_nonzero(self.cards.played("front", 2)[:, 0]), 48000)

    def test_a_card_of_16_bits_is_a_fault_only_with_the_sync_signal(self):
        self.cards.plug(0, "Card", "front", 4, "16bit")
        self.assertIn("only 16 bits", self.play("buffer=0.25,sync=4").stderr)
        self.assertNotIn("16 bits", self.play("buffer=0.25,ltc=4").stderr)

    def test_an_empty_configuration_means_no_cards(self):
        self.write("alsa.conf", "")
        self.assertIn("none", self.showlock("devices").stdout)
        self.refuses(["play", "tone.wav", "--out", "audio"], "no sound card")
        self.refuses(["record", "-o", "a.show", "--in", "audio"], "no sound card")


class Serve(Cards):
    def serve(self, *outputs):
        venue.counting_show(self, "a", 100, tracks=venue.RING + TONE)
        with lab.preloaded(self, "libalsa_cards.so"):
            self.service = venue.Service(self, "--out", f"sacn:{self.desk.to}",
                                         venue=self.listed(*outputs))
        return self.service

    @staticmethod
    def listed(*outputs):
        return "idle: a\noutputs:\n" + "".join(f"- {out},buffer=0.2\n" for out in outputs)

    def trouble(self, index=0):
        return self.service.get()["outputs"][index]["trouble"] or ""

    def wait_for_sound(self, socket="front"):
        wait_for(lambda: self.cards.played(socket).any() and not self.trouble(), "sound")

    def helpers(self):
        return [*map(int, self.call("pgrep", "-P", self.service.pid, status=None).stdout.split())]

    def assert_lights_went_on(self):
        packets = wire.sacn(list(self.desk.packets))
        self.assertSame([p.sequence for p in packets], [n % 256 for n in range(len(packets))])
        self.assertFalse(any(p.terminated for p in packets))

    def test_a_card_that_comes_late_joins_on_the_right_sample(self):
        service = self.serve("audio:device=Card,channels=6,sync=3")
        self.assertIn("no sound card 'Card'", self.trouble())
        time.sleep(1)
        self.cards.plug(0, "Card", "front")
        wait_for(lambda: len(self.cards.played("front")) > 96000, "two seconds")
        self.wait_for_sound()
        status, played = service.get(), self.cards.played("front") >> 8
        packet = wire.sync(played[-48000:, 2])[1]
        self.assertAlmostEqual(packet.index * 2000, status["position"], delta=96000)
        self.assertTrue(numpy.array_equal(played[-48000:][packet.at:packet.at + 100, :2],
                                          self.sound[packet.index * 2000 % 96000:][:100]))
        self.assert_lights_went_on()

    def test_no_failure_of_a_sound_library_touches_the_lights(self):
        service = self.serve("audio:device=Card")
        for flaw in "hangs", "spins", "aborts":
            self.cards.plug(0, "Card", "front", flaw=flaw)
            self.wait_for_sound()
            self.cards.unplug(0)
            wait_for(lambda: "has stopped" in self.trouble(), "the loss")
            service.post("reload")
        self.cards.plug(0, "Card", "front", flaw="hangs")
        self.wait_for_sound()
        helper, = self.helpers()
        self.cards.unplug(0)
        self.assert_lights_went_on()
        service.stop()
        self.assertFalse(os.path.exists(f"/proc/{helper}"))
        self.assertLess(len(service.said()), 3000)

    def test_a_card_ends_with_a_player_that_is_killed_and_ignores_its_signals(self):
        self.cards.plug(0, "Card", "front")
        service = self.serve("audio:device=Card")
        self.wait_for_sound()
        helper, = self.helpers()
        os.kill(helper, signal.SIGUSR1)
        time.sleep(0.3)
        self.assertEqual(self.helpers(), [helper])
        classes = self.call("ps", "-Lo", "cls=", helper).stdout.split()
        self.assertEqual("FF" in classes, "scheduling was refused" not in service.said())
        os.kill(service.pid, signal.SIGKILL)
        wait_for(lambda: self.call("ps", "-o", "stat=", helper, status=None).stdout[:1] in ("", "Z"),
                 "its end")

    def test_a_new_card_is_seen_while_another_plays_on(self):
        self.cards.plug(0, "One", "front")
        service = self.serve("audio:device=One")
        self.wait_for_sound()
        helper, = self.helpers()
        self.cards.plug(1, "Two", "back")
        self.write("venue.yaml", self.listed("audio:device=One", "audio:device=Two"))
        service.post("reload")
        self.wait_for_sound("back")
        self.assertIn(helper, self.helpers())

    def test_sound_keeps_off_any_card_that_could_be_a_missing_lasers(self):
        self.cards.plug(0, "Unknown", "back")
        service = self.serve("audio:channels=6", "laser-audio:device=Laser")
        self.assertIn("a laser's sound card is missing", self.trouble())
        self.cards.plug(0, "Laser", "back")
        wait_for(lambda: self.cards.played("back")[:, 0].any(), "the laser's scan")
        time.sleep(2.5)
        self.assertFalse(self.cards.played("back")[:, 2:].any())
        self.cards.plug(1, "Sound", "front")
        self.write("venue.yaml", self.listed("audio:device=Sound", "laser-audio:device=Other"))
        service.post("reload")
        self.wait_for_sound()

    def test_an_all_stop_silences_sound_and_leaves_the_sync_signal(self):
        self.cards.plug(0, "Card", "front")
        service = self.serve("audio:device=Card,sync=3")
        wait_for(lambda: self.cards.played("front")[:, 0].any(), "sound")
        service.post("all-stop")
        self.write("front.raw", "")
        wait_for(lambda: len(self.cards.played("front")) > 72000, "silence")
        played = self.cards.played("front")[-48000:] >> 8
        self.assertFalse(played[:, :2].any())
        self.assertEqual({packet.status for packet in wire.sync(played[:, 2])}, {0})


harness.main()
