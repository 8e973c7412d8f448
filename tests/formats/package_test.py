#!/usr/bin/python3
"""Cinema packages: other people's, and ones that are made here."""
import os

import numpy

from support import cinema, harness, lab, media, wire


class Packages(harness.Case):
    def rendered(self, *words):
        self.showlock("render", *words, "--wav", "out.wav")
        samples = media.read_wav(self.folder / "out.wav")
        return samples[:, :-1], wire.sync(samples[:, -1])

    def test_every_sample_package_plays_or_is_refused_with_its_cause(self):
        for name, cause, units in (
            ("libdcp-smpte", None, 24), ("libdcp-smpte/ASSETMAP.xml", None,
                                         24), ("xml/CPL_IOP_NO_MAINSOUND.xml", None, 24),
            ("ecl09-atmos", "reel 1: the aux data asset c2335fef-eda7-44cb-b685-6abfbe4449a6 is missing",
             72), ("libdcp-aux-missing", "b68febcc-5ddf-489a-84a7-924f29fa2afd is missing",
                   24), ("xml/CPL_SMPTE_FRAMERATE_RATIONAL.xml", "the sound asset 5a85ca73",
                         816), ("xml/CPL_SMPTE_MISSING_FIELDS.xml", "the sound asset 5a85ca73", 816),
            ("libdcp-encrypted",
             "encrypted, and its key 7ab6c77b-6648-44b9-8549-a5290ada6238 is not given",
             0), ("xml/CPL_IOP_REEL_LIST_EMPTY.xml", "reel 1: it has no picture, sound or aux data",
                  0), ("xml/ASSETMAP_SMPTE_NSPREFIX.xml",
                       "the asset map lists no composition playlist that can be read", 0)):
            path = harness.sample(f"cinema/{name}")
            if cause:
                self.refuses(["import", path, "-o", "a.show"], cause)
            if units:
                self.assertEqual(len(self.rendered(path, *["--skip-missing"] * bool(cause))[1]), units,
                                 name)

    def test_a_real_package_gives_its_sound_its_markers_and_its_track_files(self):
        folder = harness.sample("cinema/ecl09-atmos")
        sound, packets = self.rendered(folder, "--skip-missing")
        wanted = b"".join(value for path in sorted(folder.glob("*audio*.mxf"))
                          for key, _, value in media.triplets(path.read_bytes())
                          if key.hex().endswith(cinema.SOUND))
        self.assertTrue(media.wav(sound)[44:] == wanted)
        self.assertEqual((packets[53].composition, packets[53].picture, packets[53].sound),
                         ("8b2e33c9f2764ace84328535f8675d94", (5, "f79f6c1d513a4ce6893946d78d25e295"),
                          (5, "4461077cd8fa4082ad6e0e7b7b41a7ad")))
        self.assertEqual(
            self.info(harness.sample("cinema/libdcp-smpte"))["cues"], [{
                "name": "FFOC",
                "at": 2000
            }, {
                "name": "LFOC",
                "at": 46000
            }])
        self.write("keys", "7ab6c77b-6648-44b9-8549-a5290ada6238 " + cinema.KEY)
        self.refuses(
            ["import",
             harness.sample("cinema/libdcp-encrypted"), "--keys", "keys", "-o", "a.show"],
            "key that is given for it is wrong")

    def test_each_asset_has_its_own_entry_point_and_compositions_form_one_timeline(self):
        stereo, wide = media.noise(40000, 2), media.noise(9600, 3, seed=2)
        cinema.package(
            self.folder / "ov", "feature",
            [[("MainPicture", "picture", 100, 6),
              ("MainSound", "stereo", 3, 9)], [("MainPicture", "picture", 7, 2)],
             [("MainSound", "stereo", 15, 4), ("MainStereoscopicPicture", "other", 0, 5)]], {
                 "stereo": cinema.track_file("stereo", cinema.sound_units(stereo), channels=2),
                 "wide": cinema.track_file("wide", cinema.sound_units(wide, 960), 50, channels=3)
             })
        cinema.package(self.folder / "vf", "trailer", [[("MainSound", "wide", 1, 3)]], {}, edit_rate=50)
        sound, packets = self.rendered("ov", "vf/trailer", "--output-offset", "-20ms", "--screen-offset",
                                       "100ms")
        wanted = numpy.zeros((28880, 3), "i4")
        wanted[:12000, :2], wanted[
            16000:24000, :2], wanted[26000:] = stereo[6000:18000], stereo[30000:38000], wide[960:3840]
        self.assertTrue(numpy.array_equal(sound, wanted))
        self.assertEqual([p.picture and p.picture[0] for p in packets],
                         [*range(100, 106), 7, 8, *range(5), None, None, None])
        self.assertEqual([p.sound and p.sound[0] for p in packets],
                         [*range(3, 9), None, None, *range(15, 19), None, 1, 2, 3])
        self.assertEqual([(p.index, p.duration, p.composition) for p in packets],
                         [(n, *((2000, cinema.id_of("feature").hex) if n < 13 else
                                (960, cinema.id_of("trailer").hex))) for n in range(16)])
        self.assertEqual({(p.playout, p.offsets) for p in packets}, {(packets[0].playout, (-960, 4800))})
        for flag, value in ("--output-offset", "-501ms"), ("--output-offset", "0.6"), ("--screen-offset",
                                                                                       "-1ms"):
            self.refuses(["render", "ov", "--wav", "b.wav", flag, value], flag, "500ms", status=2)

    def test_exported_aux_data_has_the_shows_date_and_warns_of_a_fractional_rate(self):
        self.write("a.fseq", media.fseq(media.counting(4), 25))
        for rate, phrase in (24, "^$"), ("24000/1001", "asdcplib"):
            self.write("s.yaml", f"edit_rate: {rate}\ntracks: [{{name: lights, file: a.fseq}}]\n")
            self.showlock("build", "s.yaml", "-o", "a.show")
            os.utime(self.folder / "a.show", (0, 981173106))
            said = self.showlock("export", "a.show", "--aux-mxf", "-o", "a.mxf").stderr
            self.assertRegex(said, phrase)
            self.assertEqual((self.folder / "a.mxf").read_bytes().count(b"\7\xd1\2\3\4\5\6\0"), 6)

    def test_encrypted_sound_at_96_khz_under_a_show_source(self):
        lab.need("openssl")
        samples = media.noise(12000, 1)
        units = [[cinema.encrypt(unit[0], clear=7 * n)]
                 for n, unit in enumerate(cinema.sound_units(samples, 4000))]
        cinema.package(
            self.folder / "dcp", "feature", [[("MainSound", "sound", 0, 3)]],
            {"sound": cinema.track_file("sound", units, channels=1, rate=96000, encrypted=True)})
        self.write("a.fseq", media.fseq(media.counting(4), 25))
        self.write("s.yaml",
                   "package: dcp\ntracks:\n  - {name: lights, file: a.fseq, start: '00:00:00:01'}\n")
        self.refuses(["build", "s.yaml", "-o", "a.show"], cinema.KEY_ID, "--keys")
        self.write("keys", f"{cinema.KEY_ID} {cinema.KEY[:-1]}\n")
        said = self.showlock("build", "s.yaml", "--keys", "keys", "-o", "a.show", status=1).stderr
        self.assertTrue("keys: line 1" in said and cinema.KEY[:8] not in said)
        self.write("keys", f"# for the feature\r\nurn:uuid:{cinema.KEY_ID} = {cinema.KEY.upper()}\r\n")
        self.showlock("build", "s.yaml", "--keys", "keys", "-o", "a.show")
        sound, packets = self.rendered("a.show")
        self.assertTrue(numpy.array_equal(sound, samples))
        self.assertEqual({(p.rate, p.duration, p.composition)
                          for p in packets}, {(96000, 4000, cinema.id_of("feature").hex)})
        self.assertIn("4000\t", self.showlock("dump", "a.show", "--tracks", "lights").stdout)

    def test_faulty_packages_are_refused_with_the_place_and_the_cause(self):
        sound = cinema.track_file("sound", cinema.sound_units(media.noise(8000, 1)), channels=1)
        for n, (reel, files, phrase) in enumerate((([("MainSound", "sound", 2, 3)], {
                "sound": sound
        }, "it has 4 edit units, but 3 are wanted from number 2"), ([("MainSound", "sound", 0, 4)], {
                "sound": sound[:9000]
        }, "cut off"), ([("MainSound", "swapped", 0, 4)], {
                "swapped": sound
        }, "not the one that the composition names"), ([("AuxData", "sound", 0, 4)], {
                "sound": sound
        }, "it holds sound and not aux data"), ([
            ("MainPicture", "picture", "x", 4)
        ], {}, "line 3: EntryPoint of MainPicture"), ([
            ("MainPicture", "picture", "<", 4)
        ], {}, "line 3: it is not well-formed XML"), ([("MainPicture", "picture", 0, 4)], {
                "second": b"<CompositionPlaylist/>"
        }, "2 compositions; name the file of one: feature, second"))):
            cinema.package(self.folder / f"{n}", "feature", [reel], files)
            self.refuses(["import", n, "-o", "a.show"], phrase)
        cinema.package(self.folder / "pal", "a", [[("MainSound", "sound", 0, 2)]], {"sound": sound},
                       edit_rate=25)
        self.refuses(["import", "pal", "-o", "a.show"], "its edit rate is 24")
        self.refuses(
            ["import", harness.sample("cinema/libdcp-smpte/video.mxf"), "-o", "a.show"],
            "picture track file")


harness.main()
