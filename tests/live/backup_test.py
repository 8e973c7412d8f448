#!/usr/bin/python3
"""A main machine and its backup, on a real mosquitto."""
import json
import os
import signal
import socket
import subprocess
import time

import numpy

from support import harness, lab, media, ptp, venue, wire
from support.harness import SHOWLOCK, wait_for
from support.venue import OPEN, SAFE, SHUT, Service, counting_show, wet_show

ZONES = "zones: {jets: {}, music: {}}\n"
TICKS = "cues:\n" + "".join(f"- {{name: c{n}, at: {n / 4}, text: '{n}'}}\n" for n in range(1, 400))


def place(zone):
    """When its show was at its start, or else where it stands."""
    playing = zone["state"] == "playing"
    return zone["time"] - zone["position"] / 48000 if playing else zone["position"]


class Machine(Service):
    def __init__(self, case, role, more=""):
        self.nodes, self.laser = lab.Receiver(case, 6454), lab.Receiver(case, 7255)
        self.link = lab.Link(case, case.broker_port)
        super().__init__(case, "--arm-delay", 0, name=role, venue=f"""{ZONES}{SAFE}{more}
group: mqtt://127.0.0.1:{self.link.port}/fountain,role={role}
outputs: ['artnet:{self.nodes.to}', 'idn:{self.laser.to},watch=off', 'text:{case.plc.to}']""")

    def group_is(self, **wanted):
        wait_for(lambda: wanted.items() <= self.get()["group"].items(), wanted)

    def sends(self, levels):
        self.nodes.packets.clear()
        wait_for(lambda: venue.valves(self.nodes.packets)[-1:] == [levels], f"the valves at {levels}")

    def is_silent(self, seconds=1.5):
        for receiver in self.nodes, self.laser:
            receiver.packets.clear()
        time.sleep(seconds)
        return not self.nodes.packets and not wire.idn(self.laser.packets)


