#!/usr/bin/python3
import json
import random

from support import harness, media, send, wire

MS = 10**6
TRACKS = {"pixels": (b"\0\x10", -1), "laser": (b"\x40", -4), "rig": (b"OTP", 131)}


class Verify(harness.Case):
    def setUp(self):
        super().setUp()
        self.showlock("demo", "--seconds", 3, "-o", "a.show")
        self.packets = self.render("a.show")

    def verify(self, packets, *words, show="a.show", status=1):
        self.write("b.pcap", send.pcap_of_packets(packets))
        self.report = json.loads(self.showlock("verify", show, "b.pcap", "--json", *words,
                                               status=status).stdout)
        self.assertEqual(self.report["ok"], status == 0)
        self.rows = {row["name"]: row for row in self.report["tracks"]}
        return {(f["track"], f["what"]) for f in self.report["findings"]}

    def spoil(self, track, how):
        """The capture with one packet of a track, at about 1.5 s, replaced by what `how` makes of it."""
        index = next(n for n, p in enumerate(self.packets)
                     if p.time >= 1500 * MS and p.data.startswith(TRACKS[track][0]))
        return self.packets[:index] + how(self.packets[index]) + self.packets[index + 1:]

    def test_a_perfect_capture_passes_whenever_it_was_made(self):
        self.assertEqual(self.verify([p._replace(time=p.time + 86400 * 10**9 + 7) for p in self.packets],
                                     status=0), set())
        self.assertEqual((self.rows["rig"]["expected"], self.report["not_compared"]),
                         (6 * 150, ["music", "seats"]))
        self.assertEqual(self.rows["pixels"]["expected"], len(wire.changes(self.packets)))
        self.assertTrue(all(row["lateness_ns"]["worst"] < 1000 for row in self.rows.values()))
        self.assertIn("matches", self.showlock("verify", "a.show", "b.pcap").stdout)

    def test_what_a_snap_length_has_cut_is_no_pass(self):
        self.write("whole.pcap", send.pcap_of_packets(self.packets))
        self.call("editcap", "-s", 700, "whole.pcap", "cut.pcap")
        done = self.showlock("verify", "a.show", "cut.pcap", status=1)
        self.assertRegex(done.stdout, r"idn packets: \d+ were not captured whole")
        self.assertNotIn("matches", done.stdout)
        self.assertIn("cannot be judged", done.stderr)
        report = json.loads(self.showlock("verify", "a.show", "cut.pcap", "--json", status=1).stdout)
        self.assertEqual((report["ok"], "idn" in report["cut_short"]), (False, True))

    def test_a_protocol_of_which_nothing_can_be_read_is_no_pass(self):
        self.verify([p._replace(data=p.data[:-1]) if p.port == 7255 else p for p in self.packets])
        self.assertIn("could be read", self.report["why_not_compared"]["laser"])

    def test_other_traffic_may_be_cut_and_a_pass_lists_what_it_left_out(self):
        packets = [p for p in self.packets if p.port == 5568 and p.data.startswith(b"\0\x10")]
        other = packets[9]._replace(port=4000, data=bytes(1200))
        self.write("whole.pcap", send.pcap_of_packets(packets[:10] + [other] + packets[10:]))
        self.call("editcap", "-s", 700, "whole.pcap", "cut.pcap")
        said = self.showlock("verify", "a.show", "cut.pcap").stdout
        for phrase in "laser: not compared", "music: not compared", "sACN priorities", "matches":
            self.assertIn(phrase, said)

    def test_another_senders_faults_on_another_universe_are_no_difference(self):
        other = [p._replace(data=send.sacn([n % 256], 0, universe=900, cid=7))
                 for n, p in enumerate(self.packets) if p.data.startswith(b"\0\x10") and n % 50 == 0]
        self.verify(sorted(self.packets + other, key=lambda p: p.time), status=0)

    def test_a_dropped_packet_is_caught(self):
        for track in TRACKS:
            self.assertEqual(self.verify(self.spoil(track, lambda p: [])), {(track, "missing")})
            self.assertEqual(self.report["packets"][self.rows[track]["protocol"]]["lost"], 1)
            self.assertAlmostEqual(self.report["findings"][0]["position"] / 48000, 1.52, delta=0.03)

    def test_a_dropped_keep_alive_is_caught_by_its_number(self):
        del self.packets[[n for n, p in enumerate(self.packets) if wire.sacn([p])][10]]
        self.assertEqual(self.verify(self.packets), set())
        self.assertIn("sacn packets: 1 lost",
                      self.showlock("verify", "a.show", "b.pcap", status=1).stdout)

    def test_a_changed_packet_is_caught(self):
        for track, (_, at) in TRACKS.items():
            def change(packet):
                data = bytearray(packet.data)
                data[at] ^= 1
                return [packet._replace(data=bytes(data))]
            self.assertEqual(self.verify(self.spoil(track, change)), {(track, "wrong")})
            self.assertEqual(len(self.report["findings"]), 1)

    def test_a_delayed_packet_is_caught(self):
        for track, ms in ("pixels", 15), ("rig", 12), ("laser", 3), ("laser", 300):
            late = self.spoil(track, lambda p: [p._replace(time=p.time + ms * MS)])
            self.assertEqual(self.verify(late, "--tolerance", "2ms"), {(track, "late")})
            self.assertAlmostEqual(self.report["findings"][0]["lateness_ns"], ms * MS, delta=1000)
            self.assertAlmostEqual(self.rows[track]["lateness_ns"]["worst"], ms * MS, delta=1000)
        self.assertIn("laser, service 1: 300",
                      self.showlock("verify", "a.show", "b.pcap", status=1).stdout)
        self.verify(self.spoil("pixels", lambda p: [p._replace(time=p.time + 9 * MS)]), status=0)

    def test_a_track_that_is_late_as_a_whole_is_the_one_that_is_blamed(self):
        self.assertEqual(self.verify([p._replace(time=p.time + 30 * MS * (p.port == 7255))
                                      for p in self.packets]), {("laser", "late")})
        self.assertAlmostEqual(self.rows["laser"]["lateness_ns"]["median"], 30 * MS, delta=MS)

    def test_drift_is_measured_and_fails_beyond_what_clocks_do(self):
        self.write("a.fseq", media.fseq(media.counting(24000), 25))
        packets = self.render("a.fseq", "--out", "sacn")
        for ppm, status in (-80, 0), (8000, 1):
            self.assertEqual(self.verify([p._replace(time=p.time + p.time * ppm // 10**6)
                                          for p in packets],
                                         show="a.fseq", status=status), set())
            self.assertAlmostEqual(self.rows["a"]["drift_ppm"], ppm, delta=1)

    def test_a_capture_that_stops_early_fails_and_says_so(self):
        self.assertEqual({what for _,
                          what in self.verify([p for p in self.packets if p.time < 2000 * MS])},
                         {"missing"})
        self.assertAlmostEqual(self.report["covers"]["to"] / 48000, 2, delta=0.05)

    def test_the_outputs_settings_and_the_range_are_allowed_for(self):
        words = ["--from", 1, "--to", 2, "--loop", 3, "--out", "artnet:shift=-1,sync=on", "--out",
                 "idn:to=192.0.2.9,size=0.5,mode=frame", "--out", "idn:to=192.0.2.8,flip=x",
                 "--out", "otp:dialect=2019"]
        packets = self.render("a.show", *words)
        self.verify(packets, *words, status=0)
        self.assertEqual({row["protocol"] for row in self.report["tracks"]}, {"artnet", "idn", "otp"})
        self.verify(packets)

    def test_content_that_repeats_is_lined_up_from_its_start(self):
        self.write("blink.csv", "time,universe,slot,value\n"
                   + "".join(f"{n / 10},1,1,{n % 2 * 255}\n" for n in range(300)))
        self.write("a.ild", media.ild(media.circle(120)))
        self.write("logo.yaml", "tracks: [{file: a.ild, loop: true, length: 4}]")
        choose = random.Random(1)
        for show, *words in (["a.show", "--to", 2, "--loop", 3], ["blink.csv"], ["logo.yaml"],
                             ["a.show", "--to", 0.25, "--loop", 40],
                             ["logo.yaml", "--out", "idn:mode=frame"]):
            for jitter in 1, MS // 2, 3 * MS:
                packets = self.render(show, *words)
                times = sorted(p.time + choose.randrange(jitter) for p in packets)
                with self.subTest(show=show, words=words, jitter=jitter):
                    self.verify([p._replace(time=time) for p, time in zip(packets, times)], *words,
                                show=show, status=0)

    def test_a_still_show_must_be_captured_from_end_to_end(self):
        self.write("a.csv", "time,universe,slot,value\n0,1,1,9\n8,1,1,9\n")
        packets = self.render("a.csv")
        self.verify(packets, show="a.csv", status=0)
        self.verify(packets[:5], show="a.csv")

    def test_a_protocol_that_was_not_captured_is_left_out_but_another_show_fails(self):
        self.verify([p for p in self.packets if p.port == 7255], status=0)
        self.assertEqual(list(self.rows), ["laser"])
        self.assertEqual(self.verify([p for p in self.packets if p.port == 7255], "--out=idn",
                                     "--out=otp"),
                         {("rig", "missing")})
        self.assertIn(("a", "missing"), self.verify(self.packets, show=self.write(
            "a.fseq", media.fseq(media.counting(99), 25))))
        self.write("b.pcap", send.pcap_of_packets(p for p in self.packets if p.port == 7255))
        self.refuses(["verify", "a.fseq", "b.pcap"], "none of the protocols")
        self.refuses(["verify", "a.show", "a.fseq"], "neither")


harness.main()
