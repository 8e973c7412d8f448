#!/usr/bin/python3
"""Packet captures and OLA show files as things to import."""
import random
import struct

from support import harness, lab, send, wire

FIRST, SECOND = send.sacn([1] * 512, 0), send.sacn([2] * 512, 1)
BOTH = [(0, 1, bytes([1] * 512)), (100, 1, bytes([2] * 512))]


def changes(frames):
    last, found = {}, []
    for ms, universe, levels in frames:
        if last.get(universe) != levels:
            found.append((round(ms * 48) / 48, universe, levels))
        last[universe] = levels
    return found


class Captures(harness.Case):
    def by_tshark(self, path, *fields):
        lab.need("tshark")
        lines = self.call("tshark", "-r", path, "--enable-heuristic", "acn", "-o", "acn.dmx_enable:TRUE",
                          "-T", "fields", *(f"-e{field}" for field in (
                              "frame.time_relative", "udp.payload", *fields))).stdout.splitlines()
        rows = [line.split("\t") for line in lines]
        return sorted((float(row[0]) * 1000, bytes.fromhex(row[1]), *row[2:]) for row in rows
                      if all(row))

    def test_real_sacn_captures_have_the_levels_and_times_that_tshark_sees(self):
        for name, seconds in ("sacn_loopback_linktype0", 54.6), ("sacn_sync_discovery", 75.5):
            path = harness.sample(f"lighting/{name}.pcapng")
            self.assertEqual(self.levels(path), changes(
                (ms, int(universe), data[126:]) for ms, data, universe, ended in
                self.by_tshark(path, "acn.dmx.universe", "acn.dmx.option_s") if ended == "0"))
            self.assertEqual(self.said, "")
            self.assertAlmostEqual(self.info(path)["duration"] / 48000, seconds, delta=0.1)

    def test_real_art_net_captures_likewise(self):
        for name, said in ("artnet_bigendian", "5 lost"), ("artnet_two_sources", ""):
            path = harness.sample(f"lighting/{name}.pcapng")
            self.assertEqual(self.levels(path), changes(
                (ms, int(universe), data[18:]) for ms, data, universe in
                self.by_tshark(path, "artnet.output.universe")))
            self.assertIn(said, self.said)

    def test_real_ola_files_have_their_levels_and_times(self):
        for name, total in (("dos_line_endings", 1016), ("multiple_unis", 10410),
                            ("partial_frames", 1016), ("trailing_timeout", 1469)):
            path = harness.sample(f"lighting/ola_{name}.show")
            now, frames = 0, []
            for words in (line.split() for line in path.read_text().splitlines()[1:]):
                if len(words) == 1:
                    now += int(words[0])
                else:
                    frames.append((now, int(words[0]), bytes(int(v or 0) for v in words[1].split(","))))
            self.assertEqual((now, self.levels(path)), (total, changes(frames)))
            self.assertEqual(self.info(path)["duration"] // 48, total
                             + 25 * (name != "trailing_timeout"))

    def test_a_bad_ola_file_names_the_line(self):
        for text, phrases in (("1 0,0\n10\n1 0,256\n", ["line 4", "slot 2"]), ("", ["no frames"]),
                              ("1 0\nsoon\n", ["line 3", "milliseconds"]), ("7\n", ["line 2"])):
            self.refuses(["info", self.write("a.show", "OLA Show\n" + text)], "a.show", *phrases)

    def test_every_link_type_and_both_versions_of_ip(self):
        for wrap in send.ipv4, send.ipv6:
            kind = send.ethernet(wrap(b""))[12:14]
            for link_type, header in (
                    (1, bytes(12) + kind), (1, bytes(12) + b"\x81\0\0\2" + kind),
                    (1, bytes(12) + b"\x88\xa8\0\3\x81\0\0\2" + kind), (0, b"\2\0\0\0"),
                    (108, b"\0\0\0\2"), (101, b""), (113, bytes(14) + kind), (276, kind + bytes(18))):
                self.write("a.pcap", send.pcap_of_frames(
                    [(0, header + wrap(send.udp(FIRST))), (100, header + wrap(send.udp(SECOND)))],
                    link_type))
                self.assertEqual(self.levels("a.pcap"), BOTH, link_type)

    def test_fragments_are_joined_in_any_order_and_a_datagram_with_a_hole_is_dropped(self):
        def four(body, at, more):
            return send.ipv4(body, place=at // 8 | more << 13)

        def six(body, at, more):
            return send.ipv6(struct.pack(">BxHI", 17, at | more, 7) + body, 44)
        for wrap in four, six:
            frames = [(ms, send.ethernet(wrap(send.udp(data)[at:at + 256], at, at < 512)))
                      for ms, data, order in ((0, FIRST, (0, 256, 512)), (100, SECOND, (512, 0, 256)),
                                              (200, send.sacn([3] * 512, 2), (0, 512))) for at in order]
            self.assertEqual(self.levels(self.write("a.pcap", send.pcap_of_frames(frames))), BOTH)

    def test_a_capture_may_be_out_of_order_or_cut_off(self):
        self.assertEqual(self.levels(self.write("a", send.pcap([(100, SECOND), (0, FIRST)]))), BOTH)
        self.write("a", send.pcap([(0, FIRST), (100, SECOND), (200, FIRST)])[:-9])
        self.assertEqual(self.levels("a"), BOTH)
        self.assertIn("cut off", self.said)

    def test_a_capture_with_nothing_in_it_says_why(self):
        frame = send.ethernet(send.ipv4(send.udp(FIRST)))
        for content, phrase in ((send.pcap_of_frames([(0, frame[:96])]), "snap length"),
                                (send.pcap_of_frames([(0, frame)], 105), "link type"),
                                (send.pcap([(0, send.sacn([1], 0, options=0x80))]), "live use")):
            self.refuses(["import", self.write("a.pcap", content), "-o", "b"], "a.pcap", phrase)

    def test_each_stream_is_a_track_and_all_stay_in_step(self):
        self.write("a.pcap", send.pcap([(5, FIRST), (255, send.art_dmx([7, 8]))]))
        self.assertEqual([e[:2] for e in self.events("a.pcap")], [(0, "sacn"), (250, "artnet")])
        self.write("s.yaml", "tracks: [{file: a.pcap, stream: artnet, start: 1}]")
        self.assertEqual(self.levels("s.yaml"), [(1250, 1, bytes([7, 8]))])
        self.refuses(["info", self.write("s.yaml", "tracks: [{file: a.pcap}]")], "artnet, sacn")

    def test_jitter_does_not_set_the_rate_at_which_a_recording_plays(self):
        times = [10 * n + 9.5 * (n == 50) for n in range(100)]
        self.write("a.pcap", send.pcap(
            [(ms, send.otp([send.point([send.position(n, 0, 0)])], n)) for n, ms in enumerate(times)]
            + [(3 * ms, send.sacn([n], n)) for n, ms in enumerate(times)]))
        sent = wire.otp(self.render("a.pcap"))
        self.assertEqual(sent[1].time - sent[0].time, 10**7)
        self.assertIn("as little as 1.5 ms apart", self.said)
        self.assertIn("every 30 ms", self.showlock("export", "a.pcap", "-o", "a.fseq").stdout)

    def test_mangled_packets_are_never_fatal(self):
        self.showlock("demo", "--seconds", 0.3, "-o", "a.show")
        outputs = ("sacn:sync=9", "artnet:sync=on", "idn", "idn:mode=frame,to=192.0.2.3", "otp",
                   "otp:dialect=2019", "idn-dmx:to=192.0.2.4", "idn-dmx:to=192.0.2.5,mode=continuous")
        packets = self.render("a.show", "--lead-in", 0, *(f"--out={out}" for out in outputs))
        choose = random.Random(5)

        def mangle(data):
            data = bytearray(data)
            for _ in range(choose.randrange(3)):
                data[choose.randrange(min(len(data), choose.choice([40, 200])))] = choose.choice(
                    [0, 1, 255, choose.randrange(256)])
            return bytes(data[:choose.choice([None] * 5 + [choose.randrange(len(data))])])
        for _ in range(12):
            self.write("a.pcap", send.pcap_of_packets(p._replace(data=mangle(p.data)) for p in packets))
            self.assertIn("malformed", self.showlock("import", "a.pcap", "-o", "b.show").stderr)
            self.showlock("check", "b.show")
            self.showlock("export", "b.show", "-o", "out/", "--to", 0.1)
            self.showlock("verify", "a.show", "a.pcap", status=1)


harness.main()
