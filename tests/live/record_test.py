#!/usr/bin/python3
"""The recorder, and the answers that inputs and outputs give, on loopback."""
import socket
import struct
import time

import numpy

from support import harness, lab, media, send, wire


class Record(harness.Case):
    def setUp(self):
        super().setUp()
        self.address = "127.0.0.1", lab.free_port()
        self.place = "127.0.0.1:%d" % self.address[1]
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(30)
        self.addCleanup(self.socket.close)

    def record(self, kind, *words, options="", **more):
        return lab.Recorder(self, "--in", f"{kind}:listen={self.place}{options}", *words, **more)

    def send(self, *datagrams, gap=0.01):
        for data in datagrams:
            self.socket.sendto(data, self.address)
            time.sleep(gap)

    def ask(self, data):
        self.send(data)
        return self.socket.recv(2048)

    def test_loss_is_counted_and_rubbish_is_survived(self):
        recorder = self.record("sacn", "--in", f"otp:listen={self.place}",
                               options=",universes=1-2,shift=10")
        self.send(send.sacn([1], 0), b"", b"rubbish", send.sacn([2], 3), send.sacn([9], 0, universe=3),
                  send.otp([send.point([send.position(1, 2, 3)])], 0))
        self.assertIn("1 universe from Desk, 5 packets; 2 lost, 2 malformed", recorder.stop())
        self.assertEqual([e.content for e in self.events("got.show")],
                         ["universe 11, 1 slots: 1", "universe 11, 1 slots: 2",
                          "point 1/1/1 at 1 2 3 m"])
        self.showlock("check", "got.show")

    def test_packets_are_placed_by_the_kernels_stamps_and_not_by_when_they_are_read(self):
        recorder = self.record("sacn")
        recorder.process.send_signal(19)
        self.send(send.sacn([1], 0), send.sacn([2], 1), gap=1)
        recorder.process.send_signal(18)
        recorder.stop()
        first, second = self.levels("got.show")
        self.assertGreater(second[0] - first[0], 990)

    def test_a_trigger_starts_it_with_the_look_that_holds(self):
        for trigger, wanted in ("change", [1, 2, 127, 128, 0]), ("1/2=128", [127, 128, 0]):
            (self.folder / "got.show").unlink(missing_ok=True)
            recorder = self.record("sacn", "--trigger", trigger, "--duration", 2)
            self.send(send.sacn([7], 0, universe=2),
                      *(send.sacn([5, level], n) for n, level in enumerate([1, 1, 1, 2, 127, 128, 0])))
            self.assertIn("waiting for the trigger", recorder.finish())
            heard = self.levels("got.show")
            self.assertEqual([levels[1] for _, universe, levels in heard if universe == 1], wanted)
            self.assertEqual([e[:2] for e in heard if e[0] == 0], [(0, 1), (0, 2), (0, 1)])
            self.assertEqual(self.info("got.show")["duration"], 96000)

    def test_a_file_is_replaced_only_when_asked_and_only_by_a_recording(self):
        self.assertIn("nothing was heard", self.record("sacn").stop(1))
        self.assertFalse((self.folder / "got.show").exists())
        precious = self.write("got.show", "precious" * 9999)
        self.refuses(["record", "--in", f"sacn:listen={self.place}", "-o", "got.show"], "--force")
        self.assertIn("never came", self.record("sacn", "--force", "--trigger", "change").stop(1))
        self.assertEqual(precious.read_text(), "precious" * 9999)
        recorder = self.record("sacn", "--force")
        self.refuses(["record", "--in", f"sacn:listen={self.place}", "-o", "b"], self.place, "in use")
        self.send(send.sacn([1], 0))
        recorder.stop()
        self.showlock("check", "got.show")
        again = ["demo", "--seconds", 0.1, "-o", "got.show"]
        self.refuses(again, "is a recording", "--force")
        self.showlock(*again, "--force")
        self.showlock(*again)

    def recovered(self, frames):
        self.refuses(["info", "got.show"], "showlock recover")
        self.assertIn("cut off", self.showlock("recover", "got.show", "-o", "whole.show").stdout)
        got = [levels for _, _, levels in self.levels("whole.show")]
        self.assertSame(got, frames[:len(got)])
        return len(got)

    def test_what_was_heard_outlives_a_kill(self):
        frames = [bytes([n]) for n in range(250)]
        recorder = self.record("sacn", "--in", f"otp:listen={self.place}")
        for n, frame in enumerate(frames):
            self.send(send.sacn(frame, n), gap=0.02)
            if n == 50:  # a track that comes late
                self.send(send.otp([send.point([send.position(1, 2, 3)])], 0))
        recorder.process.kill()
        recorder.finish(-9)
        self.assertGreater(self.recovered(frames), 100)
        self.assertEqual([t["events"] > 0 for t in self.info("whole.show")["tracks"]], [True, True])

    def test_a_full_disk_ends_it_and_keeps_what_fitted(self):
        frames = [numpy.random.default_rng(n).bytes(512) for n in range(150)]
        recorder = self.record("sacn", before=["prlimit", "--fsize=50000"])
        self.send(*(send.sacn(frame, n) for n, frame in enumerate(frames)), gap=0.02)
        self.assertRegex(recorder.finish(1), "got.show: cannot write.*showlock recover")
        self.assertGreater(self.recovered(frames), 50)

    def test_it_answers_as_an_idn_projector(self):
        recorder = self.record("idn", options=",name=Recorder,projectors=2")
        scan = self.ask(send.hello(b"", 77, 0x10, group=3))
        self.assertEqual((len(scan), scan[:5], scan[6], scan[24:].rstrip(b"\0")),
                         (44, b"\x11\3\0\x4d\x28", 1, b"Recorder"))
        services = self.ask(send.hello(b"", 1, 0x12))
        self.assertEqual((services[:8], [s[:2] for s in struct.iter_unpack("BB22x", services[8:])]),
                         (b"\x13\0\0\1\4\x18\0\3", [(1, 0x80), (2, 0x80), (3, 5)]))
        self.assertEqual(self.ask(send.hello(b"echo", 2, 0x08)), send.hello(b"echo", 2, 0x09))
        self.assertEqual(self.ask(send.hello(b"\x10\1" + bytes(14), 3, 0x0C)),
                         send.hello(b"\4\0\xff\xff", 3, 0x0D))
        self.assertEqual(self.ask(send.hello(b"", 4, 0x45))[:6], send.hello(b"\x0c\xeb", 4, 0x47))
        frame = send.idn(2, send.samples(1000, send.xyrgb(media.circle(9))), 0, 2, send.tags(send.XYRGB))
        self.assertEqual(self.ask(send.hello(frame, 5, 0x41))[:10],
                         send.hello(b"\x0c\0\0\1\0\1", 5, 0x47))
        self.assertEqual(self.ask(send.hello(frame[:-1], 6, 0x41))[5], 0xEE)
        self.assertEqual(self.ask(send.hello(b"", 7, 0x45))[5:10:4], b"\0\2")
        recorder.stop()
        self.assertEqual([(e.track, e.content[:4]) for e in self.events("got.show")],
                         [("idn-1", "fram"), ("idn-1", "dark")])

    def test_a_projector_that_is_taken_is_reported(self):
        self.write("a.ild", media.ild(media.circle(300)))
        self.record("idn")
        play = [harness.SHOWLOCK, "play", "a.ild", "--lead-in", 0, "--out", f"idn:to={self.place}",
                "--loop"]
        self.start(*play, 2700)
        harness.wait_for(lambda: (self.folder / "got.show").stat().st_size, "the first stream")
        self.assertIn("taken by another sender", self.call(*play, 90).stderr)

    def test_a_recording_is_put_on_the_disk_as_it_goes(self):
        synced = self.write("synced", "")
        with lab.preloaded(self, "libmishaps.so"):
            recorder = self.record("sacn")
        self.send(send.sacn([1], 0))
        harness.wait_for(lambda: synced.read_text().count("got.show") > 2, "syncs")
        recorder.stop()

    def test_laser_tracks_are_in_the_order_of_their_inputs(self):
        recorder = lab.Recorder(self, "--in", f"idn:listen=127.0.0.1:{lab.free_port()},track=left",
                                "--in", f"idn:listen={self.place},track=right")
        self.send(send.hello(send.idn(2, send.samples(1000, send.xyrgb(media.circle(9))), 0, 2,
                                      send.tags(send.XYRGB)), 0))
        recorder.stop()
        self.assertEqual([t["name"] for t in self.info("got.show")["tracks"]], ["left-1", "right-1"])

    def test_light_goes_only_to_the_service_that_is_named_and_stops_if_its_unit_is_replaced(self):
        self.write("a.ild", media.ild(media.circle(100)))
        player = self.start(harness.SHOWLOCK, "play", "a.ild", "--loop", 2700, "--arm", "--arm-delay", 0,
                            "--lead-in", 0, "--out", "idn:mode=frame,unit=Ceiling,to=127.0.0.1:%d"
                            % self.socket.getsockname()[1])

        def frames_for(unit, service, done):
            messages = []
            while not done(messages):
                data, sender = self.socket.recvfrom(2048)
                if data[0] == 0x10:
                    reply = struct.pack("4B16s20s", 40, 1, 1, 0, b"\7\1" + unit, unit)
                    self.socket.sendto(b"\x11" + data[1:4] + reply, sender)
                elif data[0] == 0x12:
                    reply = struct.pack("8B20s", 4, 24, 0, 1, 2, 0x80, 0, 0, service)
                    self.socket.sendto(b"\x13" + data[1:4] + reply, sender)
                else:
                    messages.append(wire.idn_message(0, data))
            return messages
        first = frames_for(b"Left", b"Ceiling", lambda got: sum(bool(m.config) for m in got) == 3)
        self.assertEqual({m.config[2] for m in first if m.config}, {2})
        self.assertTrue(wire.lit(first[-1].points).any())
        limit = time.monotonic() + 5
        later = frames_for(b"Right", b"Floor", lambda got: time.monotonic() > limit)
        self.assertFalse(wire.lit(wire.frames(later)[-1].points).any())
        player.terminate()
        self.assertIn("another unit has taken", self.finish(player)[1])

    def test_an_otp_producer_answers_requests_for_systems_and_names(self):
        self.write("a.csv", "time,group,point,x,y,z,rx,ry,rz,name\n0,1,1,1,2,3,0,0,90,Winch 0\n"
                            "60,1,1,0,0,0,0,0,0,\n")
        player = self.start(harness.SHOWLOCK, "play", "a.csv", "--out",
                            "otp:to=127.0.0.1:%d" % self.socket.getsockname()[1])
        self.address = self.socket.recvfrom(2048)[1]
        standard, asker = (self.enterContext(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        standard.bind(("127.0.56.8", 5568))
        standard.settimeout(self.patience)
        asker.bind(("127.0.56.8", 0))
        asker.sendto(send.otp_advert(3, bytes(5), folio=399), self.address)
        self.assertEqual(standard.recv(2048)[34:38], struct.pack(">I", 399))
        for kind, listed in (3, b"\1"), (2, struct.pack(">BHI32s", 1, 1, 1, b"Winch 0")):
            self.send(send.otp_advert(kind, bytes(5), folio=400))
            answer = next(data for data in iter(lambda: self.socket.recv(2048), None) if data[13] == 2)
            self.assertEqual((answer[34:38], answer[80], answer[91], answer[96:96 + len(listed)]),
                             (struct.pack(">I", 400), kind, 0x80, listed))
        player.terminate()
        self.finish(player)

    def test_an_otp_consumer_asks_a_producer_for_its_names_and_modules(self):
        self.record("otp")
        names = self.ask(send.otp([send.point([send.position(1, 2, 3)])], 0))
        self.assertEqual(names[34:38], struct.pack(">I", 2))  # its first was for the group
        self.assertEqual(names[79:], send.otp_advert(2, bytes(5))[79:])
        self.assertEqual(self.socket.recv(2048)[79:],
                         send.otp_advert(1, struct.pack(">7I", *range(7)))[79:])

    def test_sound_is_recorded_bit_for_bit_beside_packets(self):
        lab.SoundServer(self, 2)
        sound = media.noise(3 * 48000, 2)
        self.write("a.raw", (sound << 8).astype("<i4").tobytes())
        recorder = self.record("sacn", "--in", "audio:device=pulse,buffer=0.4")
        self.send(send.sacn([1], 0), gap=1)
        self.call("pacat", "--raw", "--format=s32le", "--rate=48000", "--channels=2", "a.raw")
        time.sleep(1)
        self.send(send.sacn([2], 1))
        self.assertIn("audio pulse: 2 channels; nothing lost", recorder.stop())
        self.showlock("export", "got.show", "-o", "a.wav")
        got = media.read_wav(self.folder / "a.wav")
        start, end = numpy.flatnonzero(got.any(axis=1))[[0, -1]]
        self.assertTrue(numpy.array_equal(got[start:end + 1], sound))
        before, after = self.levels("got.show", "--tracks", "sacn")
        self.assertTrue(before[0] < start / 48 and end / 48 < after[0])


harness.main()
