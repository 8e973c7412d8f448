#!/usr/bin/python3
"""The sACN and Art-Net receivers, on the exact times of a capture."""
from support import harness, send
from support.send import art_dmx, sacn, sacn_sync

PREVIEW, TERMINATED, FORCE = 0x80, 0x40, 0x20


class Receivers(harness.Case):
    def heard(self, *datagrams):
        return [(ms, *levels) for ms, _,
                levels in self.levels(self.write("a.pcap", send.pcap(datagrams)))]

    def test_bad_packets_are_counted_and_dropped(self):
        def changed(at, *values):
            good = sacn([99], 5)
            return good[:at] + bytes(values) + good[at + len(values):]
        bad = [changed(1, 0x11), changed(3, 1), changed(5, 0), changed(21, 5), changed(43, 3),
               changed(117, 1), changed(118, 0xA0), changed(120, 1), changed(122, 2), changed(124, 9),
               changed(113, 0, 0), changed(113, 0xFA, 0), sacn([99], 5)[:-1], sacn([99] * 513, 5),
               sacn_sync(0, 0)]
        frames = [(n, send.ethernet(send.ipv4(send.udp(data, 5568))))
                  for n, data in enumerate([sacn([1], 0), *bad, sacn([2], 1, options=0x1F)])]
        self.assertEqual([e[2] for e in self.levels(self.write("a", send.pcap_of_frames(frames)))],
                         [b"\1", b"\2"])
        self.assertIn(f"packets: {len(bad)} malformed\n", self.said)

    def test_preview_data_is_never_recorded(self):
        self.assertEqual(self.heard((0, sacn([1], 0)), (10, sacn([9], 1, options=PREVIEW)),
                                    (20, sacn([9], 0, cid=2, priority=200, options=PREVIEW)),
                                    (30, sacn([2], 2))), [(0, 1), (30, 2)])
        self.assertIn("packets: 2 for preview only", self.said)

    def test_the_sequence_rule(self):
        self.assertEqual(self.heard(*((10 * n, sacn([n], number)) for n, number in
                                      enumerate([254, 255, 0, 0, 237, 3, 239]))),
                         [(0, 0), (10, 1), (20, 2), (50, 5), (60, 6)])
        self.assertIn("2 lost, 1 out of order", self.said)

    def test_a_sender_that_does_not_count_is_named_and_can_be_taken(self):
        self.assertEqual(self.heard(*((10 * n, sacn([n // 2], 0)) for n in range(8))), [(0, 0)])
        self.assertIn("6 left out for a repeated sequence number, 1 received twice", self.said)
        self.assertIn("--sequence ignore", self.said)
        self.write("s.yaml", "tracks: [{file: a.pcap, sequence: ignore}]")
        self.showlock("import", "a.pcap", "--sequence", "ignore", "-o", "a.show")
        for show in "s.yaml", "a.show":
            self.assertEqual([levels[0] for _, _, levels in self.levels(show)], [0, 1, 2, 3])
            self.assertEqual(self.said, "")
        self.refuses(["import", "a.pcap", "--sequence", "off", "-o", "b.show"], "ignore", status=2)

    def test_one_count_for_all_universes_loses_nothing_and_shows_a_real_loss(self):
        makers = (lambda n, level, universe: sacn([level], n % 256, universe),
                  lambda n, level, universe: art_dmx([level, 0], n % 255 + 1, universe))
        for make in makers:
            for count in 2, 240, 250, 255, 256, 300:
                packets = [(n / 20, make(n, n // count + 1, n % count + 1)) for n in range(5 * count)]
                with self.subTest(count=count):
                    self.assertEqual(len(self.heard(*packets)), 5 * count)
                    self.assertEqual(self.said, "")
                    if count == 256:  # it looks like separate counts that stand still
                        continue
                    del packets[3 * count + 1]
                    self.assertEqual(len(self.heard(*packets)), 5 * count - 1)
                    self.assertIn("packets: 1 lost\n", self.said)

    def test_a_part_of_one_count_is_taken_whole_and_shows_no_loss(self):
        for count in 8, 250:
            numbers = [frame * count + u for frame in range(20) for u in range(4)]
            for make in (lambda n: sacn([n // count + 1], n % 256, n % count + 1),
                         lambda n: art_dmx([n // count + 1, 0], n % 255 + 1, n % count + 1)):
                heard = self.heard(*((25 * (n // count) + n % count / 20, make(n)) for n in numbers))
                self.assertEqual((len(heard), self.said), (80, ""))
        self.heard(*((n, sacn([n], n, n % 4 + 1, sync=9) if n % 4 < 3 else sacn_sync(n, 9))
                     for n in range(40)))
        self.assertEqual(self.said, "")

    def test_priority_then_the_highest_level_wins(self):
        self.assertEqual(self.heard((0, sacn([10, 90], 0)), (10, sacn([50, 20, 7], 0, cid=2)),
                                    (20, sacn([1], 0, cid=3, priority=101)),
                                    (30, sacn([255, 255], 0, cid=4, priority=99))),
                         [(0, 10, 90), (10, 50, 90, 7), (20, 1, 90, 7)])

    def test_a_source_is_lost_on_termination_or_after_silence_and_the_last_look_holds(self):
        self.assertEqual(self.heard(
            (0, sacn([1], 0)), (10, sacn([2], 0, cid=2, priority=150)),
            (20, sacn([3], 0, cid=3, priority=200)), (30, sacn([99], 1, cid=3, options=TERMINATED)),
            (2000, sacn([1], 1)), (3000, sacn([99], 2, options=TERMINATED)), (9000, sacn([4], 0))),
            [(0, 1), (10, 2), (20, 3), (30, 2), (2510, 1), (9000, 4)])

    def test_per_slot_priorities_are_never_taken_for_levels(self):
        self.assertEqual(self.heard(
            (0, sacn([10, 10, 10], 0)), (10, sacn([200, 50, 0], 0, cid=2, start_code=0xDD)),
            (20, sacn([1, 99, 99], 1, cid=2)), (30, sacn([77], 2, cid=2, start_code=0x17))),
            [(0, 10, 10, 10), (20, 1, 10, 10)])

    def test_beyond_eight_sources_the_same_ones_are_kept_in_any_order(self):
        for order in range(10), range(9, -1, -1):
            heard = self.heard(*((n, sacn([n == cid for n in range(10)], 0, cid=cid + 1))
                                 for n, cid in enumerate(order)))
            self.assertEqual(heard[-1][1:], (1,) * 8 + (0, 0))
        self.heard(*((n, sacn([1], 0, cid=n + 1)) for n in range(9)))
        self.assertIn("1 refused", self.said)

    def test_other_start_codes_are_bounded(self):
        self.heard(*((n, sacn([1], n % 100, universe=1 + n // 100, start_code=n % 100))
                     for n in range(1100)))
        self.assertIn(f"{1089 - 1024} refused", self.said)

    def test_data_waits_for_its_sync_packet_once_one_has_come(self):
        self.assertEqual(self.heard(
            (0, sacn([1], 0, sync=7)), (5, sacn_sync(0, 7)), (10, sacn([2], 1, sync=7)),
            (20, sacn([3], 2, sync=7)), (25, sacn_sync(0, 8)), (30, sacn_sync(1, 7)),
            (40, sacn([4], 3, sync=7)), (45, sacn_sync(0, 7)), (50, sacn([5], 4)),
            (60, sacn_sync(2, 7))),
            [(0, 1), (30, 3), (50, 5)])

    def test_when_sync_stops_force_synchronization_decides(self):
        for options, wanted in (0, [(0, 0), (5000, 4)]), (FORCE, [(0, 0), (3000, 3), (4000, 4)]):
            self.assertEqual(self.heard(
                *((1000 * n, sacn([n], n, sync=7, options=options)) for n in range(5)),
                (5, sacn_sync(0, 7)), (5000, sacn_sync(1, 7))), wanted)

    def test_art_net_merges_senders_and_waits_for_art_sync(self):
        self.assertEqual(self.heard((0, art_dmx([10, 90]), 1), (10, art_dmx([50, 20]), 2),
                                    (9000, art_dmx([10, 90]), 1), (11000, art_dmx([1, 1]), 1)),
                         [(0, 10, 90), (10, 50, 90), (10010, 10, 90), (11000, 1, 1)])
        sync = send.art(0x5200, bytes(2))
        self.assertEqual(self.heard((0, art_dmx([1, 0])), (5, sync), (10, art_dmx([2, 0])), (20, sync),
                                    (4100, art_dmx([3, 0]))), [(0, 1, 0), (20, 2, 0), (4100, 3, 0)])

    def test_art_net_drops_what_is_overtaken_or_cut_short(self):
        self.assertEqual(self.heard((0, art_dmx([1, 0], 254)), (10, art_dmx([2, 0], 255)),
                                    (20, art_dmx([3, 0], 2)), (30, art_dmx([9, 9], 1)),
                                    (40, art_dmx([9, 9], 3)[:-1])), [(0, 1, 0), (10, 2, 0), (20, 3, 0)])
        self.assertIn("1 lost, 1 malformed, 1 out of order", self.said)


harness.main()
