#!/usr/bin/python3
"""Shows as clips, cuts, fades and second takes."""
import random

import numpy

from support import harness, media, send, wire


class Case(harness.Case):
    def sound_of(self, show):
        self.showlock("export", show, "-o", "out.wav", "--force")
        return media.read_wav(self.folder / "out.wav")

    def build(self, text, name="b.show"):
        self.said = self.showlock("build", self.write("s.yaml", text).name, "-o", name).stderr
        return name

    def cues(self, show):
        return [(cue["name"], cue["at"]) for cue in self.info(show)["cues"]]

    def table(self, name, *rows):
        self.write(name, "time,universe,slot,value\n" + "".join(f"{t},1,{s},{v}\n" for t, s, v in rows))


class Cuts(Case):
    def setUp(self):
        super().setUp()
        self.noise = media.noise(8 * 48000, 2)
        self.write("a.wav", media.wav(self.noise))
        self.write("desk.pcap", send.pcap([
            (n * 25, send.sacn(bytes([n % 256, 7]), n % 256, priority=150)) for n in range(320)]))
        self.write("ring.ild", media.ild(media.circle(50), media.circle(60)))
        self.write("rig.csv", "time,group,point,x,y,z,name\n0,1,1,1,0,0,boat\n5,1,1,2,0,0,\n")
        self.build("""
            title: Night
            duration: 8
            tracks:
            - {name: music, file: a.wav, channel: 3}
            - {name: sacn, file: desk.pcap}
            - {name: ring, file: ring.ild, loop: true, fps: 1}
            - {name: rig, file: rig.csv}
            cues:
            - {name: top, at: 1}
            - {name: door, at: 3, text: OPEN}
            - {name: again, at: 4, do: loop top}""", "a.show")

    def test_a_whole_show_comes_through_as_it_was(self):
        self.showlock("import", "a.show", "-o", "b.show")
        self.assertSame(self.events("b.show", "--tracks", "sacn+rig"),
                        self.events("a.show", "--tracks", "sacn+rig"))
        self.assertTrue(numpy.array_equal(self.sound_of("b.show"), self.sound_of("a.show")))
        self.assertEqual([t.get("first_channel") for t in self.info("b.show")["tracks"]],
                         [3, None, None, None])
        for key in "duration", "cues":
            self.assertEqual(self.info("b.show")[key], self.info("a.show")[key])

    def test_any_cut_plays_as_that_range_of_the_whole_does(self):
        dice = random.Random(1)

        def played(*words):
            packets = self.render(*words, "--lead-in", 0, "--out", "sacn:max_rate=1000", "--out", "otp",
                                  "--out", "idn:mode=frame,latency=0")
            frames = [wire.plain(frame.points) for frame in wire.frames(wire.idn(packets))]
            changes = wire.changes(packets)
            return ([(round((p.time - changes[0].time) * 48e-6), p.priority, p.levels) for p in changes],
                    [m.points[1, 1]["position"] for m in wire.otp(packets) if m.points], frames)
        for first in 48000, *(dice.randrange(7 * 48000) for _ in range(5)):
            last = dice.randrange(first + 1, 8 * 48000)
            span = "--from", f"{first}smp", "--to", f"{last}smp"
            self.showlock("export", "a.show", *span, "-o", "b.show")
            self.assertEqual(self.info("b.show")["duration"], last - first)
            self.assertTrue(numpy.array_equal(self.sound_of("b.show"), self.noise[first:last]))
            for got, wanted in zip(played("b.show"), played("a.show", *span)):
                self.assertTrue(wanted)
                self.assertSame(got, wanted)
            self.showlock("check", "b.show")

    def test_a_wave_and_video_are_cut_inside_an_event(self):
        wave = numpy.full((48000, 5), 2**22)
        wave[:, 0] = numpy.arange(48000) * 128
        self.write("wave.wav", media.wav(wave))
        self.write("film.ts", b"".join(media.transport_stream([(100, 100)] * 10)))
        self.build("tracks: [{file: wave.wav, laser: positive}, {file: film.ts}]", "c.show")
        self.showlock("export", "c.show", "--from", "12345smp", "-o", "b.show")
        whole, part = ([point
                        for event in self.events(show, "--tracks", "wave") for point in event.points]
                       for show in ("c.show", "b.show"))
        self.assertSame(part, whole[12345:])
        self.showlock("export", "c.show", "--from", "12345smp", "-o", "a.ts")
        self.showlock("export", "b.show", "-o", "b.ts")
        self.assertSame(*((self.folder / name).read_bytes() for name in ("b.ts", "a.ts")))

    def test_cues_come_along_and_name_the_range(self):
        self.build("tracks: [{file: a.show, tracks: sacn, from: top, to: again, start: 10}]")
        self.assertEqual(self.cues("b.show"), [("top", 480000), ("door", 576000), ("again", 624000)])
        self.assertEqual([t["name"] for t in self.info("b.show")["tracks"]], ["sacn"])
        self.build("tracks: [{file: a.show, tracks: [sacn, rig], from: 2, to: 5,\n"
                   "          loop: true, length: 5}]")
        self.assertEqual(self.cues("b.show"), [("door", 48000), ("again", 96000), ("door (2)", 192000),
                                               ("again (2)", 240000)])
        self.assertIn("'again' no longer loops", self.said)
        self.assertEqual([(ms, levels[0]) for ms, _, levels in self.levels("b.show")],
                         [(25 * n, 80 + n % 120) for n in range(200)])

    def test_tracks_that_are_taken_one_by_one_bring_the_cues_once(self):
        self.build("tracks: [{file: a.show, tracks: sacn}, {file: a.show, tracks: rig}]")
        self.assertEqual(self.cues("b.show"), self.cues("a.show"))

    def test_a_take_replaces_its_range_and_no_more(self):
        self.write("again.pcap", send.pcap([
            (n * 25, send.sacn(bytes([n % 256, 9]), n % 256)) for n in range(200)]))
        self.build("tracks: [{name: sacn, file: again.pcap}]", "take.show")
        words = "export", "a.show", "--take", "take.show", "--from", "96001smp"
        self.showlock(*words, "--to", 4, "-o", "b.show")
        packets = wire.changes(self.render("b.show", "--lead-in", 0, "--out", "sacn:max_rate=48000"))
        self.assertEqual([(p.time, p.priority, *p.levels) for p in packets], sorted(
            [(wire.nanos(96001), 100, 80, 9)] +
            [(n * 25_000_000,
              *((100, n, 9) if 80 < n < 160 else (150, n % 256, 7))) for n in range(320)]))
        self.assertTrue(numpy.array_equal(self.sound_of("b.show"), self.sound_of("a.show")))
        self.assertEqual(self.cues("b.show"), self.cues("a.show"))
        self.refuses([*words, "--to", 4, "--tracks", "sacn+x", "-o", "c.show"], "'x'", status=2)
        self.refuses([*words, "--to", 7, "-o", "c.show"], "take.show ends at")
        self.refuses([*words, "--to", 4, "-o", "take.show"], "take.show", status=2)

    def test_import_cuts_and_loops(self):
        self.showlock("import", "a.show", "--tracks", "music", "--from", 7, "--loop", "--length", 2.5,
                      "-o", "b.show")
        self.assertTrue(numpy.array_equal(self.sound_of("b.show"),
                                          numpy.tile(self.noise[7 * 48000:], (3, 1))[:120000]))

    def test_aux_data_is_cut_on_its_edit_units(self):
        self.showlock("export", "a.show", "--tracks", "sacn", "-o", "a.mxf")
        self.showlock("import", "a.mxf", "-o", "aux.show")
        self.showlock("export", "aux.show", "--from", 2, "--to", 3, "-o", "part.show")
        self.showlock("check", "part.show")
        whole = [e.content.split(", ", 1) for e in self.events("aux.show") if 2000 <= e.ms < 3000]
        self.assertEqual(len(whole), 24)
        self.assertEqual([e.content for e in self.events("part.show")],
                         [f"edit unit {n}, {item}" for n, (_, item) in enumerate(whole)])

    def test_one_point_too_many_is_refused_and_leaves_no_show(self):
        self.write("many.csv", "time,group,point,x,y,z\n" + "".join(
            f"{n // 1024 / 100},1,{n + 1},0,0,0\n" for n in range(2**14)))
        tracks = "".join(f"- {{name: t{n}, file: many.csv}}\n" for n in range(64))
        self.write("many.yaml", f"tracks:\n{tracks}- {{file: rig.csv}}")
        self.refuses(["build", "many.yaml", "-o", "many.show"], "1048577", "limit")
        self.assertFalse((self.folder / "many.show").exists())

    def test_mistakes_are_refused_with_their_line(self):
        for track, phrase in (("file: a.show, tracks: sacm", "'sacn'"),
                              ("file: a.show, from: 9", "not before the end"),
                              ("file: a.show, from: tpo", "'from': no cue .* top"),
                              ("file: a.show, fps: 25", "does not apply to a show"),
                              ("file: a.wav, tracks: a", "shows only"),
                              ("file: a.wav, gain: 0.5", "decibels"),
                              ("file: a.wav, channels: 3", "no channel 3"),
                              ("file: rig.csv, gain: -3dB", "sound only"),
                              ("file: a.wav, fade_in: 5, fade_out: 4", "longer than it is"),
                              ("clips: [{file: a.wav, fade_out: 1}, {file: a.wav, start: 7}]",
                               "overlap"),
                              ("clips: [a.wav, a.show]", "choose with 'tracks'"),
                              ("file: a.wav, loop: true, start: '239:00:00', length: '2:00:00'",
                               "ten days")):
            with self.subTest(track):
                self.write("s.yaml", f"tracks:\n- {{{track}}}")
                done = self.showlock("build", "s.yaml", "-o", "b.show", status=1)
                self.assertRegex(done.stderr, f"s.yaml: line 2: .*{phrase}")


