#!/usr/bin/python3
"""PosiStageNet, out and in: worked packets, axes, and npm's @jwetzell/posistagenet."""
import json
import math
import struct

import numpy

from support import harness, lab, send, wire

HEADER = "00001000" "40420f0000000000" "02000101" "a27f0000"  # the last four bytes are VYV's own
VYV_INFO = bytes.fromhex("56672d80" + HEADER + "010005005374616765" "02000c8007000880000004004c696674")
VYV_DATA = bytes.fromhex("55676080" + HEADER + "0100488007004480" "00000c000000c03f00000040000080be"
                         "01000c000000003f0000000000000000" "02000c0000000000db0fc93f00000000"
                         "030004000000803f" "06000800583e0f0000000000")
NPM_DATA = "5567288000000c0040420f0000000000020301010100148007001080" "00000c000000c03f00000040000080be"


def matrix(vector):
    """Rodrigues' formula."""
    angle = numpy.linalg.norm(vector)
    cross = numpy.cross(numpy.eye(3), numpy.array(vector) / angle)
    return numpy.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def turned(degrees):
    """About Z, then the new Y, then the new X."""
    x, y, z = (matrix(numpy.eye(3)[axis] * math.radians(degrees[axis] + 360)) for axis in range(3))
    return z @ y @ x


class Psn(harness.Case):
    def peer(self, *words):
        lab.need_npm()
        return self.call("node", lab.NPM / "psn_peer.mjs", *words).stdout

    def sent(self, rows, options=""):
        self.write("a.csv", rows)
        return self.render("a.csv", "--lead-in", 0, "--out", f"psn:name=Stage{options}")

    def test_the_worked_packet_goes_out_after_the_names(self):
        packets = self.sent("time,group,point,x,y,z,name\n1,1,7,1.5,0.25,2,Lift\n3,1,7,0,0,0,\n",
                            ",interval=20ms")
        self.assertEqual((packets[1].address, packets[1].port, packets[1].time),
                         ("236.10.10.10", 56565, 10**9))
        self.assertEqual(packets[1].data.hex(), NPM_DATA)
        self.assertEqual(packets[0].data[20:], VYV_INFO[24:])
        self.assertEqual([p.time for p in packets if p.data[0] == 0x56][:2], [10**9, 2 * 10**9])

    def test_the_worked_packets_come_in(self):
        self.write("a.pcap",
                   send.pcap([(0, VYV_INFO), (1, VYV_DATA), (2, send.psn({7: [(math.nan, 0, 0)]}))]))
        heard, = self.events("a.pcap")
        self.assertRegex(heard.content, r"1/1/7 .*Lift.* at 1.5 0.25 2 m.* 0 0 90")
        self.assertIn("1 malformed", self.said)

    def test_a_turn_about_several_axes_is_the_same_turn_in_each_set_of_axes(self):
        changes = {"y-up": [[1, 0, 0], [0, 0, 1], [0, -1, 0]],
                   "y-up-z-away": [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
                   "z-up": numpy.eye(3)}
        for angles in (30, 40, 50), (200, -70, 310), (10, 90, 20):
            for axes, change in changes.items():
                packets = self.sent("time,x,y,z,rx,ry,rz\n0,1,2,3,%d,%d,%d\n" % angles, f",axes={axes}")
                change, data = numpy.array(change), packets[1].data
                self.assertEqual(list(struct.unpack_from("<3f", data, 32)), list(change @ [1, 2, 3]))
                numpy.testing.assert_allclose(matrix(struct.unpack("<3f", data[-12:])),
                                              change @ turned(angles) @ change.T, atol=1e-5)
            self.sent("time,x,y,z,rx,ry,rz\n0,1,2,3,%d,%d,%d\n" % angles)
            self.showlock("export", "out.pcap", "-o", "back.csv", "--force")
            lines = (self.folder / "back.csv").read_text().splitlines()
            names, row = (line.split(",") for line in lines[:2])
            back = [float(row[[name.split()[0] for name in names].index(name)]) for name in ("rx", "ry",
                                                                                             "rz")]
            numpy.testing.assert_allclose(turned(back), turned(angles), atol=1e-4)

    def test_npm_reads_a_frame_of_several_packets(self):
        packets = self.sent("time,group,point,x,y,z,name\n" + "".join(
            f"0,{1 + n // 100},{1 + n % 100},{n},0.5,2,drone {n}\n" for n in range(200)))
        self.assertLessEqual(max(len(p.data) for p in packets), 1472)
        self.write("a.hex", "\n".join(p.data.hex() for p in packets))
        got = json.loads(self.peer("decode", "a.hex"))
        self.assertEqual(got["systemName"], "Stage")
        self.assertEqual({int(number): (each["name"], each["pos"]) for number,
                          each in got["trackers"].items()},
                         {n // 100 * 1000 + n % 100 + 1: (f"drone {n}", {"x": n, "y": 2, "z": -0.5})
                          for n in range(200)})
        self.showlock("verify", "a.csv", "out.pcap")

    def test_npms_trackers_come_in_and_each_sender_is_a_group(self):
        packets = list(map(bytes.fromhex, self.peer("encode", 100).split()))
        self.write("a.pcap",
                   send.pcap([*((0, data) for data in packets), (1, send.psn({1: [(9, 9, 9)]}), 2)]))
        self.showlock("import", "a.pcap", "-o", "a.show")
        points = wire.otp(self.render("a.show", "--out", "otp"))
        places = {key: point["position"] for message in points for key, point in message.points.items()}
        self.assertEqual(set(places), {(1, n) for n in (*range(1, 100), 65536)} | {(2, 1)})
        self.assertIn("Tracker 99", "".join(event.content for event in self.events("a.show")))

    def test_points_that_would_be_one_tracker_are_refused(self):
        self.write("a.csv", "time,group,point,x,y,z\n0,1,1001,0,0,0\n0,2,1,0,0,0\n")
        self.refuses(["render", "a.csv", "--out", "psn", "--pcap", "a.pcap"], "tracker 1001")
        self.write("a.csv", "time,group,point,x,y,z\n0,1,70000,0,0,0\n")
        self.refuses(["render", "a.csv", "--out", "psn", "--pcap", "a.pcap"], "above 65535")


harness.main()
