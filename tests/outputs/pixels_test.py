#!/usr/bin/python3
"""Patches by channel, DDP, controller files, and an FSEQ's song and channel numbers."""
import json
import struct

import numpy

from support import harness, lab, media, send, wire

MS = 10**6


def pattern(channels, frames=2):
    return numpy.random.default_rng(channels).integers(1, 256, (frames, channels), "u1")


def places(packets, time=0):
    """What is sent at that time, by address and by universe or DDP offset."""
    found = {}
    for packet in (p for p in packets if p.time == time):
        for sacn in wire.sacn([packet]):
            found[packet.address, sacn.universe] = sacn.levels
        if packet.data[:10] == b"Art-Net\0\0\x50":
            found[packet.address, int.from_bytes(packet.data[14:16], "little")] = packet.data[18:]
        if packet.port == 4048:
            found[packet.address, int.from_bytes(packet.data[4:8], "big")] = packet.data[10:]
    return found


def pieces(address, frame, first, last, start, size, step=1):
    """Channels from 1, cut into pieces that are numbered from `start`."""
    return {(address, start + step * n): bytes(frame[at:min(at + size, last)])
            for n, at in enumerate(range(first - 1, last, size))}


class Case(harness.Case):
    def sequence(self, channels, name="a.fseq", **more):
        frames = pattern(channels)
        self.write(name, media.fseq(frames, 50, **more))
        return frames

    def sent(self, *words, time=0):
        return places(self.render(*words, "--lead-in", 0), time)


class Patches(Case):
    def test_runs_go_to_any_address_and_universe_whatever_the_slots_of_the_import(self):
        frames = self.sequence(3000)
        self.write("venue.yaml", """
            outputs:
            - kind: sacn
              patch: ["1-1100:7x510@192.0.2.1", "2001-2054:7@192.0.2.2", "2100-2102:7/101@192.0.2.2"]
            - artnet:to=192.0.2.3,patch=500-1024:0/511""")
        for words in [], ["--slots", 510], ["--slots", 170, "--universe", 40]:
            self.showlock("import", "a.fseq", *words, "-o", "a.show")
            self.showlock("export", "a.show", "--to", 0.1, "-o", "cut.show")
            for show, frame, time in ("a.show", frames[0], 0), ("cut.show", frames[1], 50 * MS):
                self.assertEqual(self.sent(show, "--venue", "venue.yaml", time=time), {
                    **pieces("192.0.2.1", frame, 1, 1100, 7, 510),
                    ("192.0.2.2", 7): bytes(frame[2000:2054]) + bytes(46) + bytes(frame[2099:2102]),
                    ("192.0.2.3", 0): bytes(510) + bytes(frame[499:501]),
                    ("192.0.2.3", 1): bytes(frame[501:1013]),
                    ("192.0.2.3", 2): bytes(frame[1013:1024]) + b"\0"})

    def test_a_show_of_the_first_release_says_its_slots_in_its_origin(self):
        track = self.info(harness.ROOT / "tests/fixtures/pixels-1.show")["tracks"][0]
        self.assertEqual(track["layout"], {"universe": 3, "slots": 10, "channels": 0})
        self.assertEqual(self.sent(harness.ROOT / "tests/fixtures/pixels-1.show", "--out",
                                   "ddp:to=192.0.2.1"),
                         {("192.0.2.1", 0): bytes(range(25))})

    def test_safe_levels_masters_and_endings_act_before_the_patch(self):
        self.write("a.fseq", media.fseq(numpy.full((4, 1020), 200), 50))
        self.showlock("import", "a.fseq", "--slots", 510, "-o", "a.show")
        self.write("venue.yaml", """
            at_end: zero
            safe: [{universe: 2, channels: 1, level: 9}, {universe: 3, channels: 1, level: 7}]
            outputs: ["sacn:patch=512-514:1@192.0.2.1", "ddp:to=192.0.2.2,channels=1019-1025"]""")
        packets = self.render("a.show", "--venue", "venue.yaml")
        self.assertEqual([list(p.levels) for p in wire.changes(packets)],
                         [[0, 9, 0], [200] * 3, [0, 9, 0]])
        self.assertEqual([p.data[10:] for p in packets if p.port == 4048][-1], bytes([0] * 6 + [7]))

    def test_a_universe_whose_own_channels_stand_still_is_only_kept_alive(self):
        self.write("a.fseq", media.fseq(media.counting(200, 20), 25))
        sent = wire.sacn(self.render("a.fseq", "--out", "sacn:patch=1-10:1,patch=11-20:2"))
        self.assertGreaterEqual(sum(p.universe == 1 for p in sent), 200)
        self.assertLess(sum(p.universe == 2 for p in sent), 20)

    def test_commands_in_zones_give_the_same_levels_as_without_a_patch(self):
        (self.folder / "shows").mkdir()
        for name, width in ("a", 1024), ("b", 600):
            self.write("a.fseq", media.fseq(pattern(width, 40), 25))
            self.showlock("import", "a.fseq", "-o", f"shows/{name}.show")
        self.write("do.txt",
                   "0.1 play a\n0.33 zone two play b fade 0.2\n0.61 seek 0.1\n0.9 zone two stop\n"
                   "1.1 level lights 0.5\n1.4 all-stop")
        self.write("venue.yaml", """
            at_end: fade
            zones: {one: {}, two: {priority: 5}}
            outputs: ["sacn:to=192.0.2.1,pad=on", "sacn:to=192.0.2.2,patch=1-1024:1"]""")
        packets = self.render("--shows", "shows", "--venue", "venue.yaml", "--commands", "do.txt",
                              "--to", 2)
        plain, patched = ([p[:2] + (p.levels,) for p in wire.changes(q for q in packets
                                                                     if q.address == to)]
                          for to in ("192.0.2.1", "192.0.2.2"))
        self.assertGreater(len(plain), 80)
        self.assertSame(patched, plain)

    def test_mistakes_are_named(self):
        self.sequence(10)
        for options, phrase in (("patch=1-5", "names no universe"), ("patch=0-5:1", "channels"),
                                ("patch=1-5:0", "no universe 0"), ("patch=1-5:1x513", "size"),
                                ("patch=1-5:1,patch=6-9:1/5", "slot 5 of universe 1 is patched twice"),
                                ("patch=1-5:1,shift=1", "leave out"),
                                ("patch=1-5:1,start_codes=dd", "only levels"),
                                ("patch=1:1@192.0.2.1,patch=2:1@192.0.2.1+192.0.2.2", "one place"),
                                ("patch=1:1@192.0.2.1,patch=2:2", "say where"),
                                ("patch=1:1@192.0.2.1,patch=2:1,to=192.0.2.1", "one way only"),
                                ("host=a b", "not a name"), ("host=a,to=192.0.2.1", "only one")):
            self.refuses(["render", "a.fseq", "--out", f"sacn:{options}", "--pcap", "a.pcap"], phrase,
                         status=2)


