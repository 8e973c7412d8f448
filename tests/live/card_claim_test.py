#!/usr/bin/python3
"""hw: cards that are unplugged, and come back under other numbers."""
import shutil
import time

import numpy

from support import harness, lab, media, venue
from support.harness import SHOWLOCK, wait_for

TONE = "\n- {file: tone.wav, length: 100, loop: true}"
RETRIES = 3.5  # seconds in which a lost card is looked for several times


class Claims(harness.Case):
    def setUp(self):
        super().setUp()
        self.cards = lab.Cards(self)
        self.write("tone.wav", media.wav(media.noise(4800, 6)))
        venue.counting_show(self, "a", 100, tracks=venue.RING + TONE)

    def serve(self, *outputs, rules=""):
        with lab.preloaded(self, "libalsa_cards.so"):
            self.service = venue.Service(self, "--arm-delay", 0, venue=f"idle: a\n{rules}",
                                         *(f"--out={out},buffer=0.2" for out in outputs))

    def troubles(self):
        return [output["trouble"] or "" for output in self.service.get()["outputs"]]

    def lose(self, *numbers):
        self.cards.unplug(*numbers)
        wait_for(lambda: sum("has stopped" in t for t in self.troubles()) == len(numbers), "the loss")

    def wait_for_both(self, sound, laser):
        wait_for(lambda: self.cards.played(sound)[:, 5].any(), "sound on its own card")
        wait_for(lambda: self.cards.played(laser)[:, 0].any(), "the laser's scan on its own card")
        self.assertFalse(self.cards.played(laser)[:, 2:].any())

    def swap(self, sound, laser, models=("Sound", "Laser")):
        """The laser's card comes back first, and gets the number that the sound had."""
        self.cards.plug(0, models[0], "front")
        self.cards.plug(1, models[1], "back")
        self.serve(sound, laser)
        self.wait_for_both("front", "back")
        self.lose(0, 1)
        self.cards.plug(0, models[1], "back")
        time.sleep(RETRIES)
        self.assertFalse(self.cards.played("back")[:, 2:].any())
        self.assertIn("has stopped", self.troubles()[0])
        if "device" in sound:
            self.cards.plug(1, models[0], "front")
        else:  # ALSA's default is whatever has number 0.
            self.cards.plug(1, models[1], "back")
            self.cards.plug(0, models[0], "front")
        self.wait_for_both("front", "back")

    def test_sound_on_the_default_card_never_moves_to_a_lasers(self):
        self.swap("audio:channels=6", "laser-audio:device=Laser")

    def test_cards_of_one_model_keep_their_outputs_when_their_numbers_swap(self):
        self.swap("audio:device=hw:0,0", "laser-audio:device=hw:1,0", ("USB", "USB"))
        self.assertIn("card numbers can change", self.service.said())

    def test_claims_hold_when_the_service_opens_its_outputs_again(self):
        self.swap("audio:device=hw:0,0", "laser-audio:device=hw:1,0")
        shutil.copy(self.folder / "shows/a.show", self.folder / "shows/b.show")
        self.service.wait_to_say("2 shows are ready")
        for socket in "front", "back":
            self.write(f"{socket}.raw", "")
        self.wait_for_both("front", "back")

    def test_sound_follows_its_card_to_another_socket_and_a_laser_does_not(self):
        self.cards.plug(0, "Sound", "front")
        self.cards.plug(1, "Laser", "back")
        self.serve("audio:device=Sound", "laser-audio:device=Laser")
        self.lose(0, 1)
        self.cards.plug(0, "Laser", "left")
        self.cards.plug(1, "Sound", "right")
        wait_for(lambda: self.cards.played("right").any(), "sound")
        wait_for(lambda: "another is in its place" in self.troubles()[1], "the cause")
        self.assertEqual(len(self.cards.played("left")), 0)

    def test_sound_does_not_move_to_a_card_that_is_like_the_lasers(self):
        self.cards.plug(0, "USB", "front")
        self.cards.plug(1, "USB", "back")
        self.serve("audio:device=hw:0,0", "laser-audio:device=hw:1,0")
        self.lose(0, 1)
        self.cards.plug(0, "USB", "left")
        wait_for(lambda: "another is in its place" in self.troubles()[0], "the cause")
        self.assertEqual(len(self.cards.played("left")), 0)

    def test_play_gives_no_sound_to_a_default_card_that_drives_a_laser(self):
        self.cards.plug(0, "Laser", "back")
        with lab.preloaded(self, "libalsa_cards.so"):
            done = self.showlock("play", "shows/a.show", "--to", 1, "--lead-in", 0.3, "--out",
                                 "laser-audio:device=Laser,buffer=0.2")
        played = self.cards.played("back")
        self.assertTrue(played[:, 0].any() and not played[:, 2:].any(), done.stderr)

    def test_a_recording_takes_no_other_card_in_place_of_its_own(self):
        self.cards.plug(0, "Microphone", "a", 2)
        with lab.preloaded(self, "libalsa_cards.so"):
            recorder = lab.Recorder(self, "--in", "audio:device=hw:0,0")
        time.sleep(1)
        self.cards.plug(0, "Other", "b", 2)
        recorder.wait_to_say("has stopped")
        time.sleep(RETRIES)
        self.cards.plug(1, "Microphone", "a", 2)
        recorder.wait_to_say("working again")
        recorder.stop()
        self.showlock("export", "got.show", "-o", "got.wav")
        self.assertEqual(set(numpy.unique(media.read_wav(self.folder / "got.wav"))), {0, ord("a")})

    def test_a_lasers_card_is_dark_while_the_mirrors_travel_after_a_gap(self):
        self.cards.plug(0, "Laser", "back")
        self.write("a.ild", media.ild(media.circle(480)))
        self.write("s.yaml", "tracks: [{file: a.ild, points_per_second: 48000, loop: true, length: 60}]")
        with lab.preloaded(self, "libalsa_cards.so"):
            self.start(SHOWLOCK, "play", "s.yaml", "--arm", "--arm-delay", 0, "--lead-in", 0, "--out",
                       "laser-audio:device=Laser,buffer=0.2")
        for _ in range(2):
            wait_for(lambda: self.cards.played("back")[-4800:, 2].sum(dtype=bool), "light")
            self.write("back.xrun", "")
            wait_for(lambda: not (self.folder / "back.xrun").exists(), "the underrun")
            time.sleep(2)
        played = self.cards.played("back")
        lit = played[:, 2] != 0
        steps = numpy.hypot(*numpy.diff(played[:, :2] / 65536, axis=0).T)
        jumps = numpy.flatnonzero(steps > 400) + 1
        jumps = jumps[jumps > numpy.argmax(lit)]
        self.assertTrue(len(jumps) and lit[jumps[0]:].any())
        for jump in jumps:
            self.assertFalse(lit[jump:jump + 96].any(), jump)


harness.main()
