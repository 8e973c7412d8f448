#!/usr/bin/python3
"""Sound, tables, captures and names as other people's tools write them."""
import gzip
import os
import re
import struct
import subprocess
import unicodedata

import numpy
import zstandard

from support import cinema, harness, lab, media, send, wire
from support.venue import Service, counting_show


class Sound(harness.Case):
    def setUp(self):
        super().setUp()
        lab.need("ffmpeg")
        time = numpy.arange(96000)[:, None] / 48000
        self.tones = (2e6 * numpy.sin(2 * numpy.pi * time * [300, 500, 700, 60, 1100, 1300, 1500, 1700]))
        self.write("a.wav", media.wav(self.tones[:, :2]))

    def ffmpeg(self, *words):
        return subprocess.run(["ffmpeg", "-nostdin", "-y", "-v", "error", *map(str, words)],
                              cwd=self.folder, check=True, stdout=subprocess.PIPE).stdout

    def sound_of(self, name):
        self.said = self.showlock("export", name, "-o", "out.wav", "--force").stderr
        return media.read_wav(self.folder / "out.wav")

    def agrees(self, name, source=None, within=600, spare=0):
        ours = self.sound_of(source or name)
        theirs = numpy.frombuffer(self.ffmpeg("-i", name, "-f", "f32le", "-"), "<f4")
        theirs = theirs.reshape(-1, ours.shape[1]) * 2**23
        self.assertLessEqual(abs(len(ours) - len(theirs)), spare, name)
        count = min(len(ours), len(theirs))
        self.assertLess(abs(ours[:count] - theirs[:count]).max(), within, name)
        self.assertEqual(self.said, "")

    def test_a_resampled_loop_warns_of_clipping_once(self):
        self.ffmpeg("-f", "lavfi", "-i", "sine=d=0.5", "-af", "volume=10", "-c:a", "pcm_f32le",
                    "loud.wav")
        self.sound_of(self.write("a.yaml", "tracks: [{file: loud.wav, loop: yes, length: 2}]"))
        self.assertEqual(self.said.count("beyond full scale clipped"), 1)

    def test_an_mp3_is_read_to_its_end_whatever_its_first_frame_suggests(self):
        loud = media.noise(9600, 2) // 4
        for samples in [loud, loud * 0, *[loud * 0] * 20], [*[loud * 0] * 5, *[loud] * 10]:
            self.write("a.wav", media.wav(numpy.concatenate(samples)))
            for xing in 0, 1:
                self.ffmpeg("-i", "a.wav", "-q:a", 4, "-write_xing", xing, "a.mp3")
                self.agrees("a.mp3")
        self.write("b.mp3", (self.folder / "a.mp3").read_bytes()[:20000])
        self.sound_of("b.mp3")
        self.assertIn("may be cut off", self.said)

    def test_containers_give_ffmpegs_first_sample(self):
        for name, codec in (("a.m4a", "aac"), ("a.mp4", "aac"), ("a.mov", "pcm_s24be"),
                            ("a.mkv", "flac"),
                            ("b.m4a", "alac"), ("a.webm", "libopus"), ("a.aac", "aac"), ("a.ts", "mp2")):
            self.ffmpeg("-i", "a.wav", "-c:a", codec, name)
            self.write("s.yaml", "tracks: [{file: a.ts, stream: sound}]")
            self.agrees(name, "s.yaml" if name == "a.ts" else None, 1)
        self.assertLess(abs(self.sound_of("a.m4a")[4000:90000] - self.tones[4000:90000, :2]).max(), 4e5)
        for name in "a.m4a", "a.mkv":
            self.write("cut", (self.folder / name).read_bytes()[:9000])
            self.refuses(["import", "cut", "-o", "a.show"], "cut off")
        self.env["PATH"] = str(self.folder)
        self.refuses(["import", "a.m4a", "-o", "a.show"], "MP4", "apt install ffmpeg")

    def test_surround_lands_on_its_speakers(self):
        for layout, count in ("3.0", 3), ("quad", 4), ("5.0", 5), ("5.1", 6), ("6.1", 7), ("7.1", 8):
            self.write("a.raw", (self.tones[:, :count] / 2**23).astype("<f4").tobytes())
            for name in "a.ogg", "a.opus":
                self.ffmpeg("-f", "f32le", "-ar", 48000, "-channel_layout", layout, "-i", "a.raw", name)
                self.agrees(name, within=20000, spare=2000)

    def test_files_from_a_pipe_and_chained_ogg(self):
        for words in ["flac"], ["wav", "-rf64", "always"], ["w64"], ["au"]:
            self.write("piped", self.ffmpeg("-i", "a.wav", "-f", *words, "-"))
            self.assertLess(abs(self.sound_of("piped") - self.tones[:, :2]).max(), 300, words)
        self.write("a.ogg", b"".join(self.ffmpeg("-i", "a.wav", "-f", "ogg", "-") for _ in range(2)))
        self.agrees("a.ogg")
        self.assertAlmostEqual(len(self.sound_of("a.ogg")), 192000, delta=3000)

    def test_every_container_that_is_cut_off_is_refused(self):
        tags = [word for key in "title artist album comment genre copyright".split()
                for word in ("-metadata", f"{key}={'x' * 900}")]
        for name, *words in (["b.wav", "-rf64", "always"], ["b.wav", *tags], ["b.w64"], ["b.au"],
                             ["b.aiff"], ["b.caf"], ["b.flac"], ["b.ogg"], ["b.opus"]):
            self.ffmpeg("-i", "a.wav", *words, name)
            whole = (self.folder / name).read_bytes()
            self.assertEqual(len(self.sound_of(name)), 96000)
            self.write("cut", whole[:len(whole) * 3 // 4])
            with self.subTest(name):
                self.refuses(["import", "cut", "-o", "a.show"], "cut off")

    def test_a_resampled_loop_has_no_click(self):
        def tone(rate, count):
            return 4e6 * numpy.cos(2 * numpy.pi * 44100 / 101 * numpy.arange(count) / rate)
        self.write("a.wav", media.wav(tone(44100, 101 * 50).round()[:, None], 44100))
        self.write("s.yaml", "tracks: [{file: a.wav, loop: true, length: 1}]")
        self.assertLess(abs(self.sound_of("s.yaml")[:, 0] - tone(48000, 48000)).max(), 8)


class Tables(harness.Case):
    def read(self, text, *words):
        self.write("a.csv", text)
        self.warned = self.showlock("import", "a.csv", *words, "-o", "a.show").stderr
        return [(ms, universe, *levels[:3]) for ms, universe, levels in self.levels("a.show")]

    def test_the_forms_of_a_table_of_levels(self):
        for text, *words in (["time,universe,channel,level\n0,1,1,255\n0.5,1,2,128\n"],
                             ["Time,Channel,Value\n0,1,255\n0.5,2,128\n"],
                             ["frame,universe,slot,value\n0,1,1,255\n25,1,2,128\n", "--fps", 50],
                             ["Time,Universe,Ch1,Ch2\n0,1,255,0\n0.5,1,,128\n"],
                             ["Frames,300\ntime,Ch1 (Dimmer),Ch2 (Red)\n0,255,0\n0.5,,128\n"],
                             ["Timecode,25\ntime,universe,slot,value\n0,1,1,255\n0.5,1,2,128\n"],
                             ["time (ms);1/1;1/2\n0;255;0\n500;255;128\n"],
                             ["time,universe,slot,level (%)\n0,1,1,100\n0.5,1,2,50\n"],
                             ["time,Channel 1,Channel 2\n0,100%,\n0.5,,50 %\n"],
                             ["# notes\n# time,slot,value\n0,1,255\n#1,1,1\n.5,2,128"],
                             ["# time, slot\ntime,universe,slot,value\n0,1,1,255\n0.5,1,2,128\n"]):
            self.assertEqual(self.read(text, *words), [(0, 1, 255, 0, 0), (500, 1, 255, 128, 0)], text)
            self.assertEqual(self.warned, "")
        self.assertEqual(self.read("frame,ch1\n12,1\n")[-1][0], 500)
        self.assertIn("at 24 a second", self.warned)
        self.read("time,ch1\n0,1\n5,\n")
        self.assertEqual(self.info("a.show")["duration"], 5 * 48000)
        self.read("time," + ",".join(map(str, range(1, 513))) + "\n0" + ",7" * 512)
        self.assertEqual(self.levels("a.show")[0][2], bytes([7] * 512))

    def test_a_mark_that_may_separate_thousands_is_settled_or_refused(self):
        for delimiter, mark in "\t,", ";.":
            rows = "time (ms)|slot|value\n0|1|1\n1_500|1|2\n".replace("|", delimiter).replace("_", mark)
            self.write("a.csv", rows)
            self.refuses(["import", "a.csv", "-o", "b.show"], "line 3", "thousands")
            self.assertEqual(self.read(rows + f"2{mark}5{delimiter}1{delimiter}3")[1][0], 1.5)

    def test_names_keep_their_rows_and_what_is_lost_of_them_is_told(self):
        header = "name,time,group,point,x,y,z\n"
        self.read(header + "#1,0,1,1,1,2,3\n# a note\n#2,0,1,2,1,2,3\n")
        self.assertEqual((len(self.events("a.show")), self.warned), (2, ""))
        for name, coding, phrase in (("x" * 33, "ascii", "32 bytes"), ("Фонтан", "cp1251", "garbled"),
                                     ("Łódź", "cp1250", "garbled"), ("Fête à Zürich", "cp1252", "^$")):
            self.read(f"{header}{name},0,1,1,1,2,3\n".encode(coding))
            self.assertRegex(self.warned, phrase)

    def test_a_folder_of_drones(self):
        (self.folder / "swarm").mkdir()
        for n in range(1, 173):
            self.write(f"swarm/Drone {n}.csv", "Time [msec],x [m],y [m],z [m],Red,Green,Blue\n"
                       f"0,{n},0,0,{n},0,0\n250,{n},0,0.5,{n},0,255\n")
        self.showlock("import", "swarm/", "-o", "a.show")
        self.assertEqual([t["name"] for t in self.info("a.show")["tracks"]], ["swarm", "colours"])
        packets = self.render("a.show")
        points = {key: value["position"] for m in wire.otp(packets) for key, value in m.points.items()}
        self.assertEqual(points, {(1, n): (n * 10**6, 0, 500000) for n in range(1, 173)})
        last = {p.universe: p.levels for p in wire.sacn(packets)}
        self.assertEqual(last[1][:510] + last[2][:6],
                         bytes(v for n in range(1, 173) for v in (n, 0, 255)))
        self.refuses(["export", "swarm", "--tracks", "swarm", "-o", "swarm/Drone 1.csv"], "Drone 1",
                     status=2)

    def test_an_export_keeps_a_still_ending_and_the_system(self):
        self.write("a.csv", "time,group,point,x,y,z\n0,1,1,1,2,3\n1,1,1,2,2,3\n")
        for duration in 9, 1.08:
            self.write("s.yaml", f"duration: {duration}\ntracks: [{{file: a.csv, system: 7}}]")
            self.showlock("export", "s.yaml", "-o", "b.csv")
            self.assertEqual(self.info("b.csv")["duration"], round(duration * 48000))
            self.assertEqual({m.system for m in wire.otp(self.render("b.csv"))}, {7})

    def test_hundreds_of_files_fit_the_usual_limit_on_descriptors(self):
        self.write("a.wav", media.wav([[1]] * 10))
        self.write("a.csv", "time,slot,value\n0,1,1\n")
        for track in "file: a.wav, channel: 1", "file: a.csv":
            self.write("s.yaml", "tracks:\n" + f"- {{{track}}}\n" * 600)
            self.call("prlimit", "--nofile=1024:1024", harness.SHOWLOCK, "build", "s.yaml", "-o",
                      "a.show")


class Others(harness.Case):
    def test_packed_captures_and_several_link_types(self):
        lab.need("mergecap", "editcap")
        self.write("a.pcap", send.pcap([(n * 100, send.sacn(bytes([n]), n)) for n in range(0, 200, 2)]))
        self.write("b.pcap", send.pcap([(n * 100, send.sacn(bytes([n]), n)) for n in range(1, 200, 2)]))
        self.call("editcap", "-C", 14, "-T", "rawip", "b.pcap", "raw.pcap")
        self.call("mergecap", "-w", "both.pcapng", "a.pcap", "raw.pcap")
        both, plain = ((self.folder / name).read_bytes() for name in ("both.pcapng", "a.pcap"))
        for content, step in ((both, 1), (gzip.compress(both), 1), (zstandard.compress(both), 1),
                              (gzip.compress(plain), 2), (zstandard.compress(plain), 2)):
            self.write("in", content)
            self.assertEqual(self.levels("in"), [(100 * n, 1, bytes([n])) for n in range(0, 200, step)])
        self.write("in", both[:-50])
        self.assertEqual(len(self.levels("in")), 199)
        self.assertIn("cut off", self.said)
        self.write("notes.gz", gzip.compress(b"notes"))
        self.refuses(["import", "notes.gz", "-o", "a.show"], "gunzip")
        self.refuses(["render", "a.pcap", "--pcap", "notes.gz"], "--force")

    def test_an_effect_sequence(self):
        self.write("a.eseq", b"ESEQ" + struct.pack("<4I", 1, 2, 514, 2) + bytes([1, 2, 3, 4]))
        self.assertEqual(self.levels("a.eseq"), [(0, 2, b"\0\1\2"), (50, 2, b"\0\3\4")])

    def test_what_is_refused_is_named(self):
        for head, phrase in ((b"PK\3\4" + bytes(26) + b"[Content_Types].xml", "--convert-to csv"),
                             (b"PK\3\4", "unzip"), (b"MThd", "MIDI"), (b"\xfd7zXZ", "unxz")):
            self.write("a", head + bytes(200))
            self.refuses(["import", "a", "-o", "a.show"], phrase)

    def test_packages_at_96_khz_and_with_impossible_reels(self):
        files = {"a.mxf": cinema.track_file("a.mxf", cinema.sound_units(media.noise(8000, 1), 4000),
                                            channels=1, rate=96000)}
        sound = ("MainSound", "a.mxf", 0, 2)
        cinema.package(self.folder / "fast", "fast", [[sound]], files)
        self.showlock("import", "fast", "-o", "a.show")
        self.assertEqual(self.info("a.show")["duration"], 8000)
        cinema.package(self.folder / "twice", "twice", [[sound], [sound, sound]], files)
        self.refuses(["import", "twice", "-o", "b.show"], "reel 2", "second MainSound")
        cinema.package(self.folder / "over", "over", [[("MainPicture", "picture", 1, 2)]], {})
        for path in (self.folder / "over").iterdir():
            text = re.sub(r"<IntrinsicDuration>\d+</IntrinsicDuration>", "", path.read_text())
            path.write_text(text.replace("<EntryPoint>",
                                         "<IntrinsicDuration>2</IntrinsicDuration><EntryPoint>"))
        self.refuses(["import", "over", "-o", "b.show"], "reel 1", "its file has 2")

    def test_a_numbered_cue_a_plus_in_a_name_and_escape_codes(self):
        self.write("a.csv", "time,slot,value\n0,1,1\n10,1,2\n")
        self.write("s.yaml", 'tracks: [{name: A+B, file: a.csv}, {name: A, file: a.csv, universe: 2}]\n'
                             'cues: [{name: "5", at: 10}]')
        self.assertIn("write cue:5", self.showlock("build", "s.yaml", "-o", "a.show").stderr)
        for names, universes in ("A+B", {1}), ("A", {2}), ("A+A+B", {1, 2}):
            packets = wire.sacn(self.render("a.show", "--from", "cue:5", "--out",
                                            f"sacn:tracks={names}"))
            self.assertEqual({(p.universe, p.levels[0]) for p in packets}, {(u, 2) for u in universes})
        for text in 'tracks: [{file: "\\e[2Ja"}]', 'tracks: [{"\\e[2J\\x9b": 1}]':
            done = self.showlock("build", self.write("s.yaml", text), "-o", "b.show", status=1)
            self.assertNotRegex(done.stderr, "[\x1b\x9b]")

    def test_a_show_from_a_mac_is_found_by_its_name(self):
        counting_show(self, "a", 9)
        os.rename(self.folder / "shows/a.show",
                  self.folder / unicodedata.normalize("NFD", "shows/Fête.show"))
        self.assertEqual(Service(self).post("load", show="Fête")["duration"], 9 * 48000)


harness.main()
