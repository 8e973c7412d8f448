#!/usr/bin/python3
"""The OTP consumer, on the exact times of a capture."""
import struct

from support import harness, send
from support.send import otp, otp_draft, point, position


def at(x, **options):
    return [point([position(x, 0, 0)], **options)]


class Consumer(harness.Case):
    def heard(self, *datagrams):
        return [(e.ms, e.content) for e in self.events(self.write("a.pcap", send.pcap(datagrams)))]

    def places(self, *datagrams):
        return [(ms, float(text.split(" at ")[1].split()[0])) for ms, text in self.heard(*datagrams)]

    def test_the_worked_message_and_names_from_the_standard(self):
        message, names = (harness.sample(f"otp/otp2021_{name}.bin").read_bytes()
                          for name in ("transform_constructed", "B5_name_response"))
        self.assertEqual([text for _, text in self.heard(
            (0, message), (1, names), (2, otp(at(1, group=1000, number=201), 0)))],
            ["point 1/1/1 at 10 -1.5 -2 m", "point 1/1/200 at 0.1 1.0005 -0.01 m, turned 0 0 45 degrees",
             "point 1/1000/201 'Revolve A' at 1 0 0 m"])

    def test_the_dialects_and_sacn_are_told_apart_on_one_port(self):
        self.assertEqual(self.heard((0, otp(at(1), 0)), (10, otp_draft(at(2), 0, system=2, cid=2)),
                                    (20, send.sacn([3], 0))),
                         [(0, "point 1/1/1 at 1 0 0 m"), (10, "point 2/1/1 at 2 0 0 m"),
                          (20, "universe 1, 1 slots: 3")])

    def test_stale_folios_and_sequence_numbers_are_dropped(self):
        for make, top in (otp, 2**32), (otp_draft, 2**16):
            self.assertEqual(self.places(*((10 * n, make(at(n), number % top)) for n, number in
                                           enumerate([-1, 0, 3, 2, 4]))),
                             [(0, 0), (10, 1), (20, 2), (40, 4)])
            self.assertIn("2 lost, 1 out of order", self.said)

    def test_a_producer_that_is_restarted_is_heard_again(self):
        self.assertEqual(self.places((0, otp(at(99), 500)),
                                     *((20 + 20 * n, otp(at(n), n)) for n in range(6))),
                         [(0, 99), (100, 4), (120, 5)])

    def test_a_point_may_span_pages_and_a_lost_page_is_counted(self):
        turned = [point([(0, 3, struct.pack(">3I", 0, 0, 90000000))])]
        self.assertEqual(self.heard((0, otp(at(1), 0, last=1)), (1, otp(turned, 0, page=1, last=1)),
                                    (20, otp(at(2), 1, last=1)), (40, otp(at(3), 2, last=1)))[-1],
                         (40, "point 1/1/1 at 3 0 0 m, turned 0 0 90 degrees"))
        self.assertIn("1 lost", self.said)

    def test_the_highest_priority_wins_until_it_is_lost(self):
        self.assertEqual(self.places(
            (0, otp(at(1), 0)), (10, otp(at(9), 0, cid=2)), (20, otp(at(2, priority=150), 0, cid=3)),
            (7000, otp(at(9), 1)), (7600, otp(at(3), 2))), [(0, 1), (20, 2), (7600, 3)])

    def test_a_point_is_placed_when_it_was_sampled_and_a_keep_alive_adds_nothing(self):
        self.assertEqual(self.places((0, otp(at(1), 0)), (100, otp(at(2, stamp=93000), 1, stamp=100000)),
                                     (120, otp(at(2, stamp=93000), 2, stamp=120000))), [(0, 1), (93, 2)])

    def test_reserved_addresses_and_bad_messages_are_dropped(self):
        reserved = (at(9, group=0) + at(9, group=60001) + at(9, number=0) + at(9, number=4000000001)
                    + at(9, priority=201))
        draft = otp_draft(at(9), 0, cid=2)
        self.assertEqual(self.places(
            (0, otp(reserved + at(1), 0)), (1, otp(at(9), 1, system=0)), (2, otp(at(9), 1, system=201)),
            (3, otp(at(9), 1)[:-1]), (4, otp([point([(0, 1, bytes(5))])], 1)),
            (5, draft[:45] + b"\2" + draft[46:]), (6, draft[:43] + b"\3" + draft[44:])), [(0, 1)])
        self.assertIn("6 malformed", self.said)

    def test_producers_are_bounded(self):
        self.assertEqual(len(self.heard(*((n, otp(at(1, number=n), 0, cid=n)) for n in range(1, 71)))),
                         64)
        self.assertIn("6 refused", self.said)


harness.main()
