#!/usr/bin/python3
"""Safe levels and the all-stop, live, on every way in."""
import itertools
import os
import pty
import signal
import socket
import subprocess
import time

from support import harness, lab, media, send, venue, wire
from support.harness import SHOWLOCK, wait_for
from support.venue import OPEN, PAUSED, SAFE, SHUT, Service, counting_show, wet_show


class Valves(harness.Case):
    def setUp(self):
        super().setUp()
        wet_show(self, "wet", 100, venue.RING)
        self.desks = [lab.Receiver(self, port) for port in (5568, 6454, 7255)]
        self.projector = lab.Receiver(self, 7255)
        self.venue = (f"{SAFE}arm_delay: 0\nplugins: [{lab.BUILT / 'libprobe_plugin.so'}]\noutputs:\n"
                      f"- sacn:{self.desks[0].to},master=off\n- artnet:{self.desks[1].to}\n"
                      f"- idn-dmx:{self.desks[2].to},universes=20,watch=off\n"
                      f"- idn:{self.projector.to},watch=off\n- probe:file=calls,tracks=valves\n")

    def wait_for_valves(self, wanted):
        def told():
            lines = [line.split() for line in (self.folder / "calls").read_text().split("\n")[:-1]]
            return [int(line[4]) for line in lines if line[0] == "dmx" and line[2] == "20"][-1:]
        wait_for(lambda: all(venue.valves(desk.packets[-40:])[-1:] == [wanted] for desk in self.desks)
                 and told() == [wanted[2]], f"the valves at {wanted}")

    def assert_they_stay_shut(self, seconds=1.2):
        self.wait_for_valves(SHUT)
        for desk in self.desks:
            desk.packets.clear()
        time.sleep(seconds)
        self.wait_for_valves(SHUT)
        self.assertEqual({levels for desk in self.desks for levels in venue.valves(desk.packets)},
                         {SHUT})


