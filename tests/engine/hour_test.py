#!/usr/bin/python3
"""After an hour with awkward rates, everything is still exactly where arithmetic puts it."""
import fractions
import os

import numpy

from support import harness, media, wire

FRAMES = 211765  # of 17 ms: the first count to pass an hour
EDIT_UNIT = fractions.Fraction(48000 * 1001, 30000)
UNITS = -(-FRAMES * 816 // EDIT_UNIT)
END = wire.nearest(UNITS * EDIT_UNIT)


class Hour(harness.Case):
    def test_the_last_of_everything(self):
        self.write("a.fseq", media.fseq(media.counting(FRAMES), 17, 1, 1000))
        self.write("a.ild", media.ild(media.circle(40)))
        self.write("s.yaml", f"""
            edit_rate: 30000/1001
            tracks:
              - file: a.fseq
              - clips:
                  - {{file: a.ild, points_per_second: 7001, loop: true, fps: 1}}
                  - {{file: a.ild, points_per_second: 7001, start: {3599 * 48000 + 7}smp}}""")
        os.mkfifo(self.folder / "pipe")
        with open(self.folder / "tail", "wb") as file:  # the whole capture is 3.5 GB
            tail = self.start("tail", "-c", "3000000", "pipe", stdout=file)
        self.patience = 600
        self.showlock("render", "s.yaml", "--pcap", "pipe", "--out", "sacn:max_rate=60",
                      "--out", "idn", "--out", "avtp:iface=eth2")
        self.finish(tail)
        data = (self.folder / "tail").read_bytes()
        start = data.index(bytes.fromhex("91e0f000fe00"), 16) - 16
        packets = list(wire.read_pcap(self.write("a.pcap", b"\x4d\x3c\xb2\xa1" + bytes(20)
                                                 + data[start:])))

        last = wire.changes(packets)[-1]
        self.assertEqual(int.from_bytes(last.levels[:3], "big"), FRAMES - 1)
        self.assertEqual(last.time, (FRAMES - 1) * 17 * 10**6)

        waves = [m for m in wire.idn(packets) if m.kind == 1]
        clip = fractions.Fraction(3599 * 48000 + 7, 48000)
        begun = [m for m in waves if m.time >= wire.nanos(3599 * 48000 + 7) - 40 * 10**6]
        self.assertEqual(begun[0].stamp, (10**9 + clip) * 10**6 // 1 % 2**32)
        elapsed = fractions.Fraction(sum(len(m.points) for m in begun[:-1]), 7001)
        self.assertEqual(begun[-1].stamp, (10**9 + clip + elapsed) * 10**6 // 1 % 2**32)

        stream = wire.avtp(packets)
        places = [round((p.time + 2_041_667) * 48000 / 10**9) for p in stream]
        self.assertEqual(set(numpy.diff(places)), {6})
        at, stamp = [(at, p.stamp) for at, p in zip(places, stream) if p.stamp is not None][-1]
        self.assertGreater(at, END)
        self.assertEqual(stamp, (wire.EPOCH + wire.nanos(at + -at % 8)) % 2**32)

        *_, playing, stopped = wire.sync(numpy.concatenate([p.samples[:, 0] for p in stream]))
        self.assertEqual((playing.status, playing.index, playing.at + places[0]),
                         (2, UNITS - 1, wire.nearest((UNITS - 1) * EDIT_UNIT)))
        self.assertEqual((stopped.status, stopped.at + places[0]), (0, END))


harness.main()
