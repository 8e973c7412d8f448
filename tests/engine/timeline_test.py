#!/usr/bin/python3
import numpy

from support import harness, media, wire

MS = 10**6


class Timeline(harness.Case):
    def test_shows_and_loops_join_on_the_sample(self):
        self.write("a.fseq", media.fseq(media.counting(50), 25))
        self.write("b.fseq", media.fseq([[0, 0, 200, 0]], 30))
        packets = self.render("a.fseq", "b.fseq", "--loop", 3, "--lead-in", 0)
        once = [(25 * n, n) for n in range(50)] + [(1250, 200)]
        self.assertSame([(p.time / MS, p.levels[2]) for p in wire.changes(packets)],
                        [(at + 1280 * n, level) for n in range(3) for at, level in once])
        sent = wire.sacn(packets)
        self.assertSame([p.sequence for p in sent], list(range(len(sent))))

    def test_sound_is_gapless_however_short_a_show(self):
        parts = [media.noise(2000 * n, 2, n) for n in (30, 1, 2)]
        names = [self.write(f"{n}.wav", media.wav(part)) for n, part in enumerate(parts)]
        self.showlock("render", *names, "--loop", 2, "--wav", "out.wav")
        self.assertTrue(numpy.array_equal(media.read_wav(self.folder / "out.wav")[:, :2],
                                          numpy.concatenate(parts * 2)))

    def test_a_range_between_cues_starts_with_the_whole_state(self):
        self.write("a.csv", "time,universe,slot,value\n0,1,1,1\n0.5,2,1,2\n31,1,1,3\n40,1,1,4\n")
        self.write("s.yaml", "{tracks: [{file: a.csv}], "
                             "cues: [{name: storm, at: 30}, {name: calm, at: 32}]}")
        sent = wire.changes(self.render("s.yaml", "--from", "storm", "--to", "calm", "--loop", 2))
        self.assertEqual([(p.time / 1e9, p.universe, p.levels[0]) for p in sent],
                         [(28, 1, 1), (28, 2, 2), (31, 1, 3), (32, 1, 1), (33, 1, 3)])

    def test_start_at_moves_every_time_exactly(self):
        self.write("a.fseq", media.fseq(media.counting(3), 25))
        sent = wire.changes(self.render("a.fseq", "--start-at", "1700000000.123456789"))
        self.assertEqual(sent[2].time + wire.EPOCH, 1700000000173456789)

    def test_the_same_input_gives_the_same_bytes_in_time_order(self):
        self.showlock("demo", "--seconds", 2, "-o", "a.show")
        words = ["a.show", *(f"--out={out}" for out in ("sacn", "idn", "idn:mode=frame", "otp", "avtp"))]
        packets = self.render(*words)
        self.assertSame(self.render(*words), packets)
        self.assertGreaterEqual(numpy.diff([p.time for p in packets]).min(), 0)
        self.assertGreaterEqual(packets[0].time, -2000 * MS)

    def test_shows_of_different_rates_are_refused(self):
        self.write("a.wav", media.wav(media.noise(100, 1)))
        self.showlock("import", "a.wav", "--rate", 96000, "-o", "b.show")
        self.refuses(["render", "a.wav", "b.show", "--wav", "out.wav"], "b.show", "96000")


harness.main()
