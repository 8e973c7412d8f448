#!/usr/bin/python3
import fractions

from support import harness, media, wire

PLAYING = 2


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


harness.main()
