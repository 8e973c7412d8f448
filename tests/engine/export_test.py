#!/usr/bin/python3
import struct

import numpy
import zstandard

from support import harness, media, send


def read_fseq(path):
    """The step and the frames, decoded block by block as the table lists them."""
    data = path.read_bytes()
    at, channels, count, step, blocks = struct.unpack_from("<4xH4xIIB2xB", data)
    levels = b""
    for first, size in struct.iter_unpack("<II", data[32:32 + 8 * blocks]):
        assert first * channels == len(levels)
        levels += zstandard.ZstdDecompressor().decompressobj().decompress(data[at:at + size])
        at += size
    assert at == len(data) and len(levels) == count * channels
    return step, numpy.frombuffer(levels, "u1").reshape(count, channels)


class Export(harness.Case):
    def export(self, show, name, *words):
        self.said = self.showlock("export", show, "-o", name, *words).stdout
        return self.folder / name

    def test_a_real_laser_file_comes_back_point_for_point(self):
        path = harness.sample("laser/laserdac_boom.ild")
        frames = media.read_ild(path.read_bytes())
        self.assertSame(media.read_ild(self.export(path, "a.ild").read_bytes()), frames)
        self.assertSame(media.read_ild(self.export(path, "a.ILD", "--from", 0.1, "--to",
                                                   0.3).read_bytes()),
                        frames[3:9])

    def test_darkness_keeps_its_place_and_waves_are_cut_into_frames(self):
        ring = media.circle(100)
        self.write("a.ild", media.ild(ring))
        self.write("s.yaml", "{duration: 0.3, tracks: [{file: a.ild, start: 0.1, fps: 10}]}")
        self.assertEqual(media.read_ild(self.export("s.yaml", "b.ild", "--fps", 10).read_bytes()),
                         [[(0, 0, (0, 0, 0))], ring, [(0, 0, (0, 0, 0))]])
        self.write("a.pcap", send.pcap((4 * n, send.hello(send.idn(
            1, send.samples(4000, send.xyrgb(ring)), 4000 * n, 1, send.tags(send.XYRGB)), n))
                                       for n in range(25)))
        frames = media.read_ild(self.export("a.pcap", "b.ild", "--fps", 100, "--to", 0.1).read_bytes())
        self.assertEqual([len(frame) for frame in frames], [250] * 10)
        self.assertSame(sum(frames, []), ring * 25)

    def test_fseq_keeps_its_step_and_levels(self):
        frames = numpy.random.default_rng(1).integers(0, 256, (3000, 1020), "u1")
        self.write("a.fseq", media.fseq(frames, 16))
        self.showlock("import", "a.fseq", "--slots", 510, "--universe", 7, "-o", "a.show")
        step, got = read_fseq(self.export("a.show", "b.fseq", "--slots", 510))
        self.assertTrue(step == 16 and numpy.array_equal(got, frames))
        self.assertIn("from universe 7", self.said)
        step, got = read_fseq(self.export("a.show", "b.fseq", "--from", 1.6, "--to", 3.2))
        self.assertTrue(numpy.array_equal(got[:, 512:1022], frames[100:200, 510:]))

    def test_sound_is_bit_exact_with_tracks_side_by_side(self):
        stereo, mono = media.noise(100000, 2), media.noise(30000, 1, seed=2)
        self.write("a.wav", media.wav(stereo))
        self.write("b.wav", media.wav(mono))
        self.write("s.yaml", "tracks: [{file: a.wav}, {file: b.wav, start: 1}]")
        wanted = numpy.hstack([stereo, numpy.pad(mono, ((48000, 22000), (0, 0)))])
        self.assertTrue(numpy.array_equal(media.read_wav(self.export("s.yaml", "c.wav")), wanted))
        self.export("s.yaml", "c.wav", "--tracks", "b", "--from", "48007smp", "--to", "90001smp")
        self.assertTrue(numpy.array_equal(media.read_wav(self.folder / "c.wav"),
                                          wanted[48007:90001, 2:]))

    def test_tables_start_from_the_state_at_from(self):
        self.write("a.csv", "time,universe,slot,value\n0,2,5,10\n0.5,2,6,20\n48007smp,2,5,0\n3,2,5,1\n")
        self.assertEqual(self.export("a.csv", "b.csv", "--from", 1, "--to", 2).read_text(),
                         "time,universe,slot,value\n0,2,1,0\n0,2,5,10\n0,2,6,20\n0.000146,2,5,0\n"
                         "0.95,2,5,0\n")
        self.assertEqual(self.events(self.export("a.csv", "b.csv"))[2][::2],
                         self.events("a.csv")[2][::2])

    def test_transforms_keep_their_systems_and_names_stay_text(self):
        self.write("a.csv", 'time,group,point,x,y,z,rx,ry,rz,name\n0,1,2,-0.000001,2.5,3000,0,0,359.5,'
                            '"=1+""2"", 3"\n0.25,1,3,0,0,0,,,,\n')
        self.write("s.yaml", "tracks: [{file: a.csv}, {file: a.csv, system: 9}]")
        self.assertIn('\n0,1,2,0,2.5,3000,0,0,359.5,"\'=1+""2"", 3",9\n',
                      self.export("s.yaml", "b.csv").read_text())
        self.assertEqual([e[::2] for e in self.events("b.csv")], [e[::2] for e in self.events("s.yaml")])

    def test_a_folder_gets_every_track_and_no_name_leads_out_of_it(self):
        self.write("a.ild", media.ild(media.circle(9)))
        self.write("a.fseq", media.fseq(media.counting(9), 25))
        self.write("s.yaml",
                   "tracks: [{file: a.ild, name: ../up}, {file: a.ild}, {file: a.fseq, name: b}]")
        self.assertEqual(sorted(p.name for p in self.export("s.yaml", "out/").glob("[!.]*")),
                         ["_._up+1.ild", "a.ild", "b.fseq"])
        for name, phrase in ("b.ild", "--tracks"), ("b.wav", "no track"), ("b.mp3", ".fseq"):
            self.refuses(["export", "s.yaml", "-o", name], phrase, status=2)
        self.refuses(["export", "a.ild", "-o", "a.ild"], "is an input", status=2)


harness.main()
