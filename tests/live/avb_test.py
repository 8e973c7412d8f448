#!/usr/bin/python3
"""Talkers and listeners on a private Ethernet: MAAP, MSRP, MVRP and recording."""
import re
import time

import numpy

from support import harness, lab, media, ptp, wire

WANTED = "91:e0:f0:00:12:34"


def talk_to_stage(frame):
    return ("import socket; s = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); s.bind(('wire', 0));"
            f"s.send(bytes.fromhex('{frame}').ljust(60, bytes(1)))")


class Avb(ptp.Case):
    def fields(self, which, *names):
        words = [word for name in names for word in ("-e", name)]
        lines = self.call("tshark", "-r", "live", "-Y", which, "-T", "fields",
                          *words).stdout.splitlines()
        return [tuple(line.split("\t")) for line in lines]

    def test_two_talkers_that_want_one_address_settle_it(self):
        self.make_show(3)
        stop = self.net.capture("live")

        def talk(place, number):
            return self.play("--out", f"avtp:iface=wire,format=crf,prefer={WANTED},stream={number}",
                             place=place)
        players = [talk(self.net.stage, 1), talk(self.net.house, 2)]
        holder = harness.wait_for(lambda: [p for p in players if WANTED in p.said()], "a claim")[0]
        players.append(talk(self.net.house if holder is players[0] else self.net.stage, 3))
        for player in players:
            self.ends(player)
        addresses = [re.search(r"goes to (\S+)", player.said())[1] for player in players]
        self.assertEqual((len(set(addresses)), addresses.count(WANTED)), (3, 1))
        self.assertEqual({(p.data[29], p.address)
                          for p in stop() if p.data[12:14] == b"\x81\x00"},
                         {(number, address.replace(":", ""))
                          for number, address in enumerate(addresses, 1)})
        faulty, protocols = lab.complaints(self, "live")
        self.assertEqual(faulty, [])
        self.assertLessEqual({"maap", "crf", "mrp-msrp", "mrp-mvrp"}, protocols)
        self.assertEqual({int(kind, 0) for kind, in self.fields("maap", "maap.message_type")}, {1, 2, 3})

    def test_a_stream_has_the_same_address_at_each_start(self):
        self.make_show(1)
        addresses = []
        for _ in range(2):
            player = self.play("--out", "avtp:iface=wire,format=crf",
                               "--out", "avtp:iface=wire,format=aaf")
            self.ends(player)
            addresses.append(dict(re.findall(r"stream (\S+) goes to (\S+)", player.said())))
        self.assertEqual(addresses[0], addresses[1])
        self.assertEqual(len(set(addresses[0].values())), 2)

    def test_a_recording_asks_for_the_stream_and_keeps_every_bit(self):
        master, clock = ptp.Grandmaster(self), self.ptp4l()
        samples, packets = media.noise(96000, 2), media.transport_stream([(40, 40)] * 50)
        self.write("a.wav", media.wav(samples))
        self.write("a.ts", b"".join(packets))
        self.showlock("import", "a.wav", "a.ts", "-o", "a.show")
        stop = self.net.capture("live")
        player = self.play("--clock", clock, "--start-at", master.soon(6), "--out",
                           "avtp:iface=wire,format=aaf,class=b,reserve=ready", "--out",
                           "avtp-video:iface=wire,class=b", lead_in=4)
        self.hear(player, "once a listener is ready")
        self.hear(player, "locked to")
        time.sleep(1)
        asked = time.time_ns()
        recorder = lab.Recorder(self, "--in", "avtp:iface=wire", before=self.net.house)
        self.assertRegex(self.ends(player), r"missed the window")
        self.assertIn("2 streams", recorder.stop())
        self.assertGreater(wire.avtp(stop(), 0)[0].time, asked)

        self.showlock("export", "got.show", "-o", "got.wav")
        self.showlock("export", "got.show", "-o", "got.ts")
        got = media.read_wav(self.folder / "got.wav")
        playing = [p for p in wire.sync(got[:, 3]) if p.status == 2]
        self.assertGreater(len(playing), 40)
        start = playing[0].at - 2000 * playing[0].index
        self.assertEqual({p.at - 2000 * p.index for p in playing}, {start})
        sound = got[start:start + 96000, :2]
        heard = sound.any(axis=1)
        self.assertTrue(heard.mean() > 0.9 and numpy.array_equal(sound[heard], samples[heard]))
        video = (self.folder / "got.ts").read_bytes()
        self.assertGreater(sum(video[at:at + 188] in packets for at in range(0, len(video), 188)),
                           0.9 * len(packets))

        faulty, protocols = lab.complaints(self, "live")
        self.assertEqual(faulty, [])
        self.assertLessEqual({"aaf", "mp2t", "maap"}, protocols)
        self.assertLessEqual(
            {("2", "2", "217", "1"), ("2", "2", "224", "1")},
            {(priority, str(int(vlan, 0)), size, frames)
             for priority, vlan, size, frames in self.fields(
                 "mrp-msrp.tspec_max_frame_size > 0 and not mrp-msrp.leave_all_event == 1",
                 "mrp-msrp.priority", "mrp-msrp.vlan_id", "mrp-msrp.tspec_max_frame_size",
                 "mrp-msrp.tspec_max_interval_frames")})

    def test_the_switch_chooses_the_priority_and_the_vlan(self):
        self.make_show(3)
        stop = self.net.capture("live")
        player = self.play("--out", "avtp:iface=wire,format=crf,dest=91:e0:f0:00:fe:07,txtime=on")
        self.hear(player, "it takes 5632 kbit/s")
        time.sleep(1)
        self.call(*self.net.house, "/usr/bin/python3", "-c", talk_to_stage(
            "0180c200000e 020000000009 22ea 00 04040009 0001 06050021 24 0000"
            "0308000e 0001" + re.search(r"stream (\w+)", player.said())[1] + "24 40 0000 0000"))
        self.assertIn("has not reserved a path", self.ends(player))
        tags = [p.data[14:16].hex() for p in stop() if p.address == "91e0f000fe07"]
        self.assertEqual((tags[0], tags[-1]), ("6002", "a021"))
        self.assertIn(("33",), self.fields("mrp-mvrp", "mrp-mvrp.vid"))
        self.assertEqual(self.fields("maap", "frame.number"), [])

    def test_a_recording_over_udp_follows_the_talkers_clock(self):
        master, clock = ptp.Grandmaster(self, ppm=800), self.ptp4l()
        self.make_show(8)
        recorder = lab.Recorder(self, "--in", "avtp:listen=127.0.0.1", "--in", "sacn:listen=127.0.0.1",
                                "--reference", clock, before=self.net.stage)
        self.ends(
            self.play("--clock", clock, "--out", "avtp:to=127.0.0.1,class=b", "--out",
                      "sacn:to=127.0.0.1"))
        self.assertIn("1 stream", recorder.stop())
        master.process.kill()
        self.showlock("export", "got.show", "-o", "got.wav")
        counts = media.read_wav(self.folder / "got.wav")[:, 0]
        apart = [int(counts[round(48 * ms)]) - 1200 * int.from_bytes(levels[:3], "big")
                 for ms, _, levels in self.levels("got.show", "--tracks", "sacn")[-80:-2]]
        self.assertLess(abs(numpy.median(apart)), 144)  # unsteered, it would be twice that


harness.main()