class Ddp(Case):
    def test_packets_are_those_of_falcon_player_with_the_push_on_the_sample(self):
        frames = pattern(2500, 30)
        frames[12, :6] = range(6, 12)
        self.write("a.fseq", media.fseq(frames, 20))
        packets = self.render("a.fseq", "--lead-in", 0, "--out", "ddp:to=192.0.2.1,channels=1-6",
                              "--out",
                              "ddp:to=192.0.2.2,channels=1001-2500,offset=1000,sync_delay=2ms")
        small, large = ([p for p in packets if p.address == f"192.0.2.{n}"] for n in (1, 2))
        self.assertEqual(small[12].data.hex(), "410d00010000000000060607" "08090a0b")
        self.assertEqual([p.time for p in small[:30]], [n * 20 * MS for n in range(30)])
        first, last = large[24:26]
        self.assertEqual((first.data[:10].hex(), last.data[:10].hex()),
                         ("400a0001000003e805a0", "410b000100000988003c"))
        self.assertEqual(first.data[10:] + last.data[10:], bytes(frames[12, 1000:]))
        self.assertEqual((first.time, last.time), (238 * MS, 240 * MS))
        self.write("w.fseq", media.fseq([[0, 0, 0, 255]], 20))
        self.assertEqual(self.render("w.fseq", "--out", "ddp:type=rgbw")[0].data.hex(),
                         "41011b01000000000004000000ff")

    def capture(self, *datagrams):
        return self.write("a.pcap", send.pcap_of_packets(
            wire.Packet(ms * MS, to, 4048, data) for ms, to, data in datagrams))

    def test_packets_of_typed_pixels_are_not_cut_inside_one(self):
        self.sequence(10)
        self.refuses(["render", "a.fseq", "--out", "ddp:type=rgbw,packet=1001", "--pcap", "a.pcap"],
                     "multiple of 4", status=2)

    def test_a_frame_is_placed_at_its_push_for_each_display(self):
        one, two = "192.0.2.1", "192.0.2.2"
        timed = bytes.fromhex("51010b01000000000003" "48808000" "ff0000")
        self.capture((0, one, timed), (10, one, send.ddp([1, 2], 511, push=False)),
                     (11, two, send.ddp([5], push=False)),
                     (12, one, bytes.fromhex("420000fb000000000000")),
                     (20, "255.255.255.255", bytes.fromhex("41008001000000000000")),
                     (30, one, b"\x41\0\0\1\0\0\0\0\0\7"))
        self.assertEqual(self.levels("a.pcap", "--tracks", f"ddp-{one}"),
                         [(0, 1, b"\xff\0\0"), (20, 1, b"\xff" + bytes(510) + b"\1"), (20, 2, b"\2")])
        self.assertIn("1 malformed", self.said)
        self.assertEqual(self.levels("a.pcap", "--tracks", f"ddp-{two}"), [(20, 1, b"\5")])

    def test_a_sender_without_push_is_placed_as_it_comes(self):
        self.capture(*((n * 200, "192.0.2.1",
                        send.ddp([n], sequence=2 * n + 1, push=False)) for n in range(3)))
        self.assertEqual(self.levels("a.pcap"), [(200 * n, 1, bytes([n])) for n in range(3)])
        self.assertIn("2 lost", self.said)

    def test_verify_tells_displays_apart(self):
        self.write("a.fseq", media.fseq(pattern(2000, 40), 25))
        outputs = ("--out", "ddp:to=192.0.2.1,channels=1-1000",
                   "--out", "ddp:to=192.0.2.2,channels=1001-2000")
        packets = self.render("a.fseq", *outputs)
        self.showlock("verify", "a.fseq", "out.pcap", *outputs)
        self.write("swapped.pcap", send.pcap_of_packets(
            p._replace(address=f"192.0.2.{3 - int(p.address[-1])}") for p in packets))
        self.showlock("verify", "a.fseq", "swapped.pcap", *outputs, status=1)
        self.render("a.fseq", "--out", "ddp:to=192.0.2.9")
        self.showlock("verify", "a.fseq", "out.pcap")