class Serve(Valves):
    def serve(self, more="", *words):
        self.service = Service(self, *words, venue=self.venue + more)
        return self.service

    def start_show(self):
        self.service.post("arm")
        self.service.post("play", show="wet")
        self.wait_for_valves(OPEN)
        wait_for(self.projector.is_lit, "light")

    def test_stop_pause_mute_and_exit_shut_the_valves(self):
        service = self.serve()
        service.post("load", show="wet")
        self.assert_they_stay_shut()
        for verb, values, wanted in (("play", {}, OPEN), ("pause", {}, PAUSED), ("play", {}, OPEN),
                                     ("mute", {"track": "valves"}, SHUT),
                                     ("unmute", {"track": "valves"}, OPEN), ("stop", {}, SHUT),
                                     ("play", {}, OPEN)):
            service.post(verb, **values)
            self.wait_for_valves(wanted)
        service.stop()
        self.wait_for_valves(SHUT)

    def test_a_fade_goes_on_under_the_idle_show(self):
        counting_show(self, "dry", 100)
        service = self.serve("idle: dry\nat_end: fade\nfade: 1")
        self.start_show()
        self.desks[1].packets.clear()
        service.post("seek", to=99.5)

        def lamp():
            return [p.data[21] for p in list(self.desks[1].packets) if p.data[14] == 20]
        wait_for(lambda: lamp()[-1:] == [0], "the fade's end")
        self.assertEqual(lamp(), sorted(lamp(), reverse=True))
        self.assertGreater(len(set(lamp())), 10)
        service.wait(show="dry.show", state="playing")
        self.assert_they_stay_shut()

    def test_a_reload_changes_the_safe_levels_of_open_outputs(self):
        service = self.serve()
        service.post("load", show="wet")
        self.wait_for_valves(SHUT)
        self.write("venue.yaml", self.venue.replace("128", "99"))
        service.post("reload")
        self.wait_for_valves((0, 0, 99))
        self.assertFalse(any(p.terminated for p in wire.sacn(list(self.desks[0].packets))))

    def test_a_reload_changes_the_end_of_the_show_that_is_loaded(self):
        service = self.serve()
        self.start_show()
        self.write("venue.yaml", self.venue + "at_end: zero")
        service.post("reload")
        service.post("stop")
        wait_for(lambda: [p.levels[3] for p in wire.sacn(self.desks[0].packets[-9:])
                          if p.universe == 20][-1:] == [0], "the lamp to go out")

    def test_an_all_stop_comes_by_every_way_in_and_holds_until_a_reset(self):
        osc, text, dmx = (lab.free_port() for _ in range(3))
        service = self.serve(f"""control:
          osc: {{listen: '127.0.0.1:{osc}'}}
          text: {{listen: '127.0.0.1:{text}'}}
          dmx: {{in: 'sacn:listen=127.0.0.1:{dmx}',
                triggers: [{{slot: 9/1, do: all-stop}}, {{slot: 9/2, do: reset}}]}}""")
        sender, numbers = socket.socket(type=socket.SOCK_DGRAM), itertools.count()
        self.addCleanup(sender.close)

        def by_dmx(verb):
            for levels in [0, 0], [0, 255] if verb == "reset" else [255, 0]:
                sender.sendto(send.sacn(levels, next(numbers), 9), ("127.0.0.1", dmx))
                time.sleep(0.1)

        def by_osc(verb):
            path = f"/showlock/{verb}".encode()
            sender.sendto(path + bytes(4 - len(path) % 4) + b",\0\0\0", ("127.0.0.1", osc))
        for way in (service.post, by_osc, by_dmx,
                    lambda verb: sender.sendto(f"{verb}\n".encode(), ("127.0.0.1", text)),
                    lambda verb: self.showlock("ctl", "--connect", f"127.0.0.1:{service.port}", verb),
                    lambda verb: service.post(verb) if verb == "reset" else os.kill(service.pid,
                                                                                    signal.SIGUSR2)):
            self.start_show()
            way("all-stop")
            self.wait_for_valves(SHUT)
            self.projector.wait_for_darkness()
            service.wait(all_stop=True, state="stopped", lasers="dark")
            for verb in "play", "arm", "auto":
                self.assertIn("reset", service.post(verb, 409)["error"])
            way("reset")
            service.wait(all_stop=False, state="stopped", lasers="dark")
            self.assert_they_stay_shut(0.2)

    def test_a_reset_that_was_given_before_an_all_stop_does_not_lift_it(self):
        service = self.serve()
        ticket = service.post("all-stop")["ticket"]
        service.post("all-stop")
        self.assertIn("came after it", service.post(f"reset?ticket={ticket}", 409)["error"])
        self.assertIn("showlock_all_stop 1", service.request("GET", "/metrics")[1].decode())

    def test_an_all_stop_outlasts_a_crash_a_reload_and_a_full_disk(self):
        state = self.folder / "state"
        state.mkdir()
        self.call("mount", "-t", "tmpfs", "-o", "size=64k", "state", state)
        self.addCleanup(self.call, "umount", "-l", state)
        service = self.serve("idle: wet\narm_at_start: true", "--state", state)
        for fills in False, True:
            self.wait_for_valves(OPEN)
            if fills:
                self.call("dd", "if=/dev/zero", f"of={state}/filler", "bs=4k", "count=100", status=1)
            service.post("all-stop")
            service.post("reload")
            self.assert_they_stay_shut()
            os.kill(service.pid, signal.SIGKILL)
            service.process.wait()
            for receiver in *self.desks, self.projector:
                receiver.packets.clear()
            service.start()
            service.wait(all_stop=True, lasers="dark")
            time.sleep(1)
            self.assertEqual(set(venue.valves(self.desks[0].packets)), {SHUT})
            self.assertFalse(self.projector.is_lit())
            service.post("reset")
            service.post("auto")
        self.wait_for_valves(OPEN)

    def test_an_all_stop_waits_for_no_reload(self):
        self.interrupt_a_reload(lambda: self.service.post("all-stop"))

    def test_sigterm_shuts_the_valves_without_waiting_for_a_reload(self):
        self.interrupt_a_reload(lambda: os.kill(self.service.pid, signal.SIGTERM))

    def interrupt_a_reload(self, stop):
        service = self.serve()
        self.start_show()
        hold = self.write("hold-open", "")
        self.write("venue.yaml", self.venue + "- probe:file=more")
        self.start(SHOWLOCK, "ctl", "--connect", f"127.0.0.1:{service.port}", "reload")
        wait_for(lambda: len(service.get()["outputs"]) == 6, "the reload")
        stop()
        self.assert_they_stay_shut()
        hold.unlink()