class Pair(harness.Case):
    def setUp(self):
        super().setUp()
        lab.need("mosquitto")
        wet_show(self, "wet", 100, f"{venue.RING}\n{TICKS}")
        counting_show(self, "dry", 100)
        self.broker_port, self.plc = lab.free_port(), lab.Receiver(self, 23)
        self.start_broker()

    def start_broker(self):
        self.write("broker.conf",
                   f"user root\nlistener {self.broker_port} 127.0.0.1\nallow_anonymous true\n")
        self.broker = self.start("mosquitto", "-c", "broker.conf", stderr=subprocess.DEVNULL)

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.broker_port)) == 0
        wait_for(listens, "the broker")

    def serve(self, more=""):
        self.main, self.backup = self.both = Machine(self, "main", more), Machine(self, "backup", more)
        self.settle()

    def settle(self):
        self.main.group_is(state="in step", sending=True, trouble=None)
        self.backup.group_is(state="in step", sending=False, trouble=None)

    def play(self):
        for machine in self.both:
            machine.post("arm")
        self.main.post("play", show="wet")
        self.agree("jets", state="playing")
        self.main.sends(OPEN)

    def agree(self, zone, **wanted):
        def apart():
            first, second = (place(machine.wait_in(zone, **wanted)) for machine in self.both)
            return abs(first - second)
        wait_for(lambda: apart() < 0.002, f"one place in {zone}")

    def test_commands_to_either_land_on_both_and_a_stop_stops(self):
        self.serve()
        self.play()
        self.assertTrue(self.backup.is_silent())
        self.backup.post("play", show="dry", zone="music")
        self.agree("music", state="playing", show="dry.show")
        self.backup.post("pause")
        self.agree("jets", state="paused")
        self.main.post("level", master="sound", value=0.25, zone="music")
        self.agree("music", levels={"lights": 1, "lasers": 1, "sound": 0.25})
        self.backup.post("play")
        self.main.sends(OPEN)
        self.main.post("stop")
        self.agree("jets", state="stopped")
        self.main.sends(SHUT)
        self.assertTrue(self.backup.is_silent(3))
        self.agree("music", state="playing")

    def test_darkness_spreads_and_arming_does_not(self):
        self.serve()
        self.main.post("arm")
        time.sleep(1)
        self.assertEqual([machine.get()["lasers"] for machine in self.both], ["armed", "dark"])
        self.backup.post("blackout")
        self.main.wait(lasers="dark")
        for giver, other in self.both, self.both[::-1]:
            self.play()
            giver.post("all-stop")
            other.wait(all_stop=True, state="stopped", lasers="dark")
            self.main.sends(SHUT)
            other.post("reset")
            giver.wait(all_stop=False)

    def test_the_backup_covers_a_power_cut_and_hands_back(self):
        self.serve()
        self.play()
        self.main.kill()
        self.backup.sends(OPEN)
        wait_for(self.backup.laser.is_lit, "the backup's lasers")
        self.backup.group_is(state="gone", sending=True)
        self.assertEqual(self.backup.metric("group_ok"), 0)
        wait_for(lambda: len(self.plc.packets) > 12, "more cues")
        self.backup.post("play", show="dry", zone="music")
        self.main.start()
        self.settle()
        for zone in "jets", "music":
            self.agree(zone, state="playing")
        self.main.sends(OPEN)
        self.assertTrue(self.backup.is_silent())
        cues = [int(p.data) for p in self.plc.packets]
        self.assertEqual(cues, sorted(set(cues)))

    def test_a_main_that_comes_back_does_not_resume_what_was_stopped_meanwhile(self):
        self.serve()
        self.play()
        self.main.kill()
        self.backup.sends(OPEN)
        self.backup.post("stop")
        self.backup.sends(SHUT)
        self.main.nodes.packets.clear()
        self.main.start()
        self.settle()
        time.sleep(1.5)
        self.assertEqual(set(venue.valves(self.main.nodes.packets)), {SHUT})

    def test_a_backup_that_loses_its_power_rejoins_in_silence(self):
        self.serve()
        self.play()
        self.backup.kill()
        self.main.group_is(state="gone", trouble="the backup machine is not heard")
        self.main.post("seek", to=30)
        self.backup.start()
        self.settle()
        self.agree("jets", state="playing")
        self.assertEqual(self.backup.nodes.packets, [])
        self.main.stop()
        self.backup.sends(OPEN)
        self.assertFalse(self.backup.laser.is_lit())

    def test_without_the_broker_the_main_plays_on_and_the_backup_stays_silent(self):
        self.serve()
        self.play()
        self.broker.kill()
        for machine in self.both:
            machine.wait_to_say("the broker does not answer")
        self.assertTrue(self.backup.is_silent(3) and self.main.laser.is_lit())
        self.main.post("stop")
        self.main.sends(SHUT)
        self.start_broker()
        self.settle()
        self.agree("jets", state="stopped")
        self.assertEqual(self.backup.nodes.packets, [])

    def test_a_backup_that_covers_and_then_loses_the_broker_keeps_its_lasers_dark(self):
        self.serve()
        self.play()
        self.main.kill()
        wait_for(self.backup.laser.is_lit, "the backup's lasers")
        self.backup.link.up.clear()
        self.backup.laser.wait_for_darkness()
        self.backup.sends(OPEN)

    def test_what_the_partner_has_not_heard_outlasts_a_restart_and_idle_commands(self):
        self.serve()
        self.play()
        self.broker.kill()
        self.main.post("stop")
        self.main.post("level", master="lasers", value=0)
        time.sleep(0.5)
        self.main.kill()
        self.main.start()
        for verb, values in (("go", {}), ("play", {"show": "wet"}), ("schedule", {"on": False}),
                             ("level", {"master": "sound", "value": 0.5})):
            self.backup.post(verb, **values)
        self.start_broker()
        self.settle()
        self.agree("jets", state="stopped", levels={"lights": 1, "lasers": 0, "sound": 0.5})
        self.main.wait(schedule=False)

    def test_a_blackout_reaches_a_main_that_was_off_and_none_shines_before_it_can_tell(self):
        self.serve("arm_at_start: true")
        self.play()
        self.main.kill()
        self.backup.post("blackout")
        time.sleep(0.5)
        self.backup.kill()
        self.broker.kill()
        self.main.laser.packets.clear()
        self.main.start()
        self.main.sends(OPEN)
        self.main.wait_to_say("lasers are dark")
        self.assertFalse(any(wire.lit(m.points).any() for m in wire.idn(list(self.main.laser.packets))))
        self.backup.start()
        self.start_broker()
        self.main.wait(lasers="dark")
        self.main.post("arm")
        self.write("backup.yaml",
                   (self.folder / "backup.yaml").read_text().replace("watch=off", "watch=off,size=0.5"))
        self.backup.post("reload")
        self.backup.kill()
        self.backup.start()
        self.settle()
        self.assertEqual(self.main.get()["lasers"], "armed")

    def test_neither_schedule_lifts_what_a_person_has_made_safe_on_the_other(self):
        began = time.time() + 7
        self.serve("timezone: UTC\nschedule:\n" + "".join(
            f"- {{do: {verb}, at: '{time.strftime('%H:%M:%S', time.gmtime(began + after))}'}}\n"
            for after, verb in ((0, "all-stop"), (4, "reset"))))
        self.backup.wait(all_stop=True)
        time.sleep(0.5)
        self.main.post("all-stop")
        for machine in self.both:
            machine.wait_to_say("only a person can reset it")

    def test_a_backup_that_lacks_a_show_does_not_end_it(self):
        self.main = Machine(self, "main", "idle: dry")
        (self.folder / "other").mkdir()
        self.call("cp", "shows/dry.show", "other")
        backup = Machine(self, "backup", "idle: dry")
        backup.stop()
        backup.words[2] = "other"
        backup.start()
        for machine in self.main, backup:
            machine.wait_to_say("shows are not the same")
        time.sleep(1)
        self.main.post("play", show="wet")
        backup.wait_to_say("cannot play here")
        time.sleep(1.5)
        self.assertEqual([self.main.get()[key] for key in ("show", "state")], ["wet.show", "playing"])

    def test_a_clock_that_is_ahead_is_told_and_puts_off_no_stop(self):
        self.main = Machine(self, "main")
        with lab.preloaded(self, "libmishaps.so"):
            backup = Machine(self, "backup")
        self.write("step", bytes(100000 + 60))
        self.main.wait_to_say("the partner's clock is 60.0 s ahead")
        self.main.post("play", show="wet")
        self.main.sends(OPEN)
        backup.post("stop")
        self.main.sends(SHUT)

    def test_a_main_that_stalls_repeats_no_cue(self):
        self.serve()
        self.play()
        os.kill(self.main.pid, signal.SIGSTOP)
        try:
            self.backup.sends(OPEN)
            time.sleep(1.5)
        finally:
            os.kill(self.main.pid, signal.SIGCONT)
        self.settle()
        heard = len(self.plc.packets)
        wait_for(lambda: len(self.plc.packets) > heard + 8, "the main machine's cues")
        cues = [int(p.data) for p in self.plc.packets]
        self.assertEqual(cues, sorted(set(cues)))

    def test_a_scheduled_start_is_one_start_and_differences_are_told(self):
        at = time.strftime("%H:%M:%S", time.gmtime(time.time() + 6))
        self.serve(f"timezone: UTC\nschedule: [{{play: wet, at: '{at}'}}]")
        self.agree("jets", state="playing", by="schedule")
        self.backup.post("stop")
        self.agree("jets", state="stopped")
        self.write("backup.yaml", (self.folder / "backup.yaml").read_text().replace(at, "03:00"))
        self.backup.post("reload")
        for machine in self.both:
            machine.group_is(trouble="the partner's zones or schedule are not the same as here")


