#!/usr/bin/python3
import numpy

from support import harness, wire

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


harness.main()
