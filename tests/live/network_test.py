#!/usr/bin/python3
"""Playing over a private network, judged by tshark and OLA. Content and order, never timing."""
import json
import re
import time

import numpy
import zstandard

from support import harness, lab, media, wire

ATMOS = "cinema/ecl09-atmos/atmos_47153a54-b276-487c-9be3-75bddcd26ff5_aux.mxf"


class Network(harness.Case):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)

    def test_other_peoples_files_play_to_every_output_at_once(self):
        lights = harness.sample("lighting/v20_zstd_30092ch.fseq")
        data = lights.read_bytes()
        levels = zstandard.ZstdDecompressor().stream_reader(
            data[int.from_bytes(data[4:6], "little"):], read_across_frames=True).read(240 * 30092)
        levels = numpy.frombuffer(levels, "u1").reshape(240, -1)
        busiest = max(range(58), key=lambda u: len(numpy.unique(levels[:, 512 * u:][:, :512], axis=0)))
        wanted = [bytes(row) for row in levels[:, 512 * busiest:][:, :512]]
        sound = media.noise(6 * 48000, 1)
        self.write("a.wav", media.wav(sound))
        self.write("a.csv", "time,group,point,x,y,z\n0,1,1,1,2,3\n3,1,1,4,5,6\n")
        self.write("s.yaml", f"""
            duration: 6
            tracks:
              - {{file: {harness.sample("laser/laserdac_boom.ild")}, loop: true}}
              - file: {lights}
              - file: {harness.sample(ATMOS)}
              - file: a.wav
              - file: a.csv""")
        self.showlock("build", "s.yaml", "-o", "a.show")
        recorder = lab.Ola(self, self.net, "e131").record(busiest + 1)
        stop_recording = lab.SoundServer(self, 2).record()
        stop_capture = self.net.capture("live")
        player = self.start(*self.net.stage, harness.SHOWLOCK, "play", "a.show", "--arm", "--stats",
                            "stats.json", *(f"--out={out}" for out in (
                                "sacn:iface=wire", "idn:to=192.0.2.2", "otp:iface=wire",
                                "avtp:iface=wire", "audio:device=pulse,sync=2,buffer=0.25", "aux")))
        harness.wait_for(lambda: self.call(
            *self.net.stage, "curl", "-sf", "--noproxy", "*", "-o", "aux", "http://127.0.0.1:8430"
            "/v1/auxdata/editunits?coding_UL=urn:smpte:ul:060e2b34.04010105.0e090604.00000000"
            "&start=0&count=24&accept=plaintext", status=None).returncode == 0, "aux data")
        self.assertEqual(len(list(media.triplets((self.folder / "aux").read_bytes()))), 25)
        report, _ = self.finish(player)
        packets, heard = stop_capture(), stop_recording() >> 8
        received = recorder()

        faulty, protocols = lab.complaints(self, "live")
        self.assertEqual(faulty, [])
        self.assertLessEqual({"acn", "idn", "iec61883"}, protocols)

        at = 0
        for frame in received:
            at = wanted.index(frame, at)
        self.assertEqual(received[-1], wanted[-1])
        self.assertGreater(len(set(received)), max(0.8 * len(set(wanted)), 20))

        self.assertEqual({p.universe for p in wire.sacn(packets) if p.terminated}, set(range(1, 60)))
        drawn = {p for frame in media.read_ild(harness.sample("laser/laserdac_boom.ild").read_bytes())
                 for p in frame}
        points, _ = wire.wave(wire.idn(packets))
        self.assertGreater(wire.lit(points).sum(), 20000)
        self.assertLessEqual(set(wire.plain(points[wire.lit(points)])), drawn)
        self.assertEqual(wire.otp(packets)[-1].points[1, 1]["position"], (4e6, 5e6, 6e6))
        self.assertTrue(all(p.uncertain for p in wire.avtp(packets)))
        for programme in numpy.concatenate([p.samples[:, 0] for p in wire.avtp(packets)]), heard[:, 0]:
            self.assertTrue(numpy.isin(programme[programme != 0], sound).all())
            self.assertGreater(numpy.count_nonzero(programme), 0.8 * len(sound))

        stats = json.loads((self.folder / "stats.json").read_text())
        self.assertEqual(stats["clock"], "audio")
        self.assertEqual([o["packets"] for o in stats["outputs"][:4]],
                         [sum(p.data[4:13] == b"ASC-E1.17" for p in packets),
                          *(len(f(packets)) for f in (wire.idn, wire.otp, wire.avtp))])
        self.assertRegex(report, r"median +99 % +worst +underruns")

    def test_an_output_comes_back_when_its_cable_does(self):
        self.write("a.fseq", media.fseq(media.counting(2400), 25))
        with open(self.folder / "said", "w") as file:
            player = self.start(*self.net.stage, harness.SHOWLOCK, "play", "a.fseq", "--lead-in", 0,
                                "--out", "sacn:iface=wire", "--out", "sacn:to=127.0.0.1", stderr=file)
        self.assertTrue(harness.wait_for(lambda: wire.sacn(self.net.capture("before")()), "sACN"))
        self.call(*self.net.stage, "ip", "link", "del", "wire")
        harness.wait_for(lambda: "cannot send through wire" in (self.folder / "said").read_text(),
                         "the warning")
        self.net.plug()
        harness.wait_for(lambda: "working again" in (self.folder / "said").read_text(), "the note")
        self.assertGreater(len(wire.sacn(self.net.capture("after")())), 10)
        player.terminate()
        self.assertRegex(self.finish(player)[0], r"sacn wire +\d+ +[1-9]")

    def test_segmented_bursts_are_the_same_on_the_wire_and_fall_back_where_refused(self):
        frames = media.noise(4, 100 * 512 + 77).astype("u1")
        self.write("a.fseq", media.fseq(frames, 250))
        self.call(*self.net.stage, "ethtool", "-K", "wire", "tx-udp-segmentation", "off")
        wanted = {(u + 1, bytes(frame[512 * u:][:512])) for frame in frames for u in range(101)}
        for segment, mtu in ("off", 1500), ("on", 1500), ("on", 600):
            with self.subTest((segment, mtu)):
                self.call(*self.net.stage, "ip", "link", "set", "wire", "mtu", mtu)
                recorder = lab.Recorder(self, "--force", "--in", "sacn:listen=192.0.2.2",
                                        before=self.net.house)
                stop = self.net.capture("live") if mtu == 1500 else None
                self.call(*self.net.stage, harness.SHOWLOCK, "play", "a.fseq", "--lead-in", 0.3, "--out",
                          f"sacn:to=192.0.2.2,segment={segment}")
                recorder.stop()
                self.assertEqual({(u, levels) for _, u, levels in self.levels("got.show")}, wanted)
                if stop:
                    self.assertEqual({(p.universe, p.levels) for p in wire.sacn(stop())}, wanted)

    def datagrams_through_ip(self):
        counters = self.call(*self.net.stage, "cat", "/proc/net/snmp").stdout
        return int(re.findall(r"^Udp: .*", counters, re.M)[1].split()[4])

    def test_raw_multicast_is_the_same_on_the_wire_and_falls_back_where_refused(self):
        frames = media.noise(4, 10 * 512 + 77).astype("u1")
        self.write("a.fseq", media.fseq(frames, 250))
        wanted = {(u + 1, bytes(frame[512 * u:][:512])) for frame in frames for u in range(11)}
        fields = "eth.src eth.dst ip.src ip.dst ip.ttl ip.flags udp.dstport udp.payload".split()
        unprivileged = "setpriv", "--bounding-set=-net_raw"
        captures = []
        for raw, before, mtu in (("off", (), 1500), ("on", (), 1500), ("on", unprivileged, 1500),
                                 ("on", (), 600)):
            self.call(*self.net.stage, "ip", "link", "set", "wire", "mtu", mtu)
            recorder = lab.Recorder(self, "--force", "--in", "sacn:iface=wire,universes=1-11",
                                    before=self.net.house)
            stop, earlier = self.net.capture("live"), self.datagrams_through_ip()
            self.call(*self.net.stage, *before, harness.SHOWLOCK, "play", "a.fseq", "--lead-in", 0.3,
                      "--out", f"sacn:iface=wire,cid={'7' * 32},raw={raw}")
            recorder.stop()
            stop()
            self.assertEqual({(u, levels) for _, u, levels in self.levels("got.show")}, wanted)
            self.assertEqual(self.datagrams_through_ip() == earlier, len(captures) == 1)
            rows = self.call("tshark", "-r", "live", "-Y", "udp", "-T", "fields",
                             *(f"-e{field}" for field in fields)).stdout
            # All but the sequence number, which counts repeats that a stall may leave out.
            captures.append(set(re.sub(r"(\t\w{222})\w\w", r"\1", rows).splitlines()))
        self.assertEqual(captures[1], captures[0])
        self.assertEqual(captures[2], captures[0])

    def test_raw_multicast_follows_a_new_address_and_a_new_cable(self):
        def senders():
            self.net.capture("live")()
            rows = self.call("tshark", "-r", "live", "-Y", "udp", "-T", "fields", "-e", "ip.src").stdout
            return set(rows.split())

        self.write("a.fseq", media.fseq(media.counting(2400), 25))
        self.start(*self.net.stage, harness.SHOWLOCK, "play", "a.fseq", "--out=sacn:iface=wire,raw=on")
        harness.wait_for(senders, "sACN")
        for words in "del 192.0.2.1/24", "add 192.0.2.9/24":
            self.call(*self.net.stage, "ip", "address", *words.split(), "dev", "wire")
        harness.wait_for(lambda: senders() == {"192.0.2.9"}, "the new address")
        self.call(*self.net.stage, "ip", "link", "del", "wire")
        self.net.plug()
        harness.wait_for(lambda: senders() == {"192.0.2.1"}, "the new cable")
        earlier = self.datagrams_through_ip()
        self.assertTrue(harness.wait_for(senders, "more"))
        self.assertEqual(self.datagrams_through_ip(), earlier)

    def test_a_projector_that_has_missed_packets_is_taken_up_dark(self):
        self.write("a.ild", media.ild(media.circle(300)))
        stop = self.net.capture("live")
        player = self.start(*self.net.stage, harness.SHOWLOCK, "play", "a.ild", "--loop", 1800, "--arm",
                            "--arm-delay", 0, "--lead-in", 0, "--out", "idn:to=192.0.2.2,watch=off")
        for verb in ("add", "del") * 3:
            time.sleep(1 if verb == "add" else 0.1)
            self.call(*self.net.stage, "ip", "route", verb, "unreachable", "192.0.2.2/32")
        time.sleep(1)
        player.terminate()
        waves = [m for m in wire.idn(stop()) if m.kind == 1]
        after_gaps = [b for a, b in zip(waves, waves[1:]) if (a.stamp + a.duration) % 2**32 != b.stamp]
        self.assertTrue(after_gaps and any(wire.lit(m.points).any() for m in waves[-99:]))
        for message in after_gaps:
            self.assertFalse(wire.lit(message.points[:60]).any())

    def test_a_missing_projector_stops_no_other(self):
        self.write("a.ild", media.ild(media.circle(300)))
        stop = self.net.capture("live")
        started = time.monotonic()
        self.call(*self.net.stage, harness.SHOWLOCK, "play", "a.ild", "--loop", 90, "--lead-in", 0,
                  "--out", "idn:to=192.0.2.77+192.0.2.2", "--out", "idn:to=198.51.100.1")
        self.assertLess(time.monotonic() - started, 30)
        self.assertGreater(len(wire.idn(stop())), 600)


harness.main()