class Fades(Case):
    def test_gain_and_channels(self):
        noise = media.noise(5000, 3)
        self.write("a.wav", media.wav(noise))
        self.build("tracks: [{file: a.wav, channels: [3, 1-2, 3], from: 7smp}]")
        self.assertTrue(numpy.array_equal(self.sound_of("b.show"), noise[7:, [2, 0, 1, 2]]))
        self.build("tracks: [{file: a.wav, gain: -6dB}]")
        self.assertLessEqual(abs(self.sound_of("b.show") - noise * 10**-0.3).max(), 0.5)
        self.build("tracks: [{file: a.wav, gain: +6 dB}]")
        self.assertIn("clipped", self.said)

    def test_sound_crosses_at_equal_power_between_clips_and_at_a_seam(self):
        self.write("a.wav", media.wav(numpy.tile([10**6, 0], (48000, 1))))
        self.write("b.wav", media.wav(numpy.tile([0, 10**6], (48000, 1))))
        self.write("c.wav", media.wav(numpy.repeat([[10**6, 0], [0, 10**6]], 24000, axis=0)))
        for track, length in (("clips: [a.wav, {file: b.wav, start: 0.75}]", 84000),
                              ("file: c.wav, loop: true, length: 3", 144000)):
            self.build(f"tracks: [{{fade_in: 0.25, fade_out: 0.25, {track}}}]")
            sound = self.sound_of("b.show") / 1e6
            power = (sound**2).sum(axis=1)
            self.assertEqual(len(sound), length)
            numpy.testing.assert_allclose(power[12000:-12000], 1, atol=0.03)
            numpy.testing.assert_allclose(sound[42000], 0.71, atol=0.01)
            self.assertLess(max(power[0], power[-1]), 1e-6)

    def test_levels_cross_without_a_dip(self):
        self.table("a.csv", (0, 1, 200), (0, 2, 200), (2.95, 2, 200))
        self.table("b.csv", (0, 1, 200), (0, 3, 100), (2.95, 3, 100))
        self.build("""
            duration: 6
            tracks: [{fade_in: 1, fade_out: 1, clips: [a.csv, {file: b.csv, start: 2}]}]""")
        seen = self.levels("b.show")
        for ms, _, levels in seen:
            first, second = numpy.clip([min(ms, 3000 - ms), min(ms - 2000, 5000 - ms)], 0, 1000) / 1000
            numpy.testing.assert_allclose(list(levels[:3]),
                                          [200 * (first + second), 200 * first, 100 * second], atol=0.51)
        self.assertEqual((len(seen), seen[-1][0], any(seen[-1][2])), (121, 5000, False))

    def test_a_fade_out_ends_dark_with_the_show_and_spares_the_next_clip(self):
        self.table("a.csv", (0, 1, 200), (4, 1, 200))
        for text in ("tracks: [{file: a.csv, to: 2, fade_out: 0.05}]",
                     "duration: 2\ntracks: [{file: a.csv, fade_out: 1}]"):
            self.showlock("export", self.build(text), "--from", 1, "-o", "c.show")
            self.assertEqual(self.levels("c.show")[-1][2][0], 0, text)
        self.build("tracks: [{clips: [{file: a.csv, to: 2, fade_out: 1}, a.csv]}]")
        ms, _, levels = self.levels("b.show")[-1]
        self.assertEqual((ms, levels[0]), (2000, 200))

    def test_a_loop_of_levels_crosses_at_its_seam(self):
        self.table("a.csv", (0, 1, 0), (1, 1, 200), (1.95, 1, 200))
        self.build("tracks: [{file: a.csv, loop: true, length: 5, fade_in: 0.5, fade_out: 0.5}]")
        seen = {ms: levels[0] for ms, _, levels in self.levels("b.show")}
        self.assertEqual([seen[ms] for ms in (1000, 1750, 2000, 2500, 3250, 3500)],
                         [200, 100, 0, 200, 100, 0])

    def test_lasers_cut_and_say_so(self):
        self.write("a.ild", media.ild(media.circle(50)))
        self.write("b.ild", media.ild(media.circle(60)))
        self.build("tracks: [{loop: true, length: 2, fade_in: 1, fade_out: 1,\n"
                   "          clips: [a.ild, {file: b.ild, start: 1}]}]")
        self.assertIn("only sound and DMX can fade", self.said)
        self.assertEqual({(e.ms < 1000, len(e.points)) for e in self.events("b.show") if e.points},
                         {(True, 50), (False, 60)})

    def test_a_table_of_levels_is_interpolated(self):
        self.table("a.csv", (0, 1, 0), (2, 1, 160), (1, 2, 9))
        self.build("tracks: [{file: a.csv, interpolate: 40}]")
        self.assertEqual([(ms, *levels[:2]) for ms, _, levels in self.levels("b.show")],
                         [(25 * n, 2 * n, 9 * (n >= 40)) for n in range(81)])

    def test_what_lengthens_a_show_beyond_its_sound_is_told_and_can_be_stopped(self):
        self.write("music.wav", media.wav(media.noise(48000, 1)))
        self.write("a.ild", media.ild(*[media.circle(50)] * 30))
        self.table("a.csv", (0, 1, 1), (1, 1, 2))
        for track, phrase, length in (("file: a.ild, start: 0.5, loop: true", "the loop", 72000),
                                      ("file: a.csv", "the last row", 50400)):
            text = f"tracks: [{{file: music.wav}}, {{{track}}}]"
            self.assertEqual(self.info(self.build(text))["duration"], length)
            self.assertRegex(self.said, f"{phrase} of track 'a' .* 'duration: music'")
            self.assertEqual(self.info(self.build(text + "\nduration: music"))["duration"], 48000)
            self.assertEqual(self.said, "")
        self.write("s.yaml", text + "\nduration: musik")
        self.refuses(["build", "s.yaml", "-o", "c.show"], "'music'")


harness.main()
