#!/usr/bin/python3
"""The AVTP talker on the virtual clock, by our own decoder and by tshark."""
import itertools

import numpy

from support import harness, lab, media, wire

STOPPED, PLAYING = 0, 2
# Packets a second, transit time, timing uncertainty and VLAN tag.
CLASSES = {"a": (8000, 2_000_000, 125_000, "6002"), "b": (4000, 50_000_000, 1_000_000, "4002")}


def stamp_of(sample, rate=48000):
    return (wire.EPOCH + wire.nanos(sample, rate)) % 2**32


class Talker(harness.Case):
    def show(self, channels=2, rate=48000):
        self.samples = media.noise(rate // 4, channels)
        self.write("a.wav", media.wav(self.samples, rate))
        self.showlock("import", "a.wav", "--rate", rate, "-o", "a.show")

    def talk(self, *outs):
        return self.render("a.show", "--lead-in", 0.1, *(f"--out={out}" for out in outs))

    def assert_in_window(self, packet, stamp, name):
        _, transit, uncertainty, _ = CLASSES[name]
        self.assertTrue(
            transit <= wire.lead(stamp, wire.EPOCH + packet.time) <= transit + uncertainty + 1)

    def assert_clean(self, *protocols):
        faulty, decoded = lab.complaints(self, "out.pcap")
        self.assertEqual(faulty, [])
        self.assertLessEqual(set(protocols), decoded)

    def test_sound_and_sync_leave_inside_the_window_with_exact_stamps(self):
        for rate, name, form in itertools.product((48000, 96000), CLASSES, ("am824", "aaf")):
            self.show(rate=rate)
            place = "to=192.0.2.7" if (rate, name) == (96000, "a") else "iface=eth2"
            packets = self.talk(f"avtp:{place},class={name},format={form}")
            sent = wire.avtp(packets)
            frames, interval = rate // CLASSES[name][0], rate // 6000 if form == "am824" else 1
            stream = numpy.concatenate([p.samples for p in sent])
            first = -int(stream[:, 0].nonzero()[0][0])
            for n, packet in enumerate(sent):
                at = first + n * frames
                stamped = at + -at % interval
                self.assertEqual(packet[1:5],
                                 (n % 256, stamp_of(stamped, rate) if stamped < at + frames else None,
                                  False, at % 256 if form == "am824" else None))
                if packet.stamp is not None:
                    self.assert_in_window(packet, packet.stamp, name)
            self.assertEqual({b.time - a.time
                              for a, b in zip(sent, sent[1:])}, {10**9 // CLASSES[name][0]})
            self.assertEqual({p.data[29] if form == "am824" else p.data[17] >> 4 for p in sent},
                             {{"am824": 2, "aaf": 5}[form] + 2 * (rate == 96000)})
            self.assertTrue(numpy.array_equal(stream[-first:][:rate // 4, :2], self.samples))
            self.assertEqual(stream.shape[1], 3 if form == "am824" else 4)
            self.assertEqual([(p.at + first, p.status, p.index) for p in wire.sync(stream[:, -1])][-8:],
                             [(n * rate // 24, PLAYING, n) if 0 <= n < 6 else
                              (n * rate // 24, STOPPED, 0) for n in range(-1, 7)])
            if place == "iface=eth2":
                self.assertEqual({p.data[:18].hex() for p in packets},
                                 {f"91e0f000fe000200000000018100{CLASSES[name][3]}22f0"})
            else:
                self.assertSame([int.from_bytes(p.data[:4], "big") for p in packets],
                                range(len(packets)))
            self.assert_clean("iec61883" if form == "am824" else "aaf")

    def test_the_media_clock_is_500_full_stamps_a_second_at_either_rate(self):
        for rate in 48000, 96000:
            self.show(rate=rate)
            sent = wire.avtp(self.talk("avtp:iface=eth2,format=crf"))
            self.assertIn(wire.EPOCH, [p.stamp for p in sent])
            self.assertEqual({b.stamp - a.stamp for a, b in zip(sent, sent[1:])}, {2_000_000})
            for packet in sent:
                self.assertEqual(packet.data[3:4] + packet.data[12:20],
                                 bytes.fromhex("01 0000bb80 0008 0060"))
                self.assert_in_window(packet, packet.stamp, "a")
            self.assert_clean("crf")

    def test_several_streams_share_out_the_channels(self):
        self.show(channels=6)
        packets = self.talk("avtp:iface=eth2,format=aaf,map=5-6+0+1", "avtp:iface=eth2,map=sync+2+9",
                            "avtp:iface=eth2,sync=off,stream=7,dest=91:e0:f0:00:fe:42,vlan=9")
        first, second, third = (numpy.concatenate([p.samples for p in wire.avtp(packets, number)])
                                for number in (0, 1, 7))
        silence = numpy.zeros((len(self.samples), 1), "i4")
        padded = numpy.hstack([silence, self.samples])
        for stream, sources in (first, [5, 6, 0, 1]), (second[:, 1:], [2, 0]), (third, range(1, 7)):
            start = stream[:, 0].nonzero()[0][0]
            self.assertTrue(numpy.array_equal(stream[start:][:len(padded)], padded[:, sources]))
        self.assertEqual([p.index for p in wire.sync(second[:, 0]) if p.status == PLAYING], [*range(6)])
        self.assertEqual({(p.address[-4:], p.data[14:16].hex()) for p in packets},
                         {("fe00", "6002"), ("fe01", "6002"), ("fe42", "6009")})

    def test_latency_moves_stamps_and_packets_together(self):
        self.show()
        sent = wire.avtp(self.talk("avtp:iface=eth2,format=aaf,latency=10ms"))
        first = next(p for p in sent if p.samples[:, 0].any())
        self.assertEqual(first.stamp, stamp_of(-480))
        self.assert_in_window(first, first.stamp, "a")

    def test_what_cannot_be_sent_is_refused(self):
        self.show(channels=40)
        for out, phrase, status in (
                ("iface=eth2,class=b", "41 channels do not fit one stream, which holds 30", 1),
                ("iface=eth2,map=1+left", "'left' is not a channel", 2),
                ("iface=eth2,map=1,format=crf", "no channels", 2),
                ("iface=eth2,prefer=91:e0:f0:00:fe:00", "is not from", 2),
                ("to=127.0.0.1,reserve=ready", "needs Ethernet", 2)):
            self.refuses(["render", "a.show", "--pcap", "out.pcap", "--out", f"avtp:{out}"], phrase,
                         status=status)

    def video(self, packets, *words):
        self.write("a.ts", b"".join(packets))
        return self.showlock("import", "a.ts", "-o", "a.show", *words).stderr

    def test_video_packets_are_stamped_from_the_pcr(self):
        spans = [(100, 40), (7, 40), (2500, 50), (300, 30)]
        packets = media.transport_stream(spans, first=2**33 * 300 - 27_000 * 60)
        self.video(packets)
        sent = wire.avtp(self.talk("avtp-video:iface=eth2"))
        stamps, carried = zip(*(pair for p in sent for pair in p.samples))
        self.assertSame(carried, packets)
        starts = itertools.accumulate((millis for _, millis in spans), initial=0)
        wanted = [(start + n * millis / count) * 1e6 for start, (count, millis) in zip(starts, spans)
                  for n in range(count)]
        self.assertLess(max(abs(wire.lead(got, wire.EPOCH) - time) for got, time in zip(stamps, wanted)),
                        40)
        self.assertEqual(max(len(p.samples) for p in sent), 7)
        for packet, following in zip(sent, sent[1:]):
            self.assertIsNone(packet.stamp)
            self.assertEqual((following.count - packet.count) % 256, 8 * len(packet.samples))
            self.assertGreaterEqual(following.time - packet.time, 125_000)
            self.assert_in_window(packet, packet.samples[0][0], "a")
        self.assert_clean("iec61883", "mp2t")
        self.refuses(["render", "a.show", "--pcap", "b.pcap", "--out", "avtp-video:iface=eth2,class=b"],
                     "peaks at 75 Mbit/s", "less than 42")

    def test_video_comes_back_out_whole_from_any_packet_size(self):
        packets = media.transport_stream([(50, 40)] * 3 + [(50, 5000)] + [(50, 40)] * 40)[20:]
        for before, after in (0, 0), (4, 0), (0, 16):
            said = self.video([bytes(before) + p + bytes(after) for p in packets] + [b"\x47"])
            self.assertIn("its PCR jumps 1 time", said)
            self.assertIn("the last packet is cut off", said)
            self.assertAlmostEqual(self.info("a.show")["duration"] / 48, len(packets) * 0.8, delta=0.03)
            self.showlock("export", "a.show", "-o", "b.ts")
            self.assertTrue((self.folder / "b.ts").read_bytes() == b"".join(packets))

    def test_video_that_cannot_be_timed_is_refused(self):
        packets = media.transport_stream([(50, 40)] * 2)
        for data, phrase in ((packets[:40], "no two PCRs"), (packets[:70] + [bytes(188)] + packets[70:],
                                                             "byte 13160")):
            self.write("a.ts", b"".join(data))
            self.refuses(["import", "a.ts", "-o", "a.show"], "a.ts", phrase)


harness.main()
