#!/usr/bin/python3
"""Cues that wait and loop until a go, and commands in the schedule."""
import os
import pty
import signal
import time

from support import harness, lab, venue, wire
from support.harness import SHOWLOCK, wait_for
from support.venue import Service, counting_show

CUES = """cues:
- {name: top, at: 0.5}
- {name: hold, at: 1, do: loop top}
- {name: gate, at: 1.5, do: wait}"""


def clock(unix):
    return time.strftime("%H:%M:%S", time.gmtime(unix))


class Cues(harness.Case):
    def setUp(self):
        super().setUp()
        counting_show(self, "a", 2, CUES)
        self.desk = lab.Receiver(self, 5568)

    def frames(self):
        return [venue.frame_of(p)[1] for p in wire.changes(list(self.desk.packets))]

    def wait_for_the_loop(self):
        self.desk.packets.clear()
        wait_for(lambda: sum(b < a for a, b in zip(self.frames(), self.frames()[1:])) > 2, "the loop")
        self.assertLess(max(self.frames()), 40)

    def wait_at_the_gate(self):
        wait_for(lambda: self.frames()[-1:] == [60], "the gate")
        time.sleep(0.7)
        self.assertEqual(self.frames()[-1], 60)

    def test_play_loops_and_waits_until_g(self):
        ours, theirs = pty.openpty()
        player = self.start("setsid", "-wc", SHOWLOCK, "play", "shows/a.show", "--lead-in", 0, "--out",
                            f"sacn:{self.desk.to}", stdin=theirs)
        self.wait_for_the_loop()
        os.write(ours, b"g")
        self.wait_at_the_gate()
        os.write(ours, b"g")
        self.finish(player)
        self.assertEqual(self.frames()[-1], 79)

    def test_a_service_keeps_its_place_through_triggers_and_crashes(self):
        service = Service(self, "--out", f"sacn:{self.desk.to}", venue=f"""
            timezone: UTC
            schedule: [{{play: a, at: '{clock(time.time() + 3)}'}}]""")

        def crash():
            os.kill(service.pid, signal.SIGKILL)
            service.process.wait()
            self.desk.packets.clear()
            service.start()
        self.wait_for_the_loop()
        time.sleep(1)
        crash()
        self.wait_for_the_loop()
        self.assertEqual(service.get()["held_by"], "hold")
        service.post("go")
        self.wait_at_the_gate()
        crash()
        self.wait_at_the_gate()
        status = service.post("play", show="a")
        self.assertEqual((status["state"], status["held_by"], status["position"]),
                         ("paused", "gate", 72000))
        service.post("go")
        service.wait(state="stopped", held_by=None)
        self.assertEqual(service.post("go")["state"], "stopped")

    def test_the_schedule_neither_cuts_off_nor_passes_a_cue_that_waits(self):
        counting_show(self, "walk", 100, "cues: [{name: gate, at: 0.5, do: wait}]")
        at = int(time.time()) + 4
        service = Service(self, venue=f"""
            timezone: UTC
            schedule:
            - {{play: walk, at: '{clock(at)}'}}
            - {{play: a, at: '{clock(at + 2)}', until: '{clock(at + 600)}', loop: true}}""")
        service.wait(show="walk.show", held_by="gate")
        time.sleep(3)
        service.post("go")
        self.assertEqual([service.post("auto")[key] for key in ("show", "state")],
                         ["walk.show", "playing"])
        time.sleep(1)
        self.assertIsNone(service.get()["held_by"])
        service.post("seek", to=99.5)
        service.wait(show="a.show", held_by="hold")
        self.assertNotIn("joined at", service.said())

    def test_a_rendering_plays_straight_through_and_says_so(self):
        packets = self.render("shows/a.show", "--out", "sacn")
        self.assertEqual([venue.frame_of(p)[1] for p in wire.changes(packets)], [*range(80)])
        self.assertIn("straight through", self.said)
        self.assertIn("hold  do: loop top", self.showlock("info", "shows/a.show").stdout)

    def test_a_bad_action_is_refused(self):
        for action, phrase in (("loop tpo", "no cue is named 'tpo'"), ("loop gate", "at least 0.1 s"),
                               ("loop hold", "at least 0.1 s"), ("puase", "'wait', 'loop CUE' or a"),
                               ("wait}\n- {name: b, at: 1, do: loop top", "list it before")):
            self.write("s.yaml", "tracks: [{file: lights.fseq}]\n" + CUES.replace("loop top", action))
            self.refuses(["build", "s.yaml", "-o", "b.show"], "s.yaml: line ", phrase)