class Controllers(Case):
    def check(self, path, channels, wanted, *words):
        frame = self.sequence(channels)[0]
        self.write("venue.yaml", self.showlock("controllers", path, *words).stdout)
        self.showlock("import", "a.fseq", "--slots", 510, "-o", "a.show")
        printed = self.sent("a.show", "--venue", "venue.yaml")
        got = self.sent("a.fseq", "--controllers", path, *words)
        self.assertEqual(got, printed)
        for row in wanted:
            for place, levels in pieces(row[0], frame, *row[1:]).items():
                self.assertEqual(got[place], levels, place)
        return got

    def test_the_public_files_land_as_their_worked_maps_say(self):
        def check(name, *rest):
            return self.check(harness.sample(f"lighting/controllers/{name}"), *rest)
        got = check("networks_old_mixed_sizes.xml", 15774, [
            ("192.168.5.150", 1, 864, 1, 432), ("192.168.5.139", 5287, 11430, 14, 512),
            ("192.168.5.150", 15721, 15774, 37, 54)])
        self.assertEqual((len(got), sum(map(len, got.values())), self.said), (36, 15774, ""))
        check("networks_new_e131_two_controllers.xml", 10750, [
            ("192.168.2.50", 1, 10240, 1, 512), ("192.168.1.215", 10241, 10750, 1, 510)])
        check("networks_new_ddp_wled.xml", 4266, [
            (f"192.168.8.{host}", first, last, 0, 1440, 1440)
            for host, first, last in ((158, 1, 1452), (118, 1453, 2904), (218, 2905, 4266))])
        check("networks_new_ddp_absolute.xml", 3612, [("192.168.8.1", 1, 3609, 0, 1440, 1440)])
        self.assertEqual(self.said, "")
        got = check("co-universes_ddp.json", 18921, [
            ("10.0.2.101", 1, 3600, 0, 1440, 1440), ("10.0.2.100", 3601, 18921, 3600, 1440, 1440)])
        self.assertEqual(len(got), 14)
        null = harness.sample("lighting/controllers/networks_old_null.xml")
        self.refuses(["render", "a.fseq", "--controllers", null, "--pcap", "a.pcap"], "no controller")

    def test_what_is_not_sent_keeps_its_channels_and_is_named(self):
        self.write("net.xml", """<?xml version="1.0"?>
            <Networks><e131sync universe="9"/>
              <network NetworkType="NULL" MaxChannels="10"/>
              <Controller Name="Old roof" ActiveState="Inactive">
                <network NetworkType="E131" ComPort="192.0.2.1" BaudRate="1"
                  MaxChannels="20"/></Controller>
              <Controller Name="Relays"><network NetworkType="Renard" ComPort="COM1"
                  MaxChannels="30"/></Controller>
              <network NetworkType="Hologram" MaxChannels="1000"/>
              <network NetworkType="E131" ComPort="MULTICAST" BaudRate="5"
                  MaxChannels="600" Priority="7"/>
              <network NetworkType="ArtNet" ComPort="192.0.2.2" BaudRate="0"
                  MaxChannels="40" NumUniverses="2"/>
              <Controller Name="Far" FPPProxy="192.0.2.3">
                <network NetworkType="E131" ComPort="10.0.0.1" BaudRate="1" MaxChannels="4"/>
                <network NetworkType="E131" ComPort="10.0.0.1" BaudRate="2"
                  MaxChannels="4"/></Controller>
              <Controller Name="Tree"><network NetworkType="DDP" ComPort="wled-tree"
                  MaxChannels="3"/></Controller>
            </Networks>""")
        got = self.check("net.xml", 700,
                         [("239.255.0.5", 61, 572, 5, 512), ("192.0.2.2", 573, 652, 0, 40),
                          ("192.0.2.3", 653, 660, 652, 8)], "--iface", "eth1")
        self.assertEqual(len(got), 5)
        for phrase in ("channels 11-30 (Old roof)",
                       "31-60 (Relays) are not sent: showlock cannot drive Renard",
                       "'Hologram'", "has 700 channels, and the controllers have 663",
                       "Tree: no name is looked up"):
            self.assertIn(phrase, self.said)
        self.refuses(["play", "a.fseq", "--controllers", "net.xml"], "--iface")
        (self.folder / "far").mkdir()
        self.write("far/venue.yaml", "controllers: {file: ../net.xml, iface: eth1}")
        self.assertEqual(self.sent("a.fseq", "--venue", "far/venue.yaml"), got)

    def test_falcon_players_rows_may_overlap_and_come_in_any_order(self):
        rows = [{"type": 1, "id": 3, "startChannel": 101, "channelCount": 30, "universeCount": 2,
                 "priority": 0},
                {"type": 3, "id": 0, "startChannel": 91, "channelCount": "20"},
                {"type": 6, "startChannel": 1, "channelCount": 9, "description": "Kinet"}]
        self.write("co.json", json.dumps({"channelOutputs": [{"type": "universes", "universes": [
            {"address": f"192.0.2.{n}", **row} for n, row in enumerate(rows, 1)]}]}))
        self.check("co.json", 200, [("192.0.2.1", 101, 160, 3, 30), ("192.0.2.2", 91, 110, 0, 20)])
        self.assertIn("1-9 (Kinet)", self.said)

    def test_a_sync_universe_of_xlights_is_mentioned(self):
        self.write("a.xml", '<Networks><e131sync universe="99"/><network NetworkType="E131" '
                            'ComPort="192.0.2.1" BaudRate="1" MaxChannels="3"/></Networks>')
        self.assertIn("sync=99", self.showlock("controllers", "a.xml").stderr)

    def test_a_file_that_is_no_map_is_refused_with_its_place(self):
        for text, phrase in (("<xrgb/>", "xlights_networks.xml"), ("{}", "co-universes.json"),
                             ("", "empty"),
                             ('<Networks>\n<network NetworkType="E131" MaxChannels="x"/></Networks>',
                              "line 2"),
                             ('{"channelOutputs": [{"type": "universes", "universes": [{}]}]}',
                              "row 1")):
            self.refuses(["controllers", self.write("bad", text).name], "bad", phrase)