class OnPtp(ptp.Case):
    def test_both_act_on_one_sample_and_a_stop_does_not_wake_the_standby(self):
        lab.need("mosquitto")
        ptp.Grandmaster(self)
        clock = self.ptp4l()
        self.write("broker.conf", "user root\nlistener 1883\nallow_anonymous true\n")
        self.start(*self.net.house, "mosquitto", "-c", "broker.conf", stderr=subprocess.DEVNULL)
        self.write("ramp.wav", media.wav(numpy.arange(1, 60 * 48000 + 1).reshape(-1, 1)))
        wet_show(self, "wet", 60, "- {file: ramp.wav}")
        machines = []
        for port, role, more in (8001, "main", ""), (8002, "backup", ",priority=90,standby=on"):
            self.write(f"{role}.yaml", f"""{ZONES}{SAFE}
clock: {clock}
group: mqtt://192.0.2.2/fountain,role={role}
outputs: ['sacn:iface=wire{more}']""")
            machines.append(self.start(*self.net.stage, SHOWLOCK, "serve", "--shows", "shows", "--venue",
                                       f"{role}.yaml", "--state", role, "--listen", f"127.0.0.1:{port}"))

        def ctl(port, *words):
            return json.loads(self.call(*self.net.stage, SHOWLOCK, "ctl", "--connect",
                                        f"127.0.0.1:{port}",
                                        *words, "--json", status=None).stdout or "null")
        for port in 8001, 8002:
            wait_for(lambda: (s := ctl(port, "status")) and s["group"]["state"] == "in step" and
                     s["clock"]["state"] == "locked", "the pair", 60)
        time.sleep(1)
        stop = self.net.capture("live")
        for port in 8001, 8002:
            ctl(port, "play", "wet")
            time.sleep(1.5)
            ctl(port, "pause")
            time.sleep(1)
            first, second = (ctl(each, "status") for each in (8001, 8002))
            self.assertEqual((first["state"], first["position"]), ("paused", second["position"]))
            ctl(port, "play")
            time.sleep(1)
            ctl(port, "stop")
            time.sleep(1.5)
        packets = stop()
        for priority in 100, 90:
            own = [p for p in packets if p.data[4:13] == b"ASC-E1.17" and p.data[108] == priority]
            self.assertIn(OPEN, venue.valves(own))
        self.assertEqual(set(venue.valves([p for p in packets if p.time > packets[-1].time - 1e9])),
                         {SHUT})
        ctl(8001, "play", "wet")
        time.sleep(1)
        stop = self.net.capture("live")
        machines[0].kill()
        time.sleep(1)
        self.assertEqual({p.priority for p in wire.sacn(stop())[-10:]}, {101})


harness.main()
