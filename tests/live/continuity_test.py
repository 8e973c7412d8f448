#!/usr/bin/python3
"""Files, settings and devices come and go, and the outputs that they do not concern play on.
SEED=N takes another way through the random test."""
import os
import random
import shutil
import time

from support import harness, lab, media, venue, wire
from support.harness import wait_for
from support.venue import OPEN, PAUSED, SAFE, SHUT, Service, counting_show, wet_show

TONE = "- {file: tone.wav, length: %d, loop: true, channel: %d}"


def clock(unix):
    return time.strftime("%H:%M:%S", time.gmtime(unix))


class Continuity(harness.Case):
    def setUp(self):
        super().setUp()
        self.desk, self.projector = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
        self.write("tone.wav", media.wav(media.noise(4800, 2)))

    def put(self, source, name):
        shutil.copy(self.folder / source, self.folder / "new")
        (self.folder / "new").rename(self.folder / "shows" / name)

    def names(self, service):
        return {show["name"] for show in service.get("shows")["shows"] if not show["trouble"]}

    def assert_unbroken(self, numbers, modulus):
        self.assertGreater(len(numbers), 3)
        self.assertSame(numbers, [(numbers[0] + n) % modulus for n in range(len(numbers))])

    def assert_streams_are_whole(self):
        packets = wire.sacn(list(self.desk.packets))
        self.assertFalse(any(p.terminated for p in packets))
        for universe in {p.universe for p in packets}:
            self.assert_unbroken([p.sequence for p in packets if p.universe == universe], 256)
        messages = wire.idn(list(self.projector.packets))
        self.assertNotIn(0x44, [m.command for m in messages])
        self.assert_unbroken([m.sequence for m in messages], 65536)