class Play(Valves):
    def test_keys_and_a_signal_give_an_all_stop(self):
        ours, theirs = pty.openpty()
        player = self.start("setsid", "-c", SHOWLOCK, "play", "shows/wet.show", "--lead-in", 0,
                            "--venue",
                            self.write("v.yaml", self.venue), stdin=theirs)
        wait_for((self.folder / "calls").exists, "the plug-in")
        for stop in lambda: os.write(ours, b"x"), lambda: player.send_signal(signal.SIGUSR2):
            self.wait_for_valves(OPEN)
            stop()
            self.wait_for_valves(SHUT)
            os.write(ours, b" a")
            self.assert_they_stay_shut()
            os.write(ours, b"r")
            self.assert_they_stay_shut(0.5)
            os.write(ours, b" ")
        self.wait_for_valves(OPEN)
        player.terminate()
        self.finish(player)
        self.wait_for_valves(SHUT)
        self.assertFalse(any(m.points["rgb"].any() for m in wire.idn(list(self.projector.packets))))

    def test_the_library_has_them_too(self):
        self.write("v.yaml", self.venue)
        self.write("main.c", """#include <stdio.h>
            #include "engine/showlock.h"
            int main(void) {
                showlock *p = showlock_new();
                if (!showlock_add_show(p, "shows/wet.show") || !showlock_read_venue(p, "v.yaml") ||
                    !showlock_start(p))
                    return 1;
                for (int key; (key = getchar()) != EOF;)
                    (key == 'x' ? showlock_all_stop : key == 'r' ? showlock_reset : showlock_play)(p);
                showlock_free(p);
            }""")
        sanitized = "libasan" in self.call("ldd", lab.BUILT.parent / "libshowlock.so").stdout
        self.call("cc", "main.c", *["-fsanitize=address,undefined"] * sanitized, f"-I{harness.ROOT}",
                  f"-L{lab.BUILT.parent}", "-lshowlock",
                  f"-Wl,-rpath,{lab.BUILT.parent}")
        program = self.start("./a.out", stdin=subprocess.PIPE, bufsize=1)
        wait_for((self.folder / "calls").exists, "the plug-in")
        for keys, wanted in ("", OPEN), ("xp", SHUT), ("rp", OPEN):
            program.stdin.write(keys)
            program.stdin.flush()
            self.wait_for_valves(wanted)
        self.finish(program)
        self.wait_for_valves(SHUT)

    def test_a_damaged_chunk_shuts_the_valves(self):
        self.write("noise.wav", media.wav(media.noise(3 * 48000, 1)))
        wet_show(self, "wet", 3, "- {file: noise.wav}")
        data = (self.folder / "shows/wet.show").read_bytes()
        self.write("bad.show", data[:len(data) // 2] + bytes(64) + data[len(data) // 2 + 64:])
        self.write("v.yaml", SAFE)
        desk = lab.Receiver(self, 5568)
        self.showlock("play", "bad.show", "--venue", "v.yaml", "--lead-in", 0.3, "--out",
                      f"sacn:{desk.to}",
                      status=1)
        self.assertEqual([levels for levels, _ in itertools.groupby(venue.valves(desk.stop()))],
                         [SHUT, OPEN, SHUT, OPEN, SHUT])


harness.main()
