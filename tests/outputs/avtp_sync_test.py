#!/usr/bin/python3
import fractions

import numpy

from support import harness, lab, media, wire

STOPPED, PLAYING = 0, 2


class Sync(harness.Case):
    def show(self, name, edit_rate, frames, rate=48000):
        self.samples = media.noise(frames, 2)
        self.write("a.wav", media.wav(self.samples, rate))
        self.showlock("import", "a.wav", "--edit-rate", edit_rate, "--rate", rate, "-o", name)
        return self.info(name)["uuid"].replace("-", "")

    def signal(self, *words):
        self.showlock("render", *words, "--wav", "out.wav")
        return wire.sync(media.read_wav(self.folder / "out.wav")[:, -1])

    def test_one_packet_on_the_first_sample_of_each_edit_unit(self):
        for rate, edit_rate in (48000, "24"), (48000, "30000/1001"), (96000, "60000/1001"):
            uuid = self.show("a.show", edit_rate, 2 * rate, rate)
            packets = self.signal("a.show")
            starts = [wire.nearest(n * rate / fractions.Fraction(edit_rate))
                      for n in range(len(packets) + 1)]
            self.assertTrue(starts[-2] < 2 * rate <= starts[-1])
            self.assertSame(packets, [
                wire.Sync(a, PLAYING, n, packets[0].playout, b - a, rate, uuid)
                for n, (a, b) in enumerate(zip(starts, starts[1:]))])

    def test_shows_form_one_timeline_of_whole_units(self):
        first, second = self.show("a.show", 24, 5000), self.show("b.show", 25, 3000)
        packets = self.signal("a.show", "b.show", "--loop", 2)
        once = [(0, 0, first), (2000, 1, first), (4000, 2, first), (6000, 3, second),
                (7920, 4, second)]
        self.assertEqual([(p.at, p.index, p.composition) for p in packets],
                         once + [(at + 9840, n, uuid) for at, n, uuid in once])
        self.assertEqual(len({p.playout for p in packets}), 1)

    def test_a_range_snaps_to_edit_units(self):
        self.show("a.show", 24, 48000)
        packets = self.signal("a.show", "--from", "4100smp", "--to", "8100smp")
        self.assertEqual([(p.at, p.index) for p in packets], [(0, 2), (2000, 3), (4000, 4)])

    def test_avtp_carries_programme_and_sync_with_exact_stamps(self):
        for rate, out in (48000, "avtp:iface=eth2"), (96000, "avtp:to=192.0.2.7"):
            self.show("a.show", 24, rate // 2, rate)
            sent = wire.avtp(self.render("a.show", "--out", out, "--lead-in", 0.2))
            blocks, interval = rate // 8000, rate // 6000
            first = round((sent[0].time + 2 * 10**6) * rate / 1e9)
            for n, packet in enumerate(sent):
                at = first + n * blocks
                stamped = at + -at % interval
                stamp = (wire.EPOCH + wire.nanos(stamped, rate)) % 2**32
                self.assertEqual(packet[:5], (wire.nanos(at, rate) - 2 * 10**6, n % 256,
                                              stamp if stamped < at + blocks else None, False,
                                              at % 256))
            stream = numpy.concatenate([p.samples for p in sent])
            self.assertTrue(numpy.array_equal(stream[-first:][:rate // 2, :2], self.samples))
            self.assertFalse(stream[:-first, :2].any())
            self.assertEqual([(p.at + first, p.status, p.index) for p in wire.sync(stream[:, 2])],
                             [(n * rate // 24, PLAYING, n) if 0 <= n < 12 else
                              (n * rate // 24, STOPPED, 0) for n in range(-4, 13)])
            faulty, protocols = lab.complaints(self, "out.pcap")
            self.assertEqual(faulty, [])
            self.assertIn("iec61883", protocols)


harness.main()