class Commands(harness.Case):
    def setUp(self):
        super().setUp()
        counting_show(self, "a", 100, tracks=venue.RING)

    def serve(self, *entries):
        """Each is given so many seconds after a start that leaves time for the service to come up."""
        self.began = int(time.time()) + 5
        lines = "".join(f"- {{at: '{clock(self.began + after)}', {text}}}\n" for after, text in entries)
        return Service(self, "--arm-delay", 0, venue=f"timezone: UTC\nschedule:\n{lines}")

    def test_each_is_given_once_in_order_and_none_from_before_the_start(self):
        service = self.serve((-20, "do: mute ring"), (0, "do: level sound 60%"), (0, "do: load a"),
                             (0, "do: seek 5"), (1, "do: schedule off"), (1, "do: play"),
                             (2, "do: schedule on"), (2, "do: level lights 0"), (3, "do: reload"))
        service.wait_to_say("reload, from the schedule")
        time.sleep(0.5)
        status = service.get()
        self.assertEqual([status[key] for key in ("state", "position", "muted", "schedule")],
                         ["paused", 240000, [], True])
        self.assertEqual(status["levels"], {"lights": 0, "lasers": 1, "sound": 0.6})
        self.assertEqual(service.said().count("seek 5, from the schedule"), 1)
        self.assertIn("play, from the schedule, is passed over: the schedule is off", service.said())

    def test_the_schedule_arms_nothing_that_a_person_has_disarmed(self):
        arm = "do: arm, may_arm: true"
        service = self.serve((0, "do: disarm"), (1, arm), (6, "do: disarm"), (7, arm))
        service.wait(lasers="armed")
        service.post("blackout")
        service.wait_to_say("only a person can arm them")
        self.assertEqual(service.get()["lasers"], "dark")

    def test_the_schedule_resets_only_its_own_all_stop(self):
        service = self.serve((0, "do: all-stop"), (1, "do: reset"), (2, "do: stop"), (2, "play: a"),
                             (7, "do: reset"))
        service.wait_to_say("starts a show at the same time")
        service.wait(state="playing")
        service.post("all-stop")
        service.wait_to_say("only a person can reset it")
        self.assertTrue(service.get()["all_stop"])

    def test_a_clock_that_steps_back_repeats_none(self):
        with lab.preloaded(self, "libmishaps.so"):
            service = self.serve((0, "do: level sound 0"))
        service.wait(levels={"lights": 1, "lasers": 1, "sound": 0})
        service.post("level", master="sound", value=1)
        self.write("step", bytes(100000 - 12))
        time.sleep(self.began + 13.5 - time.time())
        self.assertEqual(service.get()["levels"]["sound"], 1)

    def test_they_are_listed_and_checked(self):
        self.write("v.yaml", """
            timezone: UTC
            schedule:
            - {do: stop, at: "22:00"}
            - {play: a, at: "21:00"}
            - {do: level sound 60%, at: "20:00", every: 2h, until: "22:00"}""")
        self.assertEqual([line[15:20] + line[29:] for line in self.showlock(
            "schedule", "v.yaml", "2027-01-01").stdout.splitlines()],
            ["20:00  do: level sound 60%", "21:00  a", "22:00  do: stop", "22:00  do: level sound 60%"])
        for entry, phrase in (("do: arm", "may_arm: true"), ("do: stop, may_arm: true", "goes with"),
                              ("do: stpo", "'stop'"), ("do: stop, play: a", "neither"),
                              ("do: play b", "no show 'b'"), ("do: level sound 7", "level")):
            self.write("v.yaml", f"schedule: [{{{entry}, at: '20:00'}}]")
            self.refuses(["schedule", "v.yaml", "--shows", "shows"], "v.yaml: line 1", phrase)


harness.main()
