#!/usr/bin/python3
"""The AVTP listener, on captures of packets that are built here and of our own talker's."""
import struct

import numpy

from support import harness, media, send, wire


def frame(pdu):
    return bytes.fromhex("91e0f000fe00 020000000009 8100 6002 22f0") + pdu


def aaf(n, samples, stream=1, coding=2, shift=0, late=0.0, version=0):
    """Packet number `n` of six frames, as (milliseconds, frame)."""
    rows = samples[6 * n:6 * n + 6]
    data = {
        1: lambda: (rows / 2**23).astype(">f4").tobytes(),
        2: lambda: (rows << 8).astype(">i4").tobytes(),
        3: lambda: (rows << 8).astype(">i4").view("u1").reshape(-1, 4)[:, :3].tobytes(),
        4: lambda: (rows >> 8).astype(">i2").tobytes()
    }[coding]()
    stamp = (wire.EPOCH + 2_000_000 + 125_000 * n + shift) % 2**32
    return n / 8 + late, frame(
        struct.pack(">4BQIBHBH2x", 2, 0x81 | version << 4, n % 256, 0, stream, stamp, coding, 0x5000
                    | rows.shape[1], 24, len(data)) + data)


class Listener(harness.Case):
    def setUp(self):
        super().setUp()
        self.samples = media.noise(6000, 2)

    def take(self, frames):
        self.write("in.pcap", send.pcap_of_frames(frames))
        self.said = self.showlock("import", "in.pcap", "-o", "got.show").stderr
        return self.sound()

    def sound(self):
        self.showlock("export", "got.show", "-o", "got.wav")
        return media.read_wav(self.folder / "got.wav")

    def test_every_coding_of_aaf(self):
        for coding in 1, 2, 3, 4:
            got = self.take(aaf(n, self.samples, coding=coding) for n in range(1000))
            self.assertTrue(
                numpy.array_equal(got, self.samples >> 8 << 8 if coding == 4 else self.samples))

    def test_samples_go_by_presentation_time_and_not_by_arrival(self):
        jitter = numpy.random.default_rng(1).uniform(0, 0.12, 1000)
        other = media.noise(6000, 1, seed=2)
        got = self.take([*(aaf(n, self.samples, late=jitter[n]) for n in range(1000)),
                         *(aaf(n, other, stream=2, late=7.3) for n in range(100, 1000))])
        other[:600] = 0
        self.assertTrue(numpy.array_equal(got, numpy.hstack([self.samples, other])))

    def test_a_loss_of_any_length_leaves_silence_of_that_length(self):
        for count in 1, 127, 200, 256, 600:
            got = self.take(aaf(n, self.samples) for n in range(1000) if not 300 <= n < 300 + count)
            wanted = self.samples.copy()
            wanted[1800:1800 + 6 * count] = 0
            self.assertTrue(numpy.array_equal(got, wanted), count)
            self.assertIn(f"{count} lost", self.said)

    def test_a_lost_packet_of_am824_is_measured_by_the_block_count(self):
        frames, block = [], 0
        for n in range(800):  # blocking mode: eight frames, or none
            rows = self.samples[block:block + (8 if n % 4 < 3 else 0), 0]
            stamp = (wire.EPOCH + 2_000_000 + wire.nanos(block)) % 2**32
            header = struct.pack(">4BQIIH2B", 0, 0x80 | bool(len(rows)), n % 256, 0, 1, stamp, 0,
                                 8 + 4 * len(rows), 0x5F, 0xA0)
            cip = bytes([0x3F, 1, 0, block % 256, 0x90, 2, 0xFF, 0xFF])
            data = (rows & 0xFFFFFF | 1 << 30).astype(">u4").tobytes()
            frames.append((n / 8, frame(header + cip + data)))
            block += len(rows)
        wanted = self.samples[:block, :1].copy()
        wanted[6 * 200:6 * 300] = 0
        got = self.take(frames[:103] + frames[104:200] + frames[300:])
        self.assertTrue(numpy.array_equal(got, wanted))

    def test_stamps_that_tell_the_time_of_sending_are_no_losses(self):
        lateness = [n // 16 * 600_000 - n % 16 * 100_000 for n in range(1000)]  # slow, and in bursts
        got = self.take([aaf(n, self.samples, shift=ns, late=ns / 1e6) for n, ns in enumerate(lateness)])
        self.assertNotIn("lost", self.said)
        self.assertTrue(numpy.array_equal(got, self.samples))

    def test_a_new_grandmaster_loses_no_sample(self):
        for step in 10**9, -10**9, 30_000_000, -30_000_000:
            got = self.take(aaf(n, self.samples, shift=step * (n > 500)) for n in range(1000))
            self.assertTrue(numpy.array_equal(got, self.samples), step)

    def test_bad_packets_are_counted_and_change_nothing(self):
        good = [aaf(n, self.samples) for n in range(1000)]
        bad = [(50.01, good[390][1]), (60.01, good[480][1][:-5]),
               aaf(600, ~self.samples, version=1, late=-0.01),
               aaf(700, self.samples[:, :1], late=-0.01), (90.01, frame(b"\xfe\x01" + bytes(26)))]
        self.assertTrue(numpy.array_equal(self.take(good + bad), self.samples))
        self.assertIn("1 malformed, 1 out of order, 2 refused", self.said)

    def test_all_that_the_talker_sends_comes_back_in_step(self):
        packets = media.transport_stream([(100, 40)] * 3)
        self.write("a.ts", b"".join(packets))
        self.write("a.wav", media.wav(self.samples))
        self.showlock("import", "a.wav", "a.ts", "-o", "a.show")
        self.showlock("render", "a.show", "--lead-in", 0.1, "--pcap", "in.pcap", "--out",
                      "avtp:iface=e,map=1,class=b", "--out", "avtp:to=192.0.2.7,map=2,format=aaf",
                      "--out", "avtp:iface=e,format=crf", "--out", "avtp-video:iface=e")
        self.assertNotIn("packets:", self.showlock("import", "in.pcap", "-o", "got.show").stderr)
        got = self.sound()
        start = int(got[:, 0].nonzero()[0][0])
        self.assertTrue(numpy.array_equal(got[start:][:6000], self.samples))
        self.showlock("export", "got.show", "-o", "got.ts")
        self.assertTrue((self.folder / "got.ts").read_bytes() == b"".join(packets))
        again = wire.avtp(self.render("got.show", "--out", "avtp-video:iface=e"))
        self.assertAlmostEqual(wire.lead(again[0].samples[0][0], wire.EPOCH), wire.nanos(start), delta=1)
        self.refuses(["import", "in.pcap", "--rate", 96000, "-o", "b.show"], "is at 48000 Hz")


harness.main()
