#!/usr/bin/python3
"""Recording against timecode, beside a show that plays, and in a service."""
import socket
import time

import numpy

from support import harness, lab, media, send, venue
from support.harness import wait_for


class Takes(harness.Case):
    def setUp(self):
        super().setUp()
        self.port = lab.free_port()
        self.place = f"127.0.0.1:{self.port}"
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.addCleanup(self.socket.close)

    def send(self, data, gap=0.02):
        self.socket.sendto(data, ("127.0.0.1", self.port))
        time.sleep(gap)

    def test_ltc_places_the_music_beside_it_and_is_itself_left_out(self):
        lab.SoundServer(self, 2)
        music = media.noise(5 * 48000, 1)
        both = numpy.column_stack([music[:, 0], ltc(5 * 25, 3599 * 25)])
        self.write("a.raw", (both << 8).astype("<i4").tobytes())
        recorder = lab.Recorder(self, "--in", "audio:device=pulse,buffer=0.4,channels=2", "--ltc",
                                "auto",
                                "--channel", 2, "--offset", "01:00:00:00", "--to", 3)
        self.call("pacat", "--raw", "--format=s32le", "--rate=48000", "--channels=2", "a.raw")
        self.assertIn("frames at 25 a second", recorder.finish())
        self.showlock("export", "got.show", "-o", "got.wav")
        self.assertSame(media.read_wav(self.folder / "got.wav").tolist(), music[48000:192000].tolist())

    def test_artnet_timecode_and_dmx_come_by_one_port_and_a_take_replaces_its_range(self):
        self.write("old.csv", "time,universe,slot,value\n0,1,1,201\n0.5,1,1,202\n4,1,1,203\n5,1,1,204\n")
        self.write("old.yaml", "tracks: [{name: artnet, file: old.csv}]\ncues: [{name: storm, at: 1}]")
        self.showlock("build", "old.yaml", "-o", "old.show")
        recorder = lab.Recorder(self, "old.show", "--from", "storm", "--to", 3, "--freewheel", 3,
                                "--in", f"artnet:listen={self.place}",
                                "--in", f"artnet-timecode:listen={self.place}")
        start = time.monotonic()
        for frame in range(110):
            time.sleep(max(start + frame / 25 - time.monotonic(), 0))
            self.send(send.art(0x9700, bytes([0, 0, frame % 25, frame // 25, 0, 0, 1])), 0)
            self.send(send.art_dmx([frame, 0]), 0)
        self.assertIn("the take runs from 0:01.000 to 0:03.000", recorder.finish())
        got = [(at, levels[0]) for at, _, levels in self.levels("got.show")]
        self.assertEqual([each for each in got if not 1000 <= each[0] < 3000],
                         [(0, 201), (500, 202), (3000, 202), (4000, 203), (5000, 204)])
        errors = [abs(at - 40 * level) for at, level in got if 1000 < at < 3000]
        self.assertLess(numpy.median(errors), 20)
        self.assertEqual(self.info("got.show")["cues"], self.info("old.show")["cues"])

    def test_a_show_that_plays_is_not_recorded_and_its_cues_do_not_hold_it(self):
        self.write("old.csv", "time,universe,slot,value\n0,7,1,1\n1,7,1,2\n3,7,1,3\n")
        self.write("old.yaml",
                   "tracks: [{name: old, file: old.csv}]\ncues: [{name: a, at: 1, do: wait}]")
        recorder = lab.Recorder(self, "old.yaml", "--lead-in", 0.2, "--out", f"sacn:to={self.place}",
                                "--in", f"sacn:listen={self.place}")
        for number in range(50):
            self.send(send.sacn([number], number))
        self.assertIn("added beside 'old'", recorder.finish())
        self.assertEqual({universe for _, universe, _ in self.levels("got.show", "--tracks", "sacn")},
                         {1})
        self.assertEqual(self.levels("got.show", "--tracks", "old"), self.levels("old.yaml"))

    def test_a_signal_ends_a_take_and_the_rest_of_the_show_is_kept(self):
        self.write("music.wav", media.wav(media.noise(60 * 48000, 1)))
        recorder = lab.Recorder(self, "music.wav", "--lead-in", 0, "--in", f"sacn:listen={self.place}",
                                "--out", f"artnet-timecode:{lab.Receiver(self, 6454).to}")
        for number in range(50):
            self.send(send.sacn([number], number))
        recorder.stop()
        self.assertEqual(self.info("got.show")["duration"], 60 * 48000)
        self.assertEqual(self.levels("got.show", "--tracks", "sacn")[-1][2], bytes([49]))

    def test_a_take_of_the_second_laser_leaves_the_first_alone(self):
        self.write("a.ild", media.ild(media.circle(20)))
        self.write("old.yaml", "duration: 3\ntracks: [{name: idn-1, file: a.ild, loop: yes}]")
        self.refuses(["record", "old.yaml", "--out", "sacn:to=127.0.0.1:9", "-o", "b.show", "--in",
                      f"sacn:listen={self.place},track=idn-1"], "is laser in old.yaml", status=2)
        recorder = lab.Recorder(self, "old.yaml", "--lead-in", 0, "--out", "sacn:to=127.0.0.1:9",
                                "--in", f"idn:listen={self.place},projectors=2")
        self.showlock("play", "a.ild", "--loop", 20, "--arm", "--arm-delay", 0, "--lead-in", 0,
                      "--out", f"idn:to={self.place},service=2,watch=off")
        recorder.finish()
        self.assertTrue(self.events("got.show", "--tracks", "idn-2"))
        self.assertEqual(self.events("got.show", "--tracks", "idn-1"), self.events("old.yaml"))

    def test_what_cannot_work_is_refused_at_once(self):
        self.write("a.wav", media.wav(media.noise(48000, 1)))
        words = ["record", "--in", f"sacn:listen={self.place}", "-o", "b.show"]
        timecode = "--in", f"artnet-timecode:listen={self.place}"
        for more, phrase in ((["a.wav"], "needs positions"), (["--ltc", "25"], "needs an input"),
                             (["--from", 1], "need timecode"), (["--offset", 1], "for timecode"),
                             (["--out", "sacn"], "plays meanwhile"),
                             ([*timecode, *timecode], "only one"),
                             ([*timecode, "--trigger", "change"], "decides when"),
                             ([*timecode, "--ltc", 26], "--ltc"),
                             ([*timecode, "--channel", 2], "for LTC"),
                             (["a.wav", *timecode, "--out", "sacn"], "not from both"),
                             (["a.wav", *timecode, "--from", 2], "not before the end")):
            self.refuses([*words, *more], phrase, status=2)
        self.refuses([*words[:3], "a.wav", *timecode, "--force", "-o", "a.wav"], "a.wav", status=2)
        self.assertFalse((self.folder / "b.show").exists())

    def test_a_service_records_beside_its_triggers_through_a_reload_and_plays_on(self):
        venue.counting_show(self, "long", 60)
        rig = lab.Receiver(self, 5568)
        text = f"""
            outputs: ["sacn:{rig.to}", "sacn:to={self.place},shift=8"]
            record: sacn:listen={self.place}
            control: {{dmx: {{in: "sacn:listen={self.place}", triggers: [{{slot: 1/1, do: LEVEL}}]}}}}"""
        service = venue.Service(self, venue=text.replace("LEVEL", "level sound 0.5"))
        service.post("play", show="long")
        service.post("record", on=True)
        service.wait_to_say("recording to")
        for number, level in enumerate([0, 1, 255, 3, 4, 255, 6]):
            if number == 3:
                wait_for(lambda: service.get()["levels"]["sound"] == 0.5, "the trigger")
                self.write("venue.yaml", text.replace("LEVEL", "record off"))
                service.post("reload")
                self.assertTrue(service.post("record", on=True)["recording"]["on"])
            self.send(send.sacn([level], number), 0.3)
            if number == 5:
                service.wait_to_say("is recorded")
        name = service.get()["recording"]["show"]
        wait_for(lambda: name in [show["name"] for show in service.get("shows")["shows"]], "the show")
        self.assertEqual([(universe, levels[0]) for _, universe, levels in self.levels(f"shows/{name}")],
                         [(1, level) for level in (0, 1, 255, 3, 4, 255)])
        self.assertEqual((service.get()["state"], service.get()["starts"]), ("playing", 1))

    def test_a_service_says_why_it_cannot_record_and_what_a_crash_has_left(self):
        venue.counting_show(self, "short", 1)
        service = venue.Service(self, venue="outputs: []")
        self.assertIn("names no inputs", service.post("record", 409, on=True)["error"])
        self.write("venue.yaml", "record: [sacm]")
        self.assertIn("line 1", service.post("reload", 409)["error"])
        self.write("venue.yaml", f"record: [sacn:listen={self.place}]")
        service.post("reload")
        self.socket.bind(("127.0.0.1", self.port))
        service.post("record", on=True)
        self.assertIn("in use", wait_for(lambda: service.get()["recording"]["trouble"], "the fault"))
        self.assertIn("in use",
                      self.showlock("ctl", "--connect", f"127.0.0.1:{service.port}", "status").stdout)
        self.socket.close()
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.addCleanup(self.socket.close)
        for ending in service.stop, service.kill:
            service.post("record", on=True)
            service.wait_to_say("recording to")
            for number in range(100):
                self.send(send.sacn([number], number))
            ending()
            service.start()
        self.assertIn("cut off; showlock recover", service.said())
        self.assertEqual(sorted(path.suffix for path in self.folder.glob("shows/recording-*")),
                         [".part", ".show"])


def ltc(frames, first):
    """25 frames a second, from SMPTE ST 12-1's table of bits."""
    halves, level = [], 1
    for frame in range(first, first + frames):
        fields = frame % 25, frame // 25 % 60, frame // 1500 % 60, frame // 90000
        word = sum((value % 10 | value // 10 << 8) << 16 * i for i,
                   value in enumerate(fields)) | 0xBFFC << 64
        for bit in range(80):
            halves += [level, -level if word >> bit & 1 else level]
            level = -halves[-1]
    return numpy.repeat(halves, 12) * (1 << 21)


harness.main()
