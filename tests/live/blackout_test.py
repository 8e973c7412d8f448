#!/usr/bin/python3
"""A blackout acts whatever else is stuck, and nothing undoes it: no restart and no delayed command."""
import contextlib
import json
import os
import shutil
import signal
import socket
import time

from support import harness, lab, send, venue
from support.harness import SHOWLOCK, wait_for
from support.venue import Service, counting_show

PROBE = "--plugin", lab.BUILT / "libprobe_plugin.so", "--out", "probe:file=calls"


class Lasers(harness.Case):
    def setUp(self):
        super().setUp()
        counting_show(self, "a", 200, tracks=venue.RING)
        self.projector = lab.Receiver(self, 7255)
        self.out = "--out", f"idn:{self.projector.to},watch=off", "--arm-delay", 0

    def light(self, service):
        service.post("arm")
        service.post("play", show="a")
        self.projector.packets.clear()
        wait_for(self.projector.is_lit, "light")

    def post_unanswered(self, service, name, headers=""):
        connection = socket.create_connection(("127.0.0.1", service.port), 30)
        self.addCleanup(connection.close)
        connection.sendall(f"POST /api/v1/{name} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n".encode())
        return connection

    def stored(self):
        return json.loads((self.folder / "shows/.showlock/state.json").read_text())


class StuckPlugin(Lasers):
    def trouble(self, service):
        return service.get()["outputs"][0]["trouble"] or ""

    def test_every_way_in_blacks_out_and_the_plugin_is_taken_back_in_step(self):
        text, osc, dmx = (lab.free_port() for _ in range(3))
        service = Service(self, *PROBE, *self.out, venue=f"""control:
            text: {{listen: '127.0.0.1:{text}'}}
            osc: {{listen: '127.0.0.1:{osc}'}}
            dmx: {{in: 'sacn:listen=127.0.0.1:{dmx}', triggers: [{{slot: 1/1, do: blackout}}]}}""")
        hold = self.write("hold-dmx", "")
        self.light(service)
        for level in range(300):  # more than its thread can be handed
            service.post("level", master="sound", value=level / 300)
        wait_for(lambda: "stuck in a call" in self.trouble(service), "the report")
        udp = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(udp.close)
        for blackout in (lambda: service.post("blackout"), lambda: os.kill(service.pid, signal.SIGUSR1),
                         lambda: udp.sendto(b"blackout\n", ("127.0.0.1", text)),
                         lambda: udp.sendto(b"/blackout\0\0\0,\0\0\0", ("127.0.0.1", osc)),
                         lambda: [udp.sendto(send.sacn([255 * n], n), ("127.0.0.1", dmx))
                                  for n in (0, 1)]):
            self.light(service)
            blackout()
            self.projector.wait_for_darkness()
        service.post("pause")
        service.post("seek", to=150)
        hold.unlink()
        wait_for(lambda: f" 1 4 {150 * 40 % 256}\n" in (self.folder / "calls").read_text()[-999:]
                 and f" 0 {150 * 48000}\n" in (self.folder / "calls").read_text(), "the present state")
        wait_for(lambda: not self.trouble(service), "the fault to clear")
        service.stop()

    def test_sigterm_darkens_and_ends_the_service_whichever_function_is_stuck(self):
        for function, phrase in ("dmx", "in a call"), ("health", "health function"), ("close", ""):
            service = Service(self, *PROBE, *self.out)
            hold = self.write(f"hold-{function}", "")
            self.light(service)
            wait_for(lambda: phrase in self.trouble(service), "the report")
            service.stop()
            self.assertIn("given up", service.said())
            wait_for(lambda: self.projector.packets[-1].data[0] == 0x44, "the closing packet")
            hold.unlink()

    def test_a_reload_leaves_it_behind_and_survives_its_return(self):
        service = Service(self, *self.out, venue=f"plugins: [{PROBE[1]}]\noutputs: ['probe:file=calls']")
        hold = self.write("hold-dmx", "")
        self.light(service)
        wait_for(lambda: self.trouble(service), "the report")
        self.write("venue.yaml", "idle: a")
        self.assertEqual(len(service.post("reload")["outputs"]), 1)
        hold.unlink()
        time.sleep(0.5)
        self.light(service)
        service.stop()

    def test_play_ends_by_itself_and_can_be_stopped_while_it_opens(self):
        self.write("hold-dmx", "")
        done = self.showlock("play", "shows/a.show", "--to", 0.5, "--lead-in", 0.1, *PROBE, *self.out)
        self.assertIn("probe: the plug-in is stuck", done.stdout)
        self.write("hold-open", "")
        player = self.start(SHOWLOCK, "play", "shows/a.show", *PROBE)
        wait_for(lambda: len(os.listdir(f"/proc/{player.pid}/task")) > 1, "the plug-in's thread")
        player.terminate()
        self.assertEqual(player.wait(30), 1)