class Files(Continuity):
    def test_a_scheduled_loop_plays_through_copies_and_reloads(self):
        counting_show(self, "a", 100, tracks=venue.RING)
        rules = (f"timezone: UTC\narm_at_start: true\narm_delay: 0\nschedule: [{{play: a, loop: true, "
                 f"at: '{clock(time.time() - 5)}', until: '{clock(time.time() + 600)}'}}]\n"
                 f"outputs:\n- sacn:{self.desk.to}\n- idn:{self.projector.to},watch=off\n")
        service = Service(self, venue=rules)
        wait_for(self.projector.is_lit, "light")
        self.put("shows/a.show", "b.show")
        wait_for(lambda: "b.show" in self.names(service), "the new show")
        self.write("venue.yaml", rules + f"- artnet:{lab.Receiver(self, 6454).to}")
        service.post("reload")
        (self.folder / "shows/b.show").unlink()
        wait_for(lambda: "b.show" not in self.names(service), "its removal")
        self.write("venue.yaml", rules)
        status = service.post("reload")
        self.assertEqual((status["starts"], status["lasers"], status["by"]), (1, "armed", "schedule"))
        frames = [venue.frame_of(p)[1] for p in wire.changes(list(self.desk.packets))]
        self.assertEqual(frames, sorted(frames))
        self.assert_streams_are_whole()

    def test_a_show_plays_to_its_end_when_its_file_is_replaced_or_removed(self):
        for name in "ab":
            counting_show(self, name, 100)
        service = Service(self, "--out", f"sacn:{self.desk.to}")

        def letters():
            self.desk.packets.clear()
            wait_for(lambda: len(self.desk.packets) > 60, "more than a chunk")
            return {venue.frame_of(p)[0] for p in wire.sacn(list(self.desk.packets))[20:]}
        service.post("play", show="a")
        self.put("shows/b.show", "a.show")
        self.assertEqual(letters(), {"a"})
        service.post("stop")
        service.post("load", show="b")
        service.post("load", show="a")
        counting_show(self, "c", 50)
        self.put("shows/c.show", "a.show")
        wait_for(lambda: service.get("shows")["shows"][0]["duration"] == 50 * 48000, "the new file")
        service.post("play")
        (self.folder / "shows/a.show").unlink()
        self.assertEqual(letters(), {"c"})
        service.post("play", 404, show="a")

    def test_an_output_that_lags_joins_after_a_change_of_show(self):
        for name in "ab":
            counting_show(self, name, 100)
        service = Service(self, venue="outputs: []")
        for name in "ab":
            service.post("play", show=name)
        time.sleep(2.5)
        self.write("venue.yaml", f"outputs: ['sacn:{self.desk.to},latency=-4']")
        service.post("reload")
        wait_for(lambda: wire.sacn(list(self.desk.packets)), "the output")
        self.assertEqual(venue.frame_of(wire.sacn(list(self.desk.packets))[0])[0], "b")
        service.stop()

    def test_a_file_at_another_rate_is_a_fault_of_its_own(self):
        counting_show(self, "a", 100)
        service = Service(self, venue="idle: a")
        self.showlock("import", "lights.fseq", "--rate", 96000, "-o", "fast.show")
        self.put("shows/a.show", "b.show")
        self.put("fast.show", "a.show")
        service.wait_to_say("a.show: it runs at 96000 Hz")
        service.post("play", show="b")
        (self.folder / "shows/b.show").unlink()
        service.post("stop")
        service.wait(rate=96000)

    def test_what_a_show_sends_does_not_depend_on_the_rest_of_the_folder(self):
        wet_show(self, "extra", 3, f"{venue.RING}\n- {{name: rear, file: ring.ild}}\n{TONE % (3, 5)}")
        (self.folder / "shows/extra.show").rename(self.folder / "extra.show")
        counting_show(self, "sound", 10, tracks=f"{venue.RING}\n{TONE % (10, 1)}")
        counting_show(self, "mute", 10)

        def layouts(show):
            dmx, laser, sound = (lab.Receiver(self, port) for port in (7255, 7255, 17220))
            service = Service(self, f"--out=idn-dmx:{dmx.to},watch=off",
                              f"--out=idn:{laser.to},watch=off",
                              f"--out=avtp:{sound.to},format=aaf")
            service.post("play", show=show)
            wait_for(lambda: len(dmx.packets) > 30, "the show")
            service.stop()
            routes = [{(p.data[6] & 63, p.data[14]) for p in receiver.stop()
                       if len(p.data) > 16 and p.data[6] & 0x40 and p.data[13] & 1}
                      for receiver in ((dmx, laser) if show == "sound" else (dmx,))]
            return routes, {len(p.data) for p in sound.stop()[-2000:]}
        alone = [layouts(show) for show in ("sound", "mute")]
        self.assertEqual([routes[0] for routes, _ in alone], [{(0, 0)}] * 2)
        self.assertEqual([sizes for _, sizes in alone], [{28 + 24 * 4}, {28 + 24}])
        self.put("extra.show", "extra.show")
        self.assertEqual([layouts(show) for show in ("sound", "mute")], alone)

    def test_a_folder_of_many_shows_is_read_again_without_more_descriptors(self):
        counting_show(self, "a", 1)
        for number in range(300):
            self.put("shows/a.show", f"{number}.show")
        service = Service(self)
        before = len(os.listdir(f"/proc/{service.pid}/fd"))
        self.put("shows/a.show", "z.show")
        service.post("play", show="z")
        service.post("reload")
        self.assertLess(len(os.listdir(f"/proc/{service.pid}/fd")), before + 10)


