#!/usr/bin/python3
import struct

import numpy

from support import harness, send, wire

HEADER = "time,group,point,x,y,z\n"


class Otp(harness.Case):
    def folios(self, rows, *words):
        return wire.otp(self.render(self.write("a.csv", HEADER + rows), *words))

    def test_each_row_goes_out_with_the_time_of_its_sample(self):
        sent = self.folios("".join(f"{n / 100},1,1,{n},0,0\n" for n in range(200)))
        self.assertSame([m.folio for m in sent], list(range(len(sent))))
        self.assertEqual(set(numpy.diff([m.time for m in sent])), {10**7})
        self.assertTrue(all(m.stamp * 1000 == m.time - sent[0].time for m in sent))
        playing = [m.points[1, 1] for m in sent if 0 <= m.time < 2 * 10**9]
        self.assertSame([(p["position"][0], p["stamp"]) for p in playing],
                        [(n * 10**6, 2 * 10**6 + n * 10**4) for n in range(200)])

    def test_a_row_between_messages_keeps_its_own_stamp(self):
        sent = self.folios("0,1,1,1,0,0\n1.007,1,1,2,0,0\n")
        moved = next(m for m in sent if m.points[1, 1]["position"][0] == 2 * 10**6)
        self.assertEqual((moved.stamp, moved.points[1, 1]["stamp"]), (3020000, 3007000))

    def test_no_point_has_the_time_zero(self):
        self.write("a.csv", "time,group,point,x,y,z\n0,1,1,1,0,0\n1,1,1,2,0,0\n")
        self.showlock("render", "a.csv", "--lead-in", 0, "--out", "otp", "--pcap", "a.pcap")
        sent = wire.otp(wire.read_pcap(self.folder / "a.pcap"))
        self.assertEqual(min(m.points[1, 1]["stamp"] for m in sent), 1)

    def test_a_point_is_absent_until_it_is_placed(self):
        sent = self.folios("0,1,1,5,5,5\n1,1,2,7,7,7\n")
        self.assertEqual(sent[0].points[1, 1]["position"], (5 * 10**6,) * 3)
        self.assertTrue(all(((1, 2) in m.points) == (m.time >= 10**9) for m in sent))

    def test_many_points_are_paged_and_far_ones_kept(self):
        rows = "".join(f"0,{n % 3 + 1},{n},{n * 30},0,0\n" for n in range(1, 101))
        pages = [m for m in self.folios(rows) if m.folio == 0]
        self.assertEqual([(m.page, m.last) for m in pages], [(n, 3) for n in range(4)])
        self.assertEqual({key[1]: p["position"][0] for m in pages for key, p in m.points.items()},
                         {n: n * 30 * 10**6 for n in range(1, 101)})

    def test_each_system_has_its_group(self):
        self.write("a.csv", HEADER + "0,1,1,0,0,0\n")
        self.write("s.yaml", "tracks: [{file: a.csv, system: 5}, {file: a.csv, system: 200}]")
        packets = self.render("s.yaml", "--out", "otp:iface=eth1")
        self.assertEqual({(p.address, m.system) for p, m in zip(packets, wire.otp(packets))},
                         {("239.159.1.5", 5), ("239.159.1.200", 200)})

    def test_the_draft_has_its_own_layout_and_keeps_a_still_system_alive(self):
        self.write("a.csv", HEADER + "0,2,3,1,2,3\n1,2,3,4,5,6\n9,2,3,7,8,9\n")
        packets = self.render("a.csv", "--out", "otp:dialect=2019,iface=eth1,ip=both", "--lead-in", 0)
        self.assertEqual([(p.address, p.data) for p in packets[1::2]],
                         [("ff15::9f:0:1:1", p.data) for p in packets[::2]])
        held = [p for p in packets[::2] if 10**9 <= p.time < 9 * 10**9]
        self.assertEqual(numpy.diff([p.time for p in held]).tolist(), [2 * 10**7] * 2
                         + [286 * 10**7] * 2)
        for number, packet in enumerate(held, 3):
            self.assertEqual(packet.data, send.otp_draft(
                [send.point([send.position(4, 5, 6)], 2, 3, stamp=10**6)], number, stamp=10**6,
                cid=packet.data[22:38], name=b"showlock"))

    def test_every_module_and_priority_comes_through(self):
        modules = [send.position(1, 2, 3), (0, 2, bytes(range(24))), (0, 3, bytes(12)),
                   (0, 4, bytes([0, 0, 1, 1] * 6)), (0, 5, bytes(range(12))),
                   (0, 6, bytes([1, 0, 1, 0, 0, 0, 9])), (0x7FF0, 77, b"maker's own")]
        original = send.otp([send.point(modules, priority=150, stamp=1)], 0)
        self.write("a.pcap", send.pcap([(0, original)]))
        self.assertEqual(self.render("a.pcap", "--out", "otp")[0].data[97:], original[97:])
        self.assertEqual(self.render("a.pcap", "--out", "otp:dialect=2019")[0].data[117:],
                         send.otp_draft([send.point(modules[:4] + modules[6:], stamp=1)], 0)[117:])

    def test_strict_sends_nothing_that_nobody_asked_for(self):
        self.assertEqual(self.folios("0,1,1,0,0,0\n20,1,1,1,0,0\n", "--out", "otp:strict=1"), [])
        self.assertIn("12 s", self.said)

    def test_key_rows_are_filled_in_the_short_way_round_with_velocities(self):
        self.write("a.csv", "time,group,point,x,y,z,rx,ry,rz\n0,1,1,0,0,0,0,0,350\n2,1,1,4,0,0,0,0,10\n")
        self.showlock("import", "a.csv", "--interpolate", 50, "-o", "a.show")
        packets = self.render("a.show")
        sent = {m.time // 10**6: (m.points[1, 1], p.data) for m, p in zip(wire.otp(packets), packets)}
        self.assertEqual([(sent[ms][0]["position"][0], sent[ms][0]["rotation"][2])
                          for ms in (20, 500, 1000, 1500, 2000)],
                         [(4e4, 350.2e6), (1e6, 355e6), (2e6, 0), (3e6, 5e6), (4e6, 10e6)])
        for ms, speed, spin in (500, 2000000, 10000), (2000, 0, 0):
            self.assertIn(struct.pack(">3H6i", 0, 26, 2, speed, 0, 0, 0, 0, 0), sent[ms][1])
            self.assertIn(struct.pack(">3H6i", 0, 26, 4, 0, 0, spin, 0, 0, 0), sent[ms][1])


harness.main()