class StuckService(Lasers):
    def test_a_blackout_reaches_the_disk_while_a_reload_hangs(self):
        service = Service(self, *PROBE[:2], *self.out, venue="arm_at_start: true")
        self.write("hold-open", "")
        self.write("venue.yaml", "arm_at_start: true\nclock: system\noutputs: ['probe:file=calls']")
        self.post_unanswered(service, "reload")  # for another clock, the whole service waits
        wait_for(lambda: "plug-in health" in self.call("ps", "-Lo", "comm", service.pid).stdout,
                 "the opening")
        self.assertFalse(self.stored()["disarmed"])
        for _ in range(80):  # more than one host may have open; those beyond a limit are refused
            with contextlib.suppress(OSError):
                connection = self.post_unanswered(service, "pause", "Connection: close\r\n")
                connection.settimeout(0.03)
                connection.recv(999)
        self.assertIn(b"lasers are dark", service.request("POST", "/api/v1/blackout")[1])
        wait_for(lambda: self.stored()["disarmed"], "the state")
        os.kill(service.pid, signal.SIGKILL)

    def test_a_signal_does_not_wait_for_the_one_before_it(self):
        with lab.preloaded(self, "libmishaps.so"):
            service = Service(self, *self.out)
        self.light(service)
        self.write("slow", "")
        os.kill(service.pid, signal.SIGUSR1)  # the main thread now waits for the disk
        service.wait(lasers="dark")
        service.post("arm")
        os.kill(service.pid, signal.SIGUSR1)
        time.sleep(0.1)
        self.assertEqual(service.get()["lasers"], "dark")

    def test_a_blackout_does_not_wait_for_its_body(self):
        service = Service(self, *self.out)
        self.light(service)
        self.post_unanswered(service, "blackout", "Content-Length: 2\r\n")
        self.projector.wait_for_darkness()

    def test_a_blackout_is_stored_before_it_is_answered(self):
        with lab.preloaded(self, "libmishaps.so"):
            service = Service(self, *self.out, venue="arm_at_start: true")
        wait_for(lambda: (self.folder / "shows/.showlock/state.json").exists(), "the state")
        time.sleep(0.3)
        self.write("slow", "")
        asked = time.monotonic()
        service.post("blackout")
        self.assertTrue(self.stored()["disarmed"] or time.monotonic() - asked > 1)  # its limit


class FullDisk(Lasers):
    def setUp(self):
        super().setUp()
        self.state = self.folder / "state"
        self.state.mkdir()
        if self.call("mount", "-t", "tmpfs", "-o", "size=64k", "state", self.state,
                     status=None).returncode:
            self.skipTest("mounting is not permitted")
        self.addCleanup(self.call, "umount", "-l", self.state)

    def serve(self):
        return Service(self, "--state", self.state, *self.out, venue="arm_at_start: true\nidle: a")

    def fill(self):
        with contextlib.suppress(OSError), open(self.state / "filler", "wb", 0) as file:
            while file.write(bytes(4096)):
                pass
        self.assertEqual(shutil.disk_usage(self.state).free, 0)

    def test_a_restart_undoes_no_blackout_whether_or_not_there_is_room_again(self):
        for room in False, True:
            service = self.serve()
            self.light(service)
            service.post("level", master="lights", value=0.5)
            wait_for(lambda: '0.5' in (self.state / "state.json").read_text(), "the state")
            time.sleep(0.5)
            self.fill()
            service.post("blackout")
            os.kill(service.pid, signal.SIGKILL)
            service.process.wait()
            if room:
                (self.state / "filler").unlink()
            service = self.serve()
            status = service.wait(state="playing")
            self.assertEqual((status["lasers"], status["levels"]["lights"]), ("dark", 0.5))
            self.assertIn("lasers stay dark, since the state cannot be read or kept", service.said())
            self.projector.wait_for_darkness()
            (self.state / "filler").unlink(missing_ok=True)
            service.post("arm")
            service.stop()
            self.assertEqual(sorted(path.name for path in self.state.glob("state*")), ["state.json"])

    def test_lasers_are_not_armed_at_a_start_that_could_not_keep_a_blackout(self):
        self.serve().stop()
        self.fill()
        self.assertEqual(self.serve().get()["lasers"], "dark")


class Tickets(Lasers):
    def test_a_command_that_was_held_up_or_overtaken_is_refused(self):
        service = Service(self, *self.out)

        def give(verb, ticket, age, status=200, **values):
            return service.post(f"{verb}?ticket={ticket}&age={age}", status, **values)
        ticket = service.get()["ticket"]
        time.sleep(1.2)
        for verb, values in ("arm", {}), ("play", {"show": "a"}), ("auto", {}):
            self.assertIn("held up on its way", give(verb, ticket, 0, 409, **values)["error"])
        self.assertEqual([service.get()[key] for key in ("lasers", "state")], ["dark", "stopped"])
        self.assertNotEqual(give("arm", ticket, 60000)["lasers"], "dark")
        self.assertEqual(give("play", ticket, 60000, show="a")["state"], "playing")
        self.assertEqual(give("stop", ticket, 0)["state"], "stopped")
        self.assertEqual(give("blackout", "nonsense", 0)["lasers"], "dark")
        self.assertIn("a blackout came", give("arm", ticket, 60000, 409)["error"])
        self.assertIn("a stop came", give("play", ticket, 60000, 409, show="a")["error"])
        self.assertIn("not from this service", give("arm", "1_2", 0, 409)["error"])
        self.assertEqual([service.get()[key] for key in ("lasers", "state")], ["dark", "stopped"])


harness.main()