class Sequences(Case):
    def kinds(self, *words):
        self.said = self.showlock("import", *words, "-o", "a.show").stderr
        return [track["kind"] for track in self.info("a.show")["tracks"]]

    def test_the_song_is_found_beside_it_or_missed_or_left_out(self):
        self.sequence(4, song="C:\\Shows\\Audio\\Let It Go!.WAV")
        self.assertEqual(self.kinds("a.fseq"), ["dmx"])
        self.assertIn("Let It Go!.WAV, is not beside it", self.said)
        self.write("let it go.wav", "rubbish")
        self.assertEqual(self.kinds("a.fseq"), ["dmx"])
        self.assertIn("the lights are alone", self.said)
        self.write("let it go.wav", media.wav(media.noise(4800, 2)))
        self.write("b.wav", media.wav(media.noise(4800, 1)))
        for words, kinds in ([], 2), (["--song", "off"], 1), (["b.wav"], 2), (["--song", "b.wav"], 2):
            self.assertEqual((self.kinds("a.fseq", *words), self.said), (["dmx", "audio"][:kinds], ""))
        self.refuses(["import", "b.wav", "--song", "b.wav", "-o", "a.show"], "for an FSEQ", status=2)

    def test_the_song_may_be_a_film(self):
        lab.need("ffmpeg")
        self.call("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=1", "-f", "lavfi", "-i",
                  "color=d=1:s=16x16", "song.mp4")
        self.sequence(4, song="/home/a/song.mp4")
        self.assertEqual(self.kinds("a.fseq"), ["dmx", "audio"])

    def exported(self, *words, path="out.fseq"):
        self.said = self.showlock("export", *words).stderr
        data = (self.folder / path).read_bytes()
        start, fields, width = struct.unpack_from("<H2xHI", data, 4)
        table = data[32 + 8 * data[21]:fields]
        ranges = [tuple(int.from_bytes(table[at + n:at + n + 3], "little") for n in (0, 3))
                  for at in range(0, len(table), 6)]
        self.assertEqual(start % 4, 0)
        return width, ranges, data[fields:start], data[start:] if data[20] == 0 else None

    def test_export_names_the_song(self):
        self.write("song.wav", media.wav(media.noise(4800, 2)))
        self.sequence(4, song="song.wav")
        for words, field in (([], b"\x0d\0mfsong.wav\0\0\0\0"), (["--song", "off"], b""),
                             (["--from", 0.05], b""),
                             (["--song", "x/song.mp3"],
                              bytes.fromhex("0d006d66736f6e672e6d703300000000"))):
            self.assertEqual(self.exported("a.fseq", *words, "-o", "out.fseq")[2], field)
        self.assertIn(b"mfsong.wav",
                      self.exported("a.fseq", "--from", 0.05, "-o", "all/", path="all/a.fseq")[2])
        self.assertTrue((self.folder / "all/song.wav").exists())

    def test_export_keeps_channel_numbers_on_request_and_warns_otherwise(self):
        frames = self.sequence(20, ranges=[(5000, 10), (9000, 10)])
        whole = numpy.zeros((2, 9216), "u1")
        whole[:, 5000:5010], whole[:, 9000:9010] = frames[:, :10], frames[:, 10:]
        self.exported("a.fseq", "-o", "out.fseq")
        self.assertRegex(self.said, "channel 4609 of 'a' becomes channel 1, .*--layout")
        self.showlock("import", "a.fseq", "--slots", 510, "-o", "a.show")
        for source in "a.fseq", "a.show":
            words = source, "--uncompressed", "--fps", 20, "-o", "out.fseq", "--layout"
            width, ranges, _, data = self.exported(*words, "absolute")
            self.assertEqual((ranges, data, self.said), ([], whole[:, :width].tobytes(), ""))
            width, ranges, _, data = self.exported(*words, "sparse")
            self.assertEqual(len(ranges), 2)
            self.assertEqual(data, numpy.hstack([whole[:, at:at + n] for at, n in ranges]).tobytes())
            self.assertEqual(numpy.count_nonzero(numpy.frombuffer(data, "u1")), 40)
        frames = self.sequence(1100)
        self.assertEqual(self.exported("a.fseq", *words[1:], "absolute")[3], frames.tobytes())


harness.main()
