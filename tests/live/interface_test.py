#!/usr/bin/python3
"""Network interfaces and PTP that come late, go, and come back."""
import json
import shutil
import sys
import time

from support import harness, ptp, venue, wire
from support.harness import SHOWLOCK, wait_for

PRESS = """
import socket, time
from support import send
sender = socket.socket(type=socket.SOCK_DGRAM)
sender.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"wire")
for number in range(30):
    sender.sendto(send.sacn([255 * (number >= 15)], number, 9, cid=%d), ("239.255.0.9", 5568))
    time.sleep(0.02)
sender.sendto(send.sacn([0], 30, 9, cid=%d, options=0x40), ("239.255.0.9", 5568))
"""


class Interfaces(ptp.Case):
    def setUp(self):
        super().setUp()
        venue.counting_show(self, "a", 200, tracks=venue.RING)
        self.env["PYTHONPATH"] = str(harness.ROOT / "tests")

    def unplug(self):
        self.call("ip", "-n", self.net.names[0], "link", "del", "wire")

    def run_on_stage(self, *words):
        self.log = self.folder / "log"
        with open(self.log, "w") as file:
            return self.start(*self.net.stage, "timeout", 200, SHOWLOCK, *words, stderr=file)

    def wait_to_say(self, phrase, times=1):
        wait_for(lambda: self.log.read_text().count(phrase) >= times, f"'{phrase}'")

    def serve(self, rules):
        process = self.run_on_stage("serve", "--shows", "shows", "--venue", self.write("v.yaml", rules))
        self.wait_to_say("the panel is at")
        return process

    def status(self):
        return json.loads(self.call(*self.net.stage, "curl", "-s", "--noproxy", "*",
                                    "127.0.0.1:8480/api/v1/status").stdout)

    def troubles(self):
        return [output["trouble"] or "" for output in self.status()["outputs"]]

    def capture(self, seconds=1):
        stop = self.net.capture("wire.pcapng")
        time.sleep(seconds)
        return stop()

    def test_a_service_starts_without_its_interface_and_takes_it_up(self):
        self.unplug()
        self.serve("""
            idle: a
            outputs: ['sacn:iface=wire', 'artnet-timecode:iface=wire']
            control:
              text: {listen: '192.0.2.1:8482', allow: 192.0.2.2}
              dmx: {in: 'sacn:iface=wire', triggers: [{slot: 9/1, do: blackout}]}""")
        self.assertEqual(["no interface 'wire'" in trouble for trouble in self.troubles()], [True] * 2)
        self.wait_to_say("no address 192.0.2.1:8482")
        for times in 1, 2:
            time.sleep(1)
            self.net.plug()
            wait_for(lambda: not any(self.troubles()), "the outputs")
            packets = self.capture()
            self.assertGreater(venue.frame_of(wire.sacn(packets)[0])[1], 40)
            self.assertTrue(any(p.data.startswith(b"Art-Net") for p in packets))
            self.call(*self.net.house, sys.executable, "-c", PRESS % (times, times))
            self.wait_to_say("blackout, from DMX", times)
            self.call(*self.net.house, "bash", "-c", "echo disarm > /dev/udp/192.0.2.1/8482")
            self.wait_to_say("disarm, from 192.0.2.2", times)
            self.unplug()
            wait_for(lambda: all(self.troubles()), "the faults")

    def test_broadcasts_follow_a_new_interface_and_a_new_subnet(self):
        self.run_on_stage("play", "shows/a.show", "--lead-in", 0, "--out", "artnet:iface=wire", "--out",
                          "artnet-timecode:iface=wire", "--out", "idn:unit=Front,iface=wire")

        def askers():
            return {(p.address, p.data[9] if p.port == 6454 else "IDN") for p in self.capture(3)
                    if p.port in (6454, 7255)}
        self.wait_to_say("not armed")
        self.unplug()
        self.net.plug()
        self.assertEqual(askers(), {("192.0.2.255", kind) for kind in (0x20, 0x97, "IDN")})
        self.call("ip", "-n", self.net.names[0], "-4", "address", "flush", "dev", "wire")
        self.call("ip", "-n", self.net.names[0], "address", "add", "198.51.100.1/24", "brd", "+", "dev",
                  "wire")
        self.assertEqual(askers(), {("198.51.100.255", kind) for kind in (0x20, 0x97, "IDN")})

    def test_a_standby_hears_the_first_player_again_on_a_new_interface(self):
        words = "play", "shows/a.show", "--start-at", int(time.time()) + 1, "--out"
        self.start(*self.net.house, "timeout", 100, SHOWLOCK, *words, "sacn:iface=wire")
        self.run_on_stage(*words, "sacn:iface=wire,standby=on,priority=90")
        time.sleep(2)
        self.unplug()
        time.sleep(2)
        self.wait_to_say("has taken over")
        before = self.log.read_text().count("stands by again")
        self.net.plug()
        self.wait_to_say("stands by again", before + 1)

    def test_a_service_plays_without_ptp_and_keeps_lasers_dark_until_the_lock(self):
        service = self.serve(f"""
            idle: a
            arm_at_start: true
            clock: 'ptp4l:socket={self.folder}/ptp4l,lead=off'
            outputs: ['sacn:to=192.0.2.2', 'idn:to=192.0.2.2,watch=off']""")

        def is_lit(packets):
            return any(message.points["rgb"].any() for message in wire.idn(packets))
        packets = self.capture(3)
        self.assertTrue(wire.changes(packets) and wire.idn(packets) and not is_lit(packets))
        self.assertIn("no PTP lock", self.troubles()[1])
        stop = self.net.capture("whole.pcapng")
        master = ptp.Grandmaster(self)
        self.ptp4l()
        wait_for(lambda: self.status()["clock"]["state"] == "locked", "the lock", 60)
        time.sleep(1)
        master.process.kill()
        self.wait_to_say("holdover")
        shutil.copy(self.folder / "shows/a.show", self.folder / "shows/b.show")
        self.wait_to_say("2 shows are ready")
        packets = stop()
        frames = [venue.frame_of(p)[1] for p in wire.changes(packets)]
        self.assertEqual(frames, sorted(frames))
        self.assertFalse(any(p.terminated for p in wire.sacn(packets)))
        self.assertTrue(is_lit(packets))
        self.assertIsNone(service.poll())


harness.main()
