#!/usr/bin/python3
import numpy

from support import harness, media, wire

MS = 10**6
HEADER = "time,universe,slot,value\n"


def gaps(packets):
    return numpy.diff([p.time for p in packets])


class Sacn(harness.Case):
    def sent(self, rows, *words, out="sacn"):
        return wire.sacn(self.render(self.write("a.csv", HEADER + rows), "--out", out, *words))

    def test_repeats_keep_alives_and_termination(self):
        sent = self.sent("0,1,1,10\n1,1,1,20\n5,1,1,30\n")
        held = [p for p in sent if p.levels[0] == 20]
        self.assertEqual(held[0].time, 1000 * MS)
        self.assertTrue((gaps(held)[:2] < 50 * MS).all())
        self.assertTrue(all(800 * MS <= gap <= 1000 * MS for gap in gaps(held)[2:]))
        self.assertGreaterEqual(len(held), 7)
        self.assertEqual([(p.terminated, p.levels[0]) for p in sent[-4:]],
                         [(False, 30)] + [(True, 30)] * 3)
        self.assertEqual(sum(p.terminated for p in sent), 3)

    def test_nothing_delays_a_change_or_passes_44_hz(self):
        choose = numpy.random.default_rng(4)
        rows = [(int(at), universe, number % 255 + 1) for universe in (1, 2, 3) for number, at in
                enumerate(numpy.cumsum(choose.choice([23, 24, 30, 47, 70, 815, 830], 150)))]
        self.write("a.csv", HEADER + "".join(f"{at}ms,{u},1,{v}\n" for at, u, v in rows))
        packets = self.render("a.csv")
        self.assertSame([(p.time / MS, p.universe, p.levels[0]) for p in wire.changes(packets)],
                        sorted(rows))
        for universe in 1, 2, 3:
            own = [p for p in wire.sacn(packets) if p.universe == universe]
            self.assertGreaterEqual(gaps(own).min(), 22.7 * MS)
            self.assertLessEqual(gaps(own).max(), 1000 * MS)
            self.assertSame([p.sequence for p in own], [n % 256 for n in range(len(own))])

    def test_fast_content_is_thinned_with_a_warning_and_ends_right(self):
        self.write("a.fseq", media.fseq(media.counting(100), 10))
        sent = wire.sacn(self.render("a.fseq"))
        self.assertIn("max_rate=100", self.said)
        self.assertGreaterEqual(gaps(sent).min(), 22.7 * MS)
        self.assertTrue(all(0 <= p.time - p.levels[2] * 10 * MS < 7.6 * MS
                            for p in sent if 0 < p.levels[2] < 99))
        self.assertEqual((sent[-4].levels[2], sent[-4].terminated), (99, False))
        self.assertEqual(len(wire.changes(self.render("a.fseq", "--out", "sacn:max_rate=100"))), 100)
        self.assertEqual(self.said, "")

    def test_the_lead_in_holds_the_first_state_and_invents_nothing(self):
        sent = self.sent("0,1,1,10\n1,1,1,20\n3,2,1,30\n", "--from", 2)
        self.assertEqual(sent[0].time, 0)
        self.assertEqual({(p.universe, p.levels[0]) for p in sent if p.time < 3000 * MS}, {(1, 20)})

    def test_thousands_of_universes_in_ascending_order_on_their_groups(self):
        frames = numpy.repeat(numpy.arange(1, 4)[:, None], 3000 * 512, axis=1)
        self.write("a.fseq", media.fseq(frames, 25, 1))
        sent = wire.changes(self.render("a.fseq", "--lead-in", 0, "--out", "sacn:iface=eth7"))
        self.assertSame([(p.time, p.universe, p.address) for p in sent],
                        [(25 * MS * n, u, f"239.255.{u >> 8}.{u & 255}")
                         for n in range(3) for u in range(1, 3001)])

    def test_unicast_goes_to_every_destination(self):
        sent = self.sent("0,1,1,10\n", out="sacn:to=192.0.2.7+192.0.2.8,priority=150")
        first, second = ([p._replace(address=0) for p in sent if p.address == f"192.0.2.{n}"]
                         for n in (7, 8))
        self.assertEqual(first, second)
        self.assertEqual({p.priority for p in first}, {150})

    def test_latency_is_signed(self):
        for latency, wanted in ("250ms", 750), ("-0.3", 1300):
            sent = self.sent("0,1,1,10\n1,1,1,20\n", out=f"sacn:latency={latency}")
            self.assertEqual(next(p.time for p in sent if p.levels[0] == 20), wanted * MS)

    def test_tracks_merge_by_the_highest_level_and_can_be_chosen(self):
        self.write("a.csv", HEADER + "0,1,1,10\n0,1,2,90\n")
        self.write("b.csv", HEADER + "0,1,1,50\n0,1,2,20\n")
        self.showlock("import", "a.csv", "b.csv", "-o", "a.show")
        for out, wanted in ("sacn", [50, 90]), ("sacn:tracks=b", [50, 20]):
            self.assertEqual(list(wire.sacn(self.render("a.show", "--out", out))[0].levels[:2]),
                             wanted)


harness.main()
