#!/usr/bin/python3
"""Faults while playing. In each, the status names the cause, an output on loopback plays on, and all
comes back by itself at the frame that the clock says."""
import contextlib
import json
import os
import shutil
import signal
import socket
import statistics
import time

from support import harness, lab, media, venue, wire
from support.harness import SHOWLOCK, wait_for
from support.venue import Service, counting_show, frame_of


class Faults(harness.Case):
    def assertOnTime(self, packets, start):
        """Lateness is for the benchmark; this tells the right frame from a wrong one."""
        late = [p.time / 1e9 - start - frame_of(p)[1] / 40 for p in wire.changes(packets)]
        self.assertGreater(len(late), 8)
        self.assertGreater(min(late), -0.002)
        self.assertLess(statistics.median(late), 0.25)


class OnThisMachine(Faults):
    def begin(self, *outputs, preload=False, tracks=venue.RING, **options):
        counting_show(self, "a", 200, tracks=tracks)
        self.desk, self.projector = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
        with lab.preloaded(self, "libmishaps.so") if preload else contextlib.nullcontext():
            self.service = Service(self, "--arm-delay", 0, *(f"--out={out}" for out in (
                f"sacn:{self.desk.to}", f"idn:{self.projector.to},watch=off", *outputs)), **options)
        self.service.post("arm")
        self.started = self.service.post("play", show="a")["time"]
        self.recovers()

    def recovers(self):
        self.projector.packets.clear()
        wait_for(self.projector.is_lit, "light")
        self.desk.packets.clear()
        wait_for(lambda: len(wire.changes(list(self.desk.packets))) > 20, "frames")
        self.assertOnTime(list(self.desk.packets), self.started)

    def status_says(self, output, phrase):
        def said():
            row = self.service.get()["outputs"][output]
            return phrase in (row["trouble"] or row["setback"] or "")
        wait_for(said, f"the status to say '{phrase}'")

    def test_the_process_is_stopped_for_a_second(self):
        self.begin()
        os.kill(self.service.pid, signal.SIGSTOP)
        time.sleep(1)
        self.projector.packets.clear()
        os.kill(self.service.pid, signal.SIGCONT)
        wait_for(lambda: len(self.projector.packets) > 20, "the laser's stream")
        self.assertFalse(wire.idn(
            self.projector.packets[:1])[0].points["rgb"][:60].any())  # while mirrors travel
        self.status_says(0, "the machine stalled for")
        self.recovers()

    def test_a_short_disk_stall_is_not_noticed_and_a_long_one_is_dark(self):
        self.begin(preload=True)
        stall = self.write("stall", "")
        time.sleep(2)
        self.assertNotIn("could not be read", self.service.said())
        self.recovers()
        self.status_says(1, "could not be read in time")
        wait_for(lambda: not self.projector.is_lit(), "darkness")
        stall.unlink()
        self.recovers()

    def replies_after_a_stall(self, orders):
        """Lasers must go dark while `play b`, and the orders behind it, wait for the disk."""
        port = lab.free_port()
        self.begin(preload=True, venue=f"control: {{text: {{listen: '127.0.0.1:{port}', may_arm: on}}}}")
        counting_show(self, "b", 100, tracks=venue.RING)
        stall = self.write("stall", "")
        with socket.create_connection(("127.0.0.1", port), 30) as desk:
            desk.sendall(b"play b\n" + orders)
            desk.shutdown(socket.SHUT_WR)
            self.service.wait(lasers="dark", show="a.show")
            self.assertNotIn("play b", self.service.said())
            stall.unlink()
            return desk.makefile().read().splitlines()

    def test_a_blackout_passes_an_order_that_waits_for_the_disk(self):
        played, armed, darkened = self.replies_after_a_stall(b"arm\nblackout\n")
        self.assertRegex(played, "^OK playing .* dark b.show")
        self.assertEqual(armed, "ERROR a blackout came after it")
        self.assertRegex(darkened, "^OK playing .* dark b.show")

    def test_orders_that_find_no_room_are_refused_but_a_blackout_holds(self):
        replies = self.replies_after_a_stall(b"arm\n" * 600 + b"blackout\n")
        self.assertEqual(len(replies), 602)
        self.assertIn("ERROR 512 orders are waiting already, but lasers are dark", replies)
        self.assertEqual(self.service.said().count("some are refused"), 1)
        self.service.wait(lasers="dark", show="b.show")

    def test_the_file_is_replaced_and_then_cut_short(self):
        self.begin()
        show = self.folder / "shows" / "a.show"
        whole = show.read_bytes()
        with open(show, "r+b", buffering=0) as playing:
            counting_show(self, "b", 1)
            shutil.move(self.folder / "shows" / "b.show", show)
            self.started = self.service.post("seek", to=50)["time"] - 50
            self.recovers()
            self.assertEqual(frame_of(wire.sacn(self.desk.packets[-9:])[0])[0], "a")
            playing.truncate(1000)
            self.started = self.service.post("seek", to=100)["time"] - 100
            self.service.wait_to_say("cut off")
            wait_for(lambda: not self.projector.is_lit(), "darkness")
            self.assertGreater(self.service.get()["unreadable_chunks"], 0)
            playing.write(whole)
        self.recovers()

    def test_a_damaged_chunk_is_dark_and_named(self):
        self.begin()
        with open(self.folder / "shows" / "a.show", "r+b") as show:
            show.seek(show.read().index((60 * 10**9).to_bytes(8, "little")) + 50)
            show.write(b"\xff" * 8)
        self.started = self.service.post("seek", to=59.7)["time"] - 59.7
        self.service.wait_to_say("the chunk from 1:00.000 to 1:01.000: it is damaged")
        wait_for(lambda: self.service.get()["position"] > 61.2 * 48000, "its end")
        self.assertFalse([p for p in wire.sacn(list(self.desk.packets)) if frame_of(p)[1] // 40 == 60])
        dark = [m for m in wire.idn(list(self.projector.packets))
                if 60.1 < m.time / 1e9 - self.started < 60.9]
        self.assertTrue(dark and not any(m.points["rgb"].any() for m in dark[len(dark) // 2:]))
        self.recovers()

    def test_the_wall_clock_steps(self):
        self.begin(preload=True)
        for seconds in 3600, -86400:
            self.write("new", bytes(100000 + seconds)).rename(self.folder / "step")
            self.assertAlmostEqual(self.service.get()["time"] - time.time(), seconds, delta=30)
            self.recovers()
        self.service.wait_to_say("the time of day has stepped")
        stamps = [m.stamp for m in wire.idn(list(self.projector.packets))]
        self.assertLess(max((b - a) % 2**32 for a, b in zip(stamps, stamps[1:])), 30 * 10**6)

    def test_a_receiver_refuses_and_then_listens(self):
        port = lab.free_port()
        self.begin(f"sacn:to=127.0.0.1:{port}")
        self.status_says(2, f"nothing listens at 127.0.0.1:{port}")
        self.recovers()
        late = lab.Receiver(self, 5568, port)
        wait_for(lambda: not self.service.get()["outputs"][2]["setback"], "the status to clear")
        self.assertOnTime(list(late.packets), self.started)

    def test_the_sound_card_hangs_and_then_disappears(self):
        server = lab.SoundServer(self, 2)
        self.write("tone.wav", media.wav(media.noise(4800, 2)))
        self.begin("audio:device=pulse,buffer=0.1",
                   tracks=venue.RING + "\n- {file: tone.wav, length: 60, loop: true}")
        server.process.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        server.process.send_signal(signal.SIGCONT)
        wait_for(lambda: self.service.get()["outputs"][2]["underruns"], "an underrun")
        server.process.terminate()
        server.process.wait()
        self.status_says(2, "the sound card has stopped")
        self.recovers()
        server.start()
        wait_for(lambda: server.record()().any(), "sound again")
        wait_for(lambda: not self.service.get()["outputs"][2]["trouble"], "the status to clear")


class OnTheWire(Faults):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)
        counting_show(self, "a", 200, tracks=venue.RING)
        self.started = int(time.time())
        with open(self.folder / "said", "w") as file:
            self.player = self.start(*self.net.stage,
                                     "timeout",
                                     200,
                                     SHOWLOCK,
                                     "play",
                                     "shows/a.show",
                                     "--start-at",
                                     self.started,
                                     "--arm",
                                     "--arm-delay",
                                     0,
                                     "--stats",
                                     "stats.json",
                                     "--out",
                                     "sacn:to=192.0.2.2,iface=wire",
                                     "--out",
                                     "idn:to=192.0.2.2,watch=off",
                                     "--out",
                                     "sacn:to=127.0.0.1",
                                     stderr=file)
        self.recovers()

    def ip(self, side, words):
        self.call(*side, *words.split())

    def says(self, phrase, times=1):
        wait_for(lambda: (self.folder / "said").read_text().count(phrase) >= times, f"'{phrase}'")

    def recovers(self):
        """The kernel first lets go of what it has held, so it listens until that is over."""
        def heard():
            packets = self.net.capture("wire")()[-100:]
            frames = wire.changes(packets)
            lit = any(m.points["rgb"].any() for m in wire.idn(packets))
            return (lit and len(frames) > 8 and
                    frames[0].time / 1e9 - self.started - frame_of(frames[0])[1] / 40 < 0.2 and packets)
        self.assertOnTime(wait_for(heard, "fresh frames and light"), self.started)

    def tearDown(self):
        played = time.time() - self.started - 2
        self.player.terminate()
        self.finish(self.player)
        bystander = json.loads((self.folder / "stats.json").read_text())["outputs"][2]
        self.assertGreater(bystander["packets"], 30 * played)
        self.assertIsNone(bystander["trouble"])

    def test_a_link_goes_down_at_either_end(self):
        for times, side in enumerate((self.net.house, self.net.stage), 1):
            self.ip(side, "ip link set wire down")
            self.says("sacn 192.0.2.2: cannot send", times)
            self.ip(side, "ip link set wire up")
            self.says("sacn 192.0.2.2: working again", times)
            self.recovers()

    def test_its_address_changes(self):
        self.ip(self.net.stage, "ip address del 192.0.2.1/24 dev wire")
        self.says("idn 192.0.2.2: cannot send to 192.0.2.2:7255: Network is unreachable")
        self.ip(self.net.stage, "ip address add 192.0.2.9/24 dev wire")
        self.says("idn 192.0.2.2: working again")
        self.recovers()

    def test_a_receiver_vanishes(self):
        self.ip(self.net.house, "ip address del 192.0.2.2/24 dev wire")
        self.ip(self.net.stage, "ip neighbour flush dev wire")
        self.says("192.0.2.2:5568 cannot be reached")
        self.ip(self.net.house, "ip address add 192.0.2.2/24 dev wire")
        self.recovers()

    def test_a_send_buffer_fills(self):
        """While nobody answers for an address, what is sent to it stays in the socket."""
        for setting in "unres_qlen_bytes=99999999", "mcast_solicit=200", "retrans_time_ms=200":
            self.ip(self.net.stage, f"sysctl net.ipv4.neigh.wire.{setting}")
        self.ip(self.net.house, "ip link set wire arp off")
        self.ip(self.net.stage, "ip neighbour flush dev wire")
        self.says("idn 192.0.2.2: cannot send to 192.0.2.2:7255: the network does not take the packets")
        self.ip(self.net.house, "ip link set wire arp on")
        self.says("idn 192.0.2.2: working again")
        self.recovers()


harness.main()
