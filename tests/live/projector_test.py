#!/usr/bin/python3
"""What an IDN output makes of its projector's answers."""
import socket
import struct
import threading
import time

from support import harness, lab, media, send, wire
from support.harness import SHOWLOCK, wait_for

BAD_SERVICE, BUSY = 0x10, 0x20


class Unit:
    """Answers as OpenIDN does: one channel for each laser service, and no effects."""

    def __init__(self, case, services=(1,), lists=True):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.1)
        self.address = f"127.0.0.1:{self.socket.getsockname()[1]}"
        self.id, self.services, self.lists, self.scans = b"first", services, lists, True
        self.messages, self.events, self.running = [], {}, True
        self.thread = threading.Thread(target=self.run)
        self.thread.start()
        case.addCleanup(self.stop)

    def stop(self):
        self.running = False
        self.thread.join()
        self.socket.close()

    def run(self):
        while self.running:
            try:
                data, sender = self.socket.recvfrom(2048)
            except TimeoutError:
                continue
            if reply := self.answer(data):
                self.socket.sendto(reply[:1] + data[1:4] + reply[1:], sender)

    def answer(self, data):
        if data[0] == 0x10:
            return self.scans and struct.pack("5B16s20s", 0x11, 40, 1, 1, 0, b"\7\1" + self.id, b"Dome")
        if data[0] == 0x12:
            return self.lists and bytes([0x13, 4, 24, 0, len(self.services)]) + b"".join(
                struct.pack("4B20s", n, 0x80, 0, 0, b"DAC %d" % n) for n in self.services)
        channel = data[6] & 0x3F
        if data[7] < 0x10:
            self.messages.append(wire.idn_message(0, data))
        if data[6] & 0x40 and data[7] < 0xC0 and data[13] & 1:
            self.events[channel] = (BUSY * (data[15] > 2)
                                    | BAD_SERVICE * (data[14] not in (0, *self.services)))
        return data[0] & 1 and struct.pack(">BBBHH6x", 0x47, 12, 0, 0, self.events.pop(channel, 0))

    def wait(self, lit):
        self.messages.clear()
        wait_for(lambda: len(self.messages) > 40
                 and lit == any(wire.lit(m.points).any() for m in self.messages[-40:]), f"lit={lit}")


class Projectors(harness.Case):
    def play(self, out, show="s.yaml", tracks=1):
        self.write("a.ild", media.ild(media.circle(300)))
        self.write("s.yaml", "tracks:\n" + "".join(
            f"- {{name: {name}, file: a.ild, loop: true, length: 1}}\n" for name in "abc"[:tracks]))
        with open(self.folder / "said", "w") as file:
            self.player = self.start(SHOWLOCK, "play", show, "--loop", 100, "--arm", "--arm-delay", 0,
                                     "--lead-in", 0, "--out", f"idn:{out}", stderr=file)

    def log(self):
        return (self.folder / "said").read_text()

    def wait_to_say(self, phrase):
        wait_for(lambda: phrase in self.log(), phrase, 20)

    def test_a_service_that_the_map_lacks_is_named_and_a_new_map_is_seen(self):
        unit = Unit(self)
        self.play(f"to={unit.address}", tracks=2)
        self.wait_to_say("no laser service 2 for 'b'")
        unit.services = 1, 2
        self.wait_to_say("working again")

    def test_a_refusal_on_any_channel_is_named(self):
        for missing in 1, 2, 3:
            unit = Unit(self, {1, 2, 3} - {missing}, lists=False)
            self.play(f"to={unit.address}", tracks=3)
            self.wait_to_say(f"refuses service {missing} for '{'abc'[missing - 1]}'")
            self.player.terminate()
            self.player.wait()

    def test_refused_effects_are_not_put_down_to_another_sender(self):
        frame = send.samples(1000, send.xyrgb(media.circle(9)))
        messages = [send.idn(2, frame, 0, 2, send.tags(send.XYRGB)),
                    send.idn(0x18, bytes(4) + b"\1\2", 0, 4, channel=1),
                    send.idn(2, frame, 900000, 2, send.tags(send.XYRGB))]
        self.write("a.pcap", send.pcap((450 * n, send.hello(m, n)) for n, m in enumerate(messages)))
        self.play(f"to={Unit(self).address}", "a.pcap")
        self.wait_to_say("not the laser effects data")
        self.assertNotIn("another sender", self.log())

    def test_light_goes_only_to_the_unit_that_first_answered(self):
        for name in "", "unit=Dome,":
            unit = Unit(self)
            self.play(f"{name}to={unit.address}")
            unit.wait(lit=True)
            time.sleep(1)
            unit.id = b"other"
            self.wait_to_say("another unit has taken")
            time.sleep(0.5)
            unit.messages.clear()
            time.sleep(1)
            self.assertFalse(any(wire.lit(m.points).any() for m in unit.messages))
            unit.id = b"first"
            unit.wait(lit=True)
            self.player.terminate()
            self.player.wait()

    def test_a_unit_that_stops_answering_gets_no_light_and_the_others_do(self):
        units = Unit(self), Unit(self)
        units[1].id = b"second"
        self.play(f"to={units[0].address}+{units[1].address}")
        units[0].wait(lit=True)
        time.sleep(1)
        units[0].scans = False
        self.wait_to_say("does not answer")
        time.sleep(0.5)
        units[0].messages.clear()
        units[1].wait(lit=True)
        self.assertEqual(units[0].messages, [])
        units[1].scans = False
        units[1].wait(lit=False)

    def test_the_recorders_first_service_by_name_is_a_laser_and_a_picture_for_dmx_is_reported(self):
        port = lab.free_port()
        recorder = lab.Recorder(self, "--in", f"idn:listen=127.0.0.1:{port}")
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.settimeout(20)
            sender.sendto(b"\x12\0\0\0", ("127.0.0.1", port))
            services = struct.iter_unpack("4B20s", sender.recv(2048)[8:])
            self.assertEqual([s[1] for s in sorted(services, key=lambda s: s[4])], [0x80, 0x05])
            frame = send.samples(1000, send.xyrgb(media.circle(9)))
            sender.sendto(send.hello(send.idn(2, frame, 0, 2, send.tags(send.XYRGB), service=2), 0),
                          ("127.0.0.1", port))
        recorder.wait_to_say("laser data came to service 2, which is for DMX")
        recorder.stop()
        self.render("got.show", "--out", "idn")
        self.assertIn("the track 'idn-1' of got.show has no picture", self.said)


harness.main()
