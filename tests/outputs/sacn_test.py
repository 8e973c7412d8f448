#!/usr/bin/python3
import numpy

from support import harness, lab, media, send, wire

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

    def test_fifty_frames_a_second_are_thinned_evenly_and_one_close_pair_asks_for_nothing(self):
        self.write("a.fseq", media.fseq(media.counting(100), 20))
        sent = [(p.time, p.levels[2]) for p in wire.changes(self.render("a.fseq", "--lead-in", 0))]
        self.assertEqual(sent[:50], [(n * 20 * MS, n) for n in range(0, 100, 2)])
        self.assertRegex(self.said, "thinned to 25; .*max_rate=50")
        self.sent("".join(f"{n / 40},1,1,{n}\n" for n in range(40)) + "0.50004,1,1,99\n")
        self.assertNotIn("max_rate", self.said)

    def test_a_short_track_of_higher_priority_leaves_the_other_channels_to_the_lower(self):
        full, short = send.sacn([10, 20, 30, 40], 0), send.sacn([200, 0], 0, cid=2, priority=150)
        self.write("both.pcap",
                   send.pcap([(0, full), (0, short), (100, send.sacn([11, 20, 30, 41], 1))]))
        self.assertEqual(self.levels("both.pcap")[-1][2], bytes([200, 0, 30, 41]))
        self.write("full.pcap", send.pcap([(0, full), (100, send.sacn([10, 20, 30, 40], 1))]))
        self.write("short.pcap",
                   send.pcap([(0, short), (100, send.sacn([200, 0], 1, cid=2, priority=150))]))
        for names in ("full.pcap", "short.pcap"), ("short.pcap", "full.pcap"):
            self.showlock("import", *names, "-o", "a.show")
            self.assertEqual({p.levels for p in wire.sacn(self.render("a.show"))},
                             {bytes([200, 0, 30, 40])})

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

    def test_a_sync_packet_follows_each_frame_by_the_delay(self):
        self.write("a.fseq", media.fseq(media.counting(300, 1024), 25))
        packets = self.render("a.fseq", "--out", "sacn:sync=7962,sync_delay=2ms,force_sync=on")
        syncs = wire.sacn_syncs(packets)
        self.assertSame([s[1:] for s in syncs], [(n % 256, 7962) for n in range(len(syncs))])
        self.assertLessEqual({25 * MS * n for n in range(1, 300)}, {s[0] for s in syncs})
        self.assertLessEqual({p.time + 2 * MS for p in wire.sacn(packets) if not p.terminated},
                             {s[0] for s in syncs})
        self.assertEqual({(p.data[109:111], p.data[112] & 0x20) for p in packets if p.data[21] == 4},
                         {((7962).to_bytes(2, "big"), 0x20)})
        self.assertEqual({p.address for p in packets if len(p.data) == 49}, {"239.255.31.26"})
        self.assertEqual(lab.complaints(self, "out.pcap")[0], [])

    def test_discovery_lists_every_universe_in_pages_every_ten_seconds(self):
        self.write("a.csv", HEADER + "".join(f"0,{u},1,1\n" for u in range(2, 602)) + "25,2,1,0\n")
        packets = self.render("a.csv", "--out", "sacn:sync=1")
        pages = wire.sacn_pages(packets)
        self.assertEqual([p[1:] for p in pages],
                         [(0, 1, list(range(1, 513))), (1, 1, list(range(513, 602)))] * 3)
        self.assertTrue((abs(numpy.diff([p[0] for p in pages[::2]]) - 10**10) < 50 * MS).all())
        self.assertEqual({p.address for p in packets if wire.sacn_pages([p])}, {"239.255.250.214"})

    def test_both_versions_of_ip_carry_the_same_packets(self):
        sent = self.sent("0,258,1,10\n1,258,1,20\n", out="sacn:iface=eth1,ip=both")
        four, six = ([p._replace(address=0) for p in sent if p.address == group]
                     for group in ("239.255.1.2", "ff18::8300:102"))
        self.assertEqual(four, six)
        self.assertEqual(2 * len(four), len(sent))

    def test_the_source_is_named_and_can_be_marked_as_preview(self):
        self.write("a.csv", HEADER + "0,1,1,10\n")
        cid = "ef07c8dd-0064-4401-a3a2-459ef8e6143e"
        data = self.render("a.csv", "--out", f"sacn:cid={cid},name={'é' * 40},preview=on")[0].data
        self.assertEqual((data[22:38].hex(), data[44:108], data[112]),
                         (cid.replace("-", ""), ("é" * 31).encode() + bytes(2), 0x80))
        self.assertEqual(self.render("a.csv")[0].data[22:38], self.render("a.csv")[0].data[22:38])
        self.assertEqual(self.render("a.csv")[0].data[30] >> 6, 2)  # the variant of RFC 4122

    def test_universes_are_chosen_renumbered_and_routed(self):
        self.write("v.yaml", """outputs:
              - {kind: sacn, to: 192.0.2.7, universes: 1-4, shift: 100,
                 routes: ["2-3:11@192.0.2.8+192.0.2.9", "4:40"]}""")
        self.write("a.csv", HEADER + "".join(f"0,{u},1,{u}\n" for u in range(1, 6)))
        self.assertEqual(
            {(p.levels[0], p.universe, p.address[-1]) for p in
             wire.sacn(self.render("a.csv", "--venue", "v.yaml"))},
            {(1, 101, "7"), (2, 11, "8"), (2, 11, "9"), (3, 12, "8"), (3, 12, "9"), (4, 40, "7")})
        for routes in "route=1:2", "route=1:9@192.0.2.8,route=2:9@192.0.2.8":
            self.refuses(["render", "a.csv", "--pcap", "b", "--out", f"sacn:{routes}"], "two", status=2)
        self.assertEqual({p.universe for p in wire.sacn(self.render("a.csv", "--out", "sacn:shift=-2"))},
                         {1, 2, 3})
        self.assertIn("left out", self.said)

    def test_a_gap_paces_a_burst(self):
        self.write("a.fseq", media.fseq(numpy.repeat([[1], [2], [3]], 100 * 512, axis=1), 25))
        sent = [p for p in wire.changes(self.render("a.fseq", "--out", "sacn:gap=100us"))
                if p.levels[0] == 2]
        self.assertEqual((len(sent), sent[0].time), (100, 25 * MS))
        self.assertAlmostEqual((sent[-1].time - sent[0].time) / MS, 9.9, delta=1)

    def test_an_overloaded_output_skips_frames_and_starves_no_universe(self):
        levels = numpy.repeat(numpy.arange(1, 201)[:, None], 100 * 512, axis=1)
        self.write("a.fseq", media.fseq(levels, 25))
        for gap in "300us", "600us":
            sent = [p for p in wire.changes(self.render("a.fseq", f"--out=sacn:gap={gap}"))
                    if p.time > 0]
            for universe in 1, 50, 100:
                times = [p.time for p in sent if p.universe == universe]
                self.assertLess(numpy.diff([0, *times, 4900 * MS]).max(), 200 * MS, (gap, universe))

    def test_other_start_codes_go_out_only_when_asked_for(self):
        self.write("a.pcap", send.pcap([
            (0, send.sacn([9, 9], 0)), (10, send.sacn([0, 150], 1, start_code=0xDD)),
            (500, send.sacn(b"hello", 2, start_code=0x17)),
            (900, send.sacn(b"hello", 3, start_code=0x17)),
            (2000, send.sacn([9, 8], 4))]))
        for choice, wanted in ("off", {0}), ("dd", {0, 0xDD}), ("all", {0, 0xDD, 0x17}):
            sent = [p for p in self.render("a.pcap", "--out", f"sacn:start_codes={choice}")
                    if p.data[21] == 4]
            self.assertEqual({p.data[125] for p in sent}, wanted)
            self.assertSame([p.data[111] for p in sent], list(range(len(sent))))
            self.assertEqual("start_codes=dd" in self.said, choice == "off")
        self.assertEqual([(p.time, p.data[126:]) for p in sent if p.data[125] == 0x17],
                         [(500 * MS, b"hello"), (900 * MS, b"hello")])
        self.assertEqual({p.data[126:] for p in sent if p.data[125] == 0xDD}, {bytes([0, 150])})

    def test_art_net_is_what_tshark_expects(self):
        lab.need("tshark")
        self.write("a.fseq", media.fseq(media.counting(300, 515), 25))
        packets = self.render("a.fseq", "--out", "artnet:to=192.0.2.7,shift=299,sync=on")
        self.assertEqual(lab.complaints(self, "out.pcap")[0], [])
        rows = [line.split("\t") for line in self.call(
            "tshark", "-r", "out.pcap", "-T", "fields", *(f"-eartnet.{field}" for field in (
                "header.opcode", "output.universe", "output.sequence", "output.length"))
        ).stdout.splitlines()]
        self.assertEqual({(r[0], r[1], r[3]) for r in rows},
                         {("0x5000", "300", "512"), ("0x5000", "301", "4"), ("0x5200", "", "")})
        first = [(int(r[2]), p) for r, p in zip(rows, packets) if r[1] == "300"]
        self.assertSame([n for n, _ in first], [n % 255 + 1 for n in range(len(first))])
        frames = {p.time: int.from_bytes(p.data[18:21], "big") for _, p in first}
        self.assertSame([frames[25 * MS * n] for n in range(1, 300)], list(range(1, 300)))
        self.assertLessEqual(set(frames), {p.time for r, p in zip(rows, packets) if r[0] == "0x5200"})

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