class Random(Continuity):
    """The model is what was last ordered. Order on the wire stands in for time: once the valves have
    been seen at their level, no packet may leave it until the next order that allows that."""

    def setUp(self):
        super().setUp()
        self.chance = random.Random(int(os.environ.get("SEED", 1)))
        self.cards, self.spare = lab.Cards(self), lab.Receiver(self, 6454)
        wet_show(self, "wet", 900, venue.RING)
        counting_show(self, "dry", 900, tracks=f"{venue.RING}\n{TONE % (2, 1)}")
        for name in "wet", "dry":
            shutil.copy(self.folder / f"shows/{name}.show", self.folder)
        self.files = {"wet": "wet", "dry": "dry"}  # what each name holds now
        self.loaded, self.state, self.latched = None, "stopped", False
        self.since = 0
        with lab.preloaded(self, "libalsa_cards.so"):
            self.service = Service(self, venue=self.rules())

    def rules(self):
        taken = self.chance.sample(
            [f"artnet:{self.spare.to}", f"otp:{self.spare.to}", "audio:device=Card,buffer=0.2",
             "audio:device=Other", "sacn:iface=nothing9", f"idn:{self.spare.to},watch=off"], 3)
        outputs = [f"sacn:{self.desk.to},master=off", f"idn:{self.projector.to},watch=off", *taken]
        self.chance.shuffle(outputs)
        return (f"{SAFE}at_end: {self.chance.choice(['hold', 'fade', 'zero'])}\narm_delay: 0\noutputs:\n"
                + "".join(f"- {output}\n" for output in outputs))

    def command(self):
        verb = self.chance.choice(["play"] * 5 + ["pause", "reset"] * 3 + ["load", "resume", "stop",
                                                                           "all-stop", "seek"])
        name = self.chance.choice(["wet", *sorted(self.files)])
        if verb in ("play", "load"):
            self.service.post("stop")
            refused = verb == "play" and self.latched
            self.service.post(verb, 409 if refused else 200, show=name)
            self.loaded = self.loaded if refused else self.files[name]
            self.state = "playing" if verb == "play" and not refused else "stopped"
        elif verb == "resume" and self.state == "paused":
            self.state = self.service.post("play") and "playing"
        elif verb == "seek" and self.state != "stopped":
            self.service.post("seek", to=self.chance.randrange(500))
        elif verb in ("pause", "stop", "all-stop", "reset"):
            self.service.post(verb)
            self.latched = {"all-stop": True, "reset": False}.get(verb, self.latched)
            self.state = ("paused" if verb == "pause" and self.state != "stopped"
                          else self.state if verb == "reset" else "stopped")

    def change_a_file(self):
        name, content = self.chance.choice("pqr"), self.chance.choice(["wet", "dry", "junk", None])
        self.files.pop(name, None)
        if content in ("wet", "dry"):
            self.put(f"{content}.show", f"{name}.show")
            self.files[name] = content
        elif content:
            self.put("tone.wav", f"{name}.show")
        else:
            (self.folder / f"shows/{name}.show").unlink(missing_ok=True)

    def reload(self):
        is_right = self.chance.random() < 0.8
        self.write("venue.yaml", self.rules() + ("" if is_right else "- ["))
        self.service.post("reload", 200 if is_right else 409)

    def replug(self):
        if (self.folder / "card0").exists():
            self.cards.unplug(0)
        else:
            self.cards.plug(0, "Card", "front", 2, self.chance.choice(["", "", "hangs", "aborts"]))

    def allowed(self):
        return {"playing": OPEN, "paused": PAUSED}.get(self.state,
                                                       SHUT) if self.loaded == "wet" else SHUT

    def test_no_valve_opens_when_it_must_be_shut_and_no_stream_breaks(self):
        seen = []
        for step in range(150):
            action = self.chance.choice([self.command] * 4 + [self.change_a_file, self.reload,
                                                              self.replug])
            before = self.allowed()
            action()
            wanted = self.allowed()
            if wanted != SHUT:  # it may have been stopped on the way, and that is still to be seen
                time.sleep(0.2)
            wait_for(lambda: venue.valves(self.desk.packets[-60:])[-1:] == [wanted],
                     f"{wanted} in step {step}")
            levels = venue.valves(self.desk.packets)
            fresh, self.since = levels[self.since:], len(levels)
            self.assertLessEqual(set(fresh), {SHUT, before, wanted}, step)
            if wanted == SHUT and SHUT in fresh:
                self.assertEqual(set(fresh[fresh.index(SHUT):]), {SHUT}, step)
            seen.append(wanted)
            time.sleep(self.chance.choice([0, 0.05, 0.3]))
        self.assertEqual(set(seen), {SHUT, PAUSED, OPEN})
        self.assert_streams_are_whole()
        self.service.stop()


harness.main()
