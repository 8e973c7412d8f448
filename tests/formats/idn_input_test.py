#!/usr/bin/python3
"""The IDN receiver on the exact times of a capture, and what the outputs make of that."""
import itertools
import struct

from support import harness, lab, media, send, wire
from support.send import XYRGB, idn, samples, tags, xyrgb

WAVE, FRAME, EFFECTS, EFFECTS_DISCRETE, DMX, DMX_DISCRETE = range(1, 7)
RING = media.circle(40)
XY = XYRGB[:4]


def wave(stamp, **options):
    return idn(1, samples(2000, xyrgb(RING)), stamp, **options)


def shown(points):
    return [(x, y, "#" + bytes(colour).hex()) for x, y, colour in points]


class Receiver(harness.Case):
    def capture(self, *messages):
        return self.write("a.pcap", send.pcap(
            (ms, send.hello(message, n), *source) for n, (ms, message, *source) in enumerate(messages)))

    def heard(self, *messages):
        return [e for e in self.events(self.capture(*messages)) if e.content != "dark"]

    def sent(self, dictionary, sample, out=""):
        """The last lit point of a frame, as it goes out."""
        self.capture((0, idn(2, samples(1000, sample * 3), mode=FRAME, config=tags(dictionary))))
        frames = wire.frames(wire.idn(self.render("a.pcap", "--out", "idn:mode=frame,guard=off" + out)))
        lit = [frame for frame in frames if wire.lit(frame.points).any()]
        return wire.plain(lit[0].points[wire.lit(lit[0].points)])[-1] if lit else None

    def test_waves_follow_their_stamps_through_jitter_and_a_wrap(self):
        heard = self.heard((0, wave(-3000, mode=WAVE, config=tags(XYRGB))), (3.5, wave(-1000)),
                           (3.6, wave(1000)), (8, wave(5000)), (8.1, wave(3000)))
        self.assertEqual([e.ms for e in heard], [0, 2, 4, 8])
        self.assertEqual((heard[1].content, heard[1].points),
                         ("wave, 40 points at 20000 a second", shown(RING)))

    def test_a_stall_in_the_network_loses_waves_but_moves_none(self):
        def heard(arrival):
            return [e.ms for e in self.heard(*((arrival(ms),
                                                wave(1000 * ms, mode=WAVE, config=tags(XYRGB)))
                                               for ms in range(0, 600, 2)))]
        stalled = heard(lambda ms: ms if ms < 100 else max(ms, 400))
        self.assertEqual([round(ms) for ms in stalled], [*range(0, 100, 2), *range(200, 600, 2)])
        self.assertIn("50 out of order", self.said)
        paused = heard(lambda ms: ms if ms < 100 else ms + 300)
        self.assertEqual(paused, [*range(0, 100, 2), *range(402, 900, 2)])

    def test_a_message_that_is_overtaken_or_doubled_is_not_acted_on(self):
        lit, dark = (idn(2, samples(1300, data), mode=FRAME, config=tags(XYRGB))
                     for data in (xyrgb(RING), b""))
        self.write("a.pcap", send.pcap((10 * n, send.hello(message, number)) for n, (number, message) in
                                       enumerate([(0, lit), (1, lit), (2, lit), (2, lit), (4, dark),
                                                  (3, lit)])))
        self.assertEqual([(e.ms, e.content[:4]) for e in self.events("a.pcap")][:5],
                         [(0, "fram"), (10, "fram"), (20, "fram"), (40, "dark"), (65, "dark")])

    def test_nothing_stays_lit_after_a_lost_configuration_or_comes_back_after_a_close(self):
        self.capture((0, idn(2, samples(1300, xyrgb(RING)), mode=FRAME, config=tags(XYRGB))),
                     (100, idn(2, samples(1300, xyrgb(RING), flags=0x10))),
                     (200, idn(0x18, bytes(4) + b"\xff\xff", mode=EFFECTS_DISCRETE, channel=1, flags=3)),
                     (500, idn(0x18, bytes(4) + b"\7", mode=EFFECTS_DISCRETE, config=b"\x42\0\3\0",
                               channel=1)))
        self.assertEqual(self.events("a.pcap")[1][::2], (100, "dark"))
        self.assertIn(b"\0\0\7", [p.data[24:] for p in self.render("a.pcap") if p.data[7] == 0x18])

    def test_fragments_are_joined_and_a_frame_with_a_hole_is_dropped(self):
        data = xyrgb(RING)
        first = idn(3, samples(1300, data[:100]), 50, mode=FRAME, config=tags(XYRGB))
        middle, last = idn(0xC0, data[100:200], 51), idn(0xC0, data[200:], 52, last=True)
        self.assertEqual([(e.ms, e.content.split(", clip")[0], e.points) for e in
                          self.heard((0, first), (1, middle), (2, last), (50, first), (52, last))],
                         [(0, "frame, 40 points at 30000 a second", shown(RING))])

    def test_a_frame_ends_when_it_is_voided_or_closed_or_its_link_is_lost(self):
        frame = idn(2, samples(1300, xyrgb(RING)), mode=FRAME, config=tags(XYRGB), channel=63)
        self.capture((0, frame), (100, idn(2, samples(0, b""), channel=63)), (200, frame),
                     (300, idn(0, mode=0, flags=2, channel=63)), (400, frame), (900, idn(0, channel=63)),
                     (3000, frame))
        self.assertEqual([(e.ms, e.content[:4]) for e in self.events("a.pcap")][:7],
                         [(0, "fram"), (100, "dark"), (200, "fram"), (300, "dark"), (400, "fram"),
                          (1900, "dark"), (3000, "fram")])

    def test_data_is_ignored_until_a_configuration_matches_it(self):
        other = samples(2000, xyrgb(RING), flags=0x10)
        heard = self.heard((0, wave(0)), (2, wave(2000, mode=WAVE, config=tags(XYRGB))),
                           (4, idn(1, other, 4000)), (6, wave(6000)),
                           (8, idn(1, other, 8000, mode=WAVE, config=tags(XYRGB), flags=0x11)),
                           (9, wave(0, mode=0, channel=1)))
        self.assertEqual([e.ms for e in heard], [0, 6])

    def test_services_are_tracks_in_order_and_each_has_one_sender(self):
        self.capture(*((n, wave(0, mode=WAVE, config=tags(XYRGB), service=service), source)
                       for n, (service, source) in enumerate([(10, 1), (2, 2), (2, 3)])))
        self.assertEqual([t["name"] for t in self.info("a.pcap")["tracks"]],
                         ["idn-192.0.2.200-2", "idn-192.0.2.200-10"])
        self.assertRegex(self.showlock("info", "a.pcap").stderr, "(?s)1 refused.*was sent to service 2")

    def test_a_projector_that_repeats_frames_is_dark_when_a_wave_ends(self):
        self.capture((0, wave(0, mode=WAVE, config=tags(XYRGB))), (90, wave(90000)))
        frames = wire.frames(wire.idn(self.render("a.pcap", "--out", "idn:mode=frame,latency=0")))
        self.assertEqual([(f.time, wire.lit(f.points).any()) for f in frames if f.time >= 0][:3],
                         [(0, True), (2 * 10**6, False), (90 * 10**6, True)])

    def test_all_that_is_left_out_is_named(self):
        part = samples(1000, xyrgb(RING))
        self.heard((0, wave(-2000)), (2, wave(0, mode=WAVE, config=tags(XYRGB))),
                   (3, idn(3, part, 10, FRAME, tags(XYRGB), service=2, channel=1)),
                   (4, idn(0xC0, xyrgb(RING), 12, channel=1, last=True)),
                   (5, idn(1, part, 0, mode=0x33, service=3, channel=2)))
        for phrase in ("1 left out before their stream", "2 left out as parts",
                       "1 left out in an unknown"):
            self.assertIn(phrase, self.said)

    def test_bad_messages_are_counted(self):
        self.assertEqual(len(self.heard(
            (0, wave(0, mode=WAVE, config=tags(XYRGB))), (2, wave(2000)[:-1]),
            (3, idn(1, samples(2000, bytes(8)), 2000)), (4, idn(2, samples(2000, xyrgb(RING)), 2000)),
            (5, idn(1, samples(0, xyrgb(RING)), 2000)))), 1)
        self.assertIn("4 malformed", self.said)

    def test_the_tag_dictionary_is_converted(self):
        place = struct.pack(">hh", 1000, -2000)
        for dictionary, sample, wanted in (
                ((0x4200, 0x4210, 0x5214), b"\x10\xf0\x80", (4096, -4096, (0, 128, 0))),
                ((0x0001, 0xFFFF, 0x1100, 0x4000, 0x51CC, 0x4010, 0x4210, 0x4010, 0x4010, *XY[:2],
                  0x5C20),
                 b"\xee\x40\xff\x01\x02\xee\x03\x04\xee", (0x304, 0x102, (0, 0, 64))),
                ((*XYRGB, 0x4100), place + b"\xff\x80\x40\x40", (1000, -2000, (63, 32, 16))),
                ((*XYRGB, 0x4101), place + b"\xff\xff\xff\x01", (1000, -2000, (255, 255, 255))),
                ((*XYRGB, 0x4101), place + b"\xff\xff\xff\x00", None),
                ((*XY, 0x5C00, 0x5000), place + bytes([640 // 4, 200]), (1000, -2000, (200, 0, 0))),
                ((*XY, 0x5000 + 808), place + b"\xff", None),
                ((*XYRGB, 0x7000), place + b"\xff\xff\xff", None),
                ((0x4200, 0x4010, 0x527E), b"\x10\x00\xff", None)):
            with self.subTest([hex(tag) for tag in dictionary]):
                self.assertEqual(self.sent(dictionary, sample), wanted)

    def test_the_db25_mapping_and_several_scanners(self):
        db25 = (0x4101, 0x5C10, *XYRGB[4:], 0x51BD, 0x5241, 0x51E8, *XY, 0x4201, 0x4010)
        sample = bytes([1, 255, 10, 0, 0, 90, 50, 70]) + struct.pack(">3h", 100, 200, 300)
        self.assertEqual(self.sent(db25, sample), (100, 200, (50, 70, 90)))
        self.assertEqual(self.sent(db25, sample, ",scanner=2"), (300, 200, (50, 70, 90)))
        pair = xyrgb([(1, 2, (3, 4, 5)), (6, 7, (8, 9, 10))])
        self.assertEqual([self.sent((*XYRGB, 0x1000, *XYRGB), pair, f",scanner={n}") for n in (1, 2, 3)],
                         [(1, 2, (3, 4, 5)), (6, 7, (8, 9, 10)), None])

    def test_dmx_in_discrete_mode_with_subsets_and_strings(self):
        def levels(data, config=b"", channel=0):
            return idn(0x18, bytes(4) + bytes(data), mode=DMX_DISCRETE, config=config, service=3,
                       channel=channel)
        split = bytes([0x43, 0, 4, 1, 0x43, 0xFF, 0xFF, 1, 0x01, 0xEE, 0x43, 0, 6, 2, 0, 0])
        self.assertEqual([e.content for e in self.heard(
            (0, levels([1, 2])), (1, levels([3], bytes([0x42, 0, 3, 0]), 1)),
            (2, levels([4, 99, 6, 7], split, 2)), (3, idn(0x11, bytes(4) + b"\x17hi")),
            (4, levels([9, 9], bytes([0x42, 2, 0, 0]), 3)), (5, levels([9] * 5, split, 2)))],
            ["universe 3, 2 slots: 1 2", "universe 3, 3 slots: 1 2 3",
             "universe 3, 7 slots: 1 2 3 4 0 6 7",
             "universe 3, 2 slots, start code 0x17: 104 105"])
        self.assertIn("2 malformed", self.said)

    def test_dmx_in_continuous_mode_is_joined_from_segments(self):
        def segment(sequence, offset, data, ends, **options):
            return idn(0x10, struct.pack(">BBH", ends, sequence, offset) + bytes(data), **options)
        self.capture((0, segment(1, 0, [0, 1], 0, mode=DMX)), (1, segment(1, 2, [2, 3], 1)),
                     (2, segment(2, 0, [0, 9], 0)), (3, segment(3, 2, [9, 9], 1)),
                     (4, segment(4, 0, [0, 4], 1)),
                     (5, segment(0, 0, [0, 9], 1, mode=DMX, config=bytes(4), channel=1)))
        self.assertEqual(self.levels("a.pcap"), [(0, 1, b"\1\2\3"), (3, 1, b"\4")])

    def test_effects_play_in_either_mode_but_never_past_a_mask(self):
        self.capture((0, idn(0x10, b"\1\0\0\0\0\5\6", mode=EFFECTS)),
                     (500, idn(0x18, bytes(4) + b"\7\x08", mode=EFFECTS_DISCRETE, channel=1)),
                     (900, idn(0x18, bytes(4) + b"\7\x08", channel=1)))

        def effects(out, *words):
            found = [(p.data[15], p.data[20 + 4 * p.data[12]:])
                     for p in self.render("a.pcap", "--out", out, *words)
                     if p.data[7] in (0x10, 0x18)]
            return [effect for effect, _ in itertools.groupby(found)]
        self.assertEqual(effects("idn"), [(4, b"\0\0"), (4, b"\5\6"), (4, b"\7\x08"), (4, b"\0\0")])
        self.assertEqual(effects("idn:effects=continuous"),
                         [(3, bytes(3)), (3, b"\0\5\6"), (3, b"\0\7\x08"), (3, bytes(3))])
        self.assertEqual(effects("idn", "--arm-delay", 9), [(4, b"\0\0")])
        self.assertEqual(effects("idn:mask=0/0+1/1"), [])
        self.assertIn("mask", self.said)

    def test_dmx_goes_out_in_either_mode(self):
        self.write("a.csv", "time,universe,slot,value\n0,5,3,10\n1,5,3,20\n2,5,4,30\n")
        for options, header, first in (("mode=discrete,slots=3-4", "0101000642000300", 24),
                                       ("mode=continuous", "00010005", 23)):
            sent = [p for p in self.render("a.csv", "--out", f"idn-dmx:latency=0,{options}")
                    if p.data[7]]
            self.assertEqual({p.data[12:12 + len(header) // 2].hex() for p in sent}, {header})
            self.assertEqual({tuple(p.data[first:first + 2]) for p in sent if p.time < 10**9}, {(10, 0)})
            self.assertEqual(next(p.time for p in sent if p.data[first] == 20), 10**9)
            self.assertLess(max(b.time - a.time for a, b in zip(sent, sent[1:])), 2 * 10**8)
            self.assertEqual(lab.complaints(self, "out.pcap")[0], [])
        self.assertSame([p.data[17] for p in sent], [n % 256 for n in range(len(sent))])


harness.main()
