#!/usr/bin/python3
"""What a service plays, and how it comes back."""
import datetime
import itertools
import os
import shutil
import signal
import socket
import statistics
import time

from support import harness, lab, venue, wire
from support.harness import wait_for
from support.venue import Service, counting_show, frame_of


def clock(unix):
    return datetime.datetime.fromtimestamp(unix, datetime.timezone.utc).strftime("%H:%M:%S")


class Serve(harness.Case):
    def setUp(self):
        super().setUp()
        self.desk = lab.Receiver(self, 5568)
        self.out = "--out", f"sacn:{self.desk.to}"

    def frames(self):
        return [frame_of(p) for p in wire.changes(list(self.desk.packets))]

    def letters(self):
        return "".join(letter for letter, _ in itertools.groupby(f[0] for f in self.frames()))

    def levels(self):
        return wire.sacn(list(self.desk.packets))[-1].levels

    def test_load_play_pause_seek_and_stop(self):
        counting_show(self, "a", 60, "cues: [{name: storm, at: 30}]")
        service = Service(self, *self.out)
        self.assertEqual([service.get()[key] for key in ("state", "show", "position")],
                         ["stopped", None, 0])
        self.assertIn("no show is loaded", service.post("play", 409)["error"])
        self.assertEqual(self.desk.packets, [])
        self.assertEqual(service.post("load", show="a.show")["duration"], 60 * 48000)
        wait_for(lambda: self.frames() == [("a", 0)], "the first frame")
        self.assertEqual(service.post("play")["state"], "playing")
        wait_for(lambda: len(self.frames()) > 8, "playing")
        paused = service.post("pause")
        time.sleep(0.2)
        self.assertEqual(service.get()["position"], paused["position"])
        wait_for(lambda: self.frames()[-1] == ("a", paused["position"] // 1200), "the paused frame")
        for to, position in ((2.5, 120000), ("0:10", 480000), ("storm", 1440000), ("-1", 1392000),
                             ("7smp", 7)):
            self.assertEqual(service.post("seek", to=to)["position"], position)
            wait_for(lambda: self.frames()[-1] == ("a", position // 1200), "the frame sought")
        self.assertIn("past the end", service.post("seek", 400, to=61)["error"])
        self.assertIn("'storm'", service.post("seek", 400, to="strom")["error"])
        self.assertEqual([service.post("stop")[key] for key in ("state", "position")], ["stopped", 0])
        service.stop()
        self.assertTrue(wire.sacn(self.desk.stop())[-1].terminated)

    def test_playlists_and_the_idle_show(self):
        for name in "a", "b", "idle":
            counting_show(self, name, 1)
        service = Service(self, *self.out, venue="idle: idle\nplaylists: {both: [b, a.show]}")
        wait_for(lambda: self.frames().count(("i", 5)) > 1, "the idle show to loop")
        self.assertEqual(service.post("play", show="both")["duration"], 96000)
        service.post("play", show="BOTH")
        wait_for(lambda: self.letters() == "ibai", "the idle show to come back")
        wait_for(lambda: service.get()["starts"] == 3, "three starts")
        service.post("stop")
        time.sleep(0.5)
        self.assertEqual(service.get()["state"], "stopped")
        self.assertEqual(service.post("auto")["by"], "idle")

    def test_lights_hold_fade_or_are_released_at_the_end(self):
        counting_show(self, "a", 0.5)
        for ending in "hold", "fade\nfade: 1", "release":
            self.desk.packets.clear()
            service = Service(self, *self.out, venue=f"at_end: {ending}")
            service.post("play", show="a")
            service.wait(state="stopped")
            time.sleep(1.5)
            packets = wire.sacn(list(self.desk.packets))
            fourth = [p.levels[3] for p in packets]
            self.assertEqual(packets[-1].terminated, ending == "release")
            self.assertEqual(fourth, sorted(fourth, reverse=True))
            self.assertEqual((fourth[-1], len(set(fourth)) > 10),
                             (0, True) if "fade" in ending else (ord("a"), False))
            service.stop()
            time.sleep(0.2)

    def test_levels_and_mutes_reach_the_wire_and_outlast_a_restart(self):
        counting_show(self, "d", 60)
        service = Service(self, *self.out)
        service.post("play", show="d")
        service.post("level", master="lights", value=0.5)
        wait_for(lambda: self.desk.packets and self.levels()[3] == 50, "half")
        service.post("mute", track="lights")
        wait_for(lambda: not any(self.levels()), "zeros")
        self.assertIn("'lights'", service.post("mute", 404, track="light")["error"])
        service.stop()
        service.start()
        status = service.get()
        self.assertEqual((status["state"], status["muted"], status["levels"]["lights"]),
                         ("stopped", ["lights"], 0.5))
        service.post("play", show="d")
        service.post("unmute", track="lights")
        wait_for(lambda: self.levels()[3] == 50, "half again")

    def kill(self, service, stored):
        state = self.folder / "shows" / ".showlock" / "state.json"
        wait_for(lambda: state.exists() and stored in state.read_text(), "the state to reach the disk")
        os.kill(service.pid, signal.SIGKILL)
        service.process.wait()
        time.sleep(0.3)
        self.desk.packets.clear()
        service.start()

    def test_a_killed_service_rejoins_the_schedule_on_its_sample_with_lasers_dark(self):
        counting_show(self, "a", 120, tracks=venue.RING)
        projector, start = lab.Receiver(self, 7255), int(time.time()) + 3
        service = Service(self, *self.out, "--out", f"idn:{projector.to},watch=off", "--arm-delay", 0,
                          venue=f"timezone: UTC\nschedule: [{{play: a, at: '{clock(start)}'}}]")

        def lit():
            return any(m.points["rgb"].any() for m in wire.idn(list(projector.packets)))
        service.post("arm")
        before = service.wait(state="playing", by="schedule")
        wait_for(lit, "light")
        service.wait_to_say("started by the schedule")
        time.sleep(0.2)  # it reaches the log file next
        self.kill(service, "a.show")
        projector.packets.clear()
        after = service.wait(state="playing", by="schedule", lasers="dark")
        for status in before, after:
            self.assertAlmostEqual(status["position"], (status["time"] - start) * 48000, delta=1)
        wait_for(lambda: len(self.frames()) > 40, "frames")
        late = [p.time / 1e9 - start - frame_of(p)[1] / 40 for p in wire.changes(self.desk.packets)]
        self.assertGreater(min(late), -0.001)
        self.assertLess(statistics.median(late), 0.25)
        self.assertTrue(projector.packets and not lit())
        texts = [entry["text"] for entry in service.get("log")["entries"]]
        self.assertIn("a.show: started by the schedule", texts)
        self.assertTrue(any("did not end properly" in text for text in texts))

    def test_a_stop_holds_that_comes_before_a_joined_show_has_begun(self):
        counting_show(self, "a", 200)
        port = lab.free_port()
        self.write("venue.yaml", f"timezone: UTC\ncontrol: {{text: {{listen: '127.0.0.1:{port}'}}}}\n"
                   f"schedule: [{{play: a, at: '{clock(time.time() - 20)}'}}]")
        self.start("timeout", 60, harness.SHOWLOCK, "serve", "--shows", "shows", "--venue", "venue.yaml",
                   "--listen", f"127.0.0.1:{lab.free_port()}", *self.out)
        limit = time.monotonic() + 30
        with socket.socket() as desk:
            while desk.connect_ex(("127.0.0.1", port)) and time.monotonic() < limit:
                time.sleep(0.001)
            desk.settimeout(30)
            replies = desk.makefile()
            desk.sendall(b"stop\n")
            self.assertRegex(replies.readline(), "^OK stopped")
            time.sleep(1)
            desk.sendall(b"status\n")
            self.assertRegex(replies.readline(), "^OK stopped")

    def test_a_crash_undoes_no_order(self):
        counting_show(self, "a", 200)
        counting_show(self, "b", 200)
        service = Service(self, *self.out, "--arm-delay", 0, venue="timezone: UTC\narm_at_start: true\n"
                          f"schedule: [{{play: a, at: '{clock(time.time() - 20)}'}}]")
        service.wait(show="a.show", state="playing", lasers="armed")
        service.post("stop")
        self.kill(service, '"stopped": true')
        self.assertEqual([service.get()[key] for key in ("state", "lasers")], ["stopped", "armed"])
        service.post("blackout")
        before = service.post("play", show="b")
        self.kill(service, "b.show")
        after = service.wait(show="b.show", state="playing", lasers="dark")
        self.assertAlmostEqual(after["position"], (after["time"] - before["time"]) * 48000, delta=2)
        self.assertGreater(service.post("auto")["position"], 20 * 48000)
        service.post("arm")
        service.stop()
        self.write("shows/.showlock/state.json", "")
        service.start()
        self.assertEqual(service.get()["lasers"], "dark")

    def test_a_bad_reload_changes_nothing_and_a_good_one_plays_on(self):
        # Looking for a card would load libpulse, whose own atomics ThreadSanitizer cannot see.
        self.env["ALSA_CONFIG_PATH"] = str(self.write("alsa.conf", "pcm.default { type hw card 31 }"))
        counting_show(self, "a", 100)
        outputs = f"outputs:\n- sacn:{self.desk.to}\n"
        service = Service(self, venue=outputs)
        before = service.post("play", show="a")
        service.post("arm")
        for text, phrase in (("idle: gone", "line 3: there is no show"), ("idel: a", "'idle'"),
                             ("- sacn:to=127.0.0.1,max_rate=x", "line 3"), ("- [", "YAML"),
                             ("- sacn:to=127.0.0.1,tracks=b", "'b'"), ("timezone: UTC", "restart")):
            self.write("venue.yaml", outputs + text)
            self.assertIn(phrase, service.post("reload", 409)["error"])
        self.write("venue.yaml", outputs + "schedule: [{play: a, at: '12:00', dates: 2099-01-01}]\n"
                                           "idle: a")
        os.kill(service.pid, signal.SIGHUP)
        wait_for(lambda: service.get("schedule")["idle"] == "a", "the reload")
        self.assertFalse(any(p.terminated for p in wire.sacn(list(self.desk.packets))))
        self.assertNotEqual(service.get()["lasers"], "dark")

        other = lab.Receiver(self, 5568)
        for output, phrase in (("otp:iface=nothing9", "no interface"),
                               ("audio:device=nothing9", "no sound card"),
                               (f"aux:listen=127.0.0.1:{service.port}", "in use")):
            self.write("venue.yaml", outputs + f"- {output}")
            self.assertIn(phrase, service.post("reload")["outputs"][1]["trouble"])
        self.write("venue.yaml", outputs + f"- sacn:{other.to}")
        after = service.post("reload")
        self.assertEqual((after["state"], len(after["outputs"])), ("playing", 2))
        self.assertNotEqual(after["lasers"], "dark")
        self.assertAlmostEqual(after["position"], (after["time"] - before["time"]) * 48000, delta=3)
        wait_for(lambda: len(other.packets) > 5, "the new output")
        self.write("venue.yaml", outputs + f"- idn:{other.to},watch=off")
        self.assertEqual(service.post("reload")["lasers"], "dark")
        service.wait_to_say("the outputs have changed, so lasers are dark")
        self.assertFalse(any(p.terminated for p in wire.sacn(list(self.desk.packets))))
        service.stop()

    def test_the_folder_is_watched_and_nothing_leads_out_of_it(self):
        counting_show(self, "a", 30)
        shutil.move(self.folder / "shows" / "a.show", self.folder / "outside.show")
        service = Service(self, *self.out)
        self.assertEqual(service.get("shows"), {"shows": []})
        (self.folder / "shows" / "link.show").symlink_to("../outside.show")
        self.write("shows/junk.show", "junk")
        wait_for(lambda: len(service.get("shows")["shows"]) == 2, "the new files")
        self.assertIn("leads out", service.post("load", 409, show="link.show")["error"])
        self.assertIn("junk.show", service.post("load", 409, show="junk.show")["error"])
        for name in "../outside.show", str(self.folder / "outside.show"), "../shows/../outside":
            service.post("load", 404, show=name)
        shutil.copy(self.folder / "outside.show", self.folder / "shows" / "new.show")
        self.assertEqual(service.post("play", show="new")["state"], "playing")
        wait_for(lambda: len(self.frames()) > 3, "the new show")
        service.stop()

    def test_a_show_that_is_away_keeps_its_mute_and_stops_no_other(self):
        counting_show(self, "a", 30, tracks=venue.RING)
        counting_show(self, "b", 30)
        service = Service(self, *self.out, "--out", "idn:to=127.0.0.1:9,watch=off,tracks=ring")
        service.post("mute", track="ring")
        (self.folder / "shows" / "a.show").unlink()
        self.kill(service, '"ring"')
        self.assertEqual(service.post("play", show="b")["muted"], ["ring"])

    def before_a_start(self, lead, act, rules=""):
        """Calls `act` with a service so long before its schedule starts the show 'a', and gives the
        service and the result. If this machine stalls past the start, that is tried again."""
        for _ in range(5):
            start = int(time.time() + lead) + 3
            service = Service(self, *self.out, venue=f"{rules}\ntimezone: UTC\n"
                              f"schedule: [{{play: a, at: '{clock(start)}'}}]\n")
            time.sleep(max(start - lead - time.time(), 0))
            result = act(service)
            if time.time() < start:
                return service, result
            service.stop()
        self.fail("this machine was never in time")

    def test_an_order_just_before_a_scheduled_start_does_not_cancel_it(self):
        counting_show(self, "a", 100)
        counting_show(self, "b", 100)
        service, _ = self.before_a_start(0.12, lambda service: service.post("play", show="b"))
        service.wait(show="a.show", by="schedule")
        service.wait_to_say("a.show: ")
        self.write("venue.yaml", "timezone: UTC\nplaylists: {new: [b]}")
        self.assertEqual(service.post("reload")["state"], "playing")

    def test_no_reload_reopens_the_outputs_just_before_a_scheduled_start(self):
        def reload(service):
            path = self.folder / "venue.yaml"
            path.write_text(path.read_text() + "outputs: ['sacn:to=127.0.0.1:9']")
            return service.request("POST", "/api/v1/reload")
        counting_show(self, "a", 100)
        _, (status, reply) = self.before_a_start(2.5, reload)
        self.assertEqual((status, b"a is about to start" in reply), (409, True))

    def test_a_new_file_does_not_disturb_a_scheduled_start(self):
        def copy(service):
            shutil.copy(self.folder / "shows/a.show", self.folder / f"shows/{next(lab.NUMBERS)}.show")
        counting_show(self, "a", 100)
        service, _ = self.before_a_start(4.9, copy)
        service.wait_to_say("by the schedule")
        service.wait_to_say("2 shows are ready")
        self.assertFalse(any(p.terminated for p in wire.sacn(list(self.desk.packets))))

    def test_resume_schedule_rejoins_the_schedule_but_no_order(self):
        counting_show(self, "a", 200)
        counting_show(self, "b", 200)
        service = Service(self, *self.out, venue="timezone: UTC\nresume: schedule\n"
                          f"schedule: [{{play: a, at: '{clock(time.time() - 20)}'}}]")
        service.wait(show="a.show", state="playing")
        self.kill(service, "a.show")
        service.wait(show="a.show", state="playing")
        service.post("play", show="b")
        self.kill(service, "b.show")
        time.sleep(1)
        self.assertEqual((service.get()["state"], self.letters()), ("stopped", ""))

    def test_the_watchdog_starves_while_a_sending_thread_is_stuck(self):
        counting_show(self, "a", 100)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            self.env["NOTIFY_SOCKET"] = str(self.folder / "notify")
            manager.bind(self.env["NOTIFY_SOCKET"])
            manager.settimeout(2)

            def is_fed():
                try:
                    return manager.recv(99) == b"WATCHDOG=1"
                except TimeoutError:
                    return None
            with lab.preloaded(self, "libmishaps.so"):
                Service(self, *self.out, venue="idle: a")
            wait_for(is_fed, "a sign of life")
            jam = self.write("jam", "")
            wait_for(lambda: is_fed() is None, "silence", 25)
            jam.unlink()
            wait_for(is_fed, "signs of life again")

    def test_systemd_hears_that_it_is_ready_and_alive(self):
        counting_show(self, "a", 1)
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            self.env["NOTIFY_SOCKET"] = str(self.folder / "notify")
            manager.bind(self.env["NOTIFY_SOCKET"])
            manager.settimeout(30)
            service = Service(self, *self.out, "--arm-delay", 0)
            self.assertEqual([manager.recv(99) for _ in range(3)], [b"READY=1"] + [b"WATCHDOG=1"] * 2)
        service.post("arm")
        os.kill(service.pid, signal.SIGUSR1)
        service.wait(lasers="dark")


harness.main()
