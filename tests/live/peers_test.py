#!/usr/bin/python3
"""Recording and playing across a private network, with other people's programs and with ourselves."""
import json
import re
import time

from support import harness, lab, media, send, wire

FRAMES = [bytes([n, 255 - n] * 256) for n in range(1, 21)]


def distinct(frames):
    return sorted(set(frames), key=frames.index)


class Peers(harness.Case):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)
        self.write("a.fseq", media.fseq([list(frame) for frame in FRAMES], 100))
        self.play = [*self.net.stage, harness.SHOWLOCK, "play"]

    def record(self, *inputs, place=None):
        return lab.Recorder(self, *(f"--in={spec}" for spec in inputs), before=place or self.net.house)

    def verify(self, *words):
        """Lateness is for the benchmark, so a second of it passes here."""
        report = json.loads(self.showlock("verify", *words, "--json", "--tolerance", 1).stdout)
        return {(row["name"], row["protocol"]): row["expected"] for row in report["tracks"]}

    def with_ola(self, plugin, protocol):
        ola = lab.Ola(self, self.net, plugin)
        stop = ola.record(3)
        self.call(*self.play, "a.fseq", "--lead-in", 1, "--out", f"{protocol}:iface=wire,shift=2")
        self.assertSame(distinct(stop()), FRAMES)

        ola.patch(3, "-i", "--unpatch")
        recorder = self.record(f"{protocol}:iface=wire", place=self.net.stage)
        ola.patch(3)
        time.sleep(1)  # for Art-Net's poll
        ola.play(3, FRAMES + FRAMES[-1:] * 3, 100)  # its player leaves before its last frame is out
        self.assertRegex(recorder.stop(), "1 universe from .* nothing lost")
        self.assertSame([e[1:] for e in self.levels("got.show")], [(3, frame) for frame in FRAMES])

    def test_sacn_to_and_from_ola(self):
        self.with_ola("e131", "sacn")

    def test_art_net_to_and_from_ola_found_by_polling(self):
        self.with_ola("artnet", "artnet")

    def test_sacn_to_and_from_the_npm_package(self):
        lab.need_npm()
        peer = [*self.net.house, "node", lab.NPM / "sacn_peer.mjs"]
        recorder = self.record("sacn:iface=wire,universes=3", place=self.net.stage)
        self.call(*peer, "send", "192.0.2.2")
        self.assertIn("1 universe from npm desk, 20 packets; nothing lost", recorder.stop())
        self.assertSame([e[1:] for e in self.levels("got.show")],
                        [(3, bytes([n] + [0] * 510 + [255 - n])) for n in range(1, 21)])

        heard = self.folder / "heard"
        with open(heard, "w") as file:
            self.start(*peer, "receive", "192.0.2.2", stdout=file)
        harness.wait_for(heard.read_text, "the receiver")
        self.call(*self.play, "a.fseq", "--lead-in", 0.5, "--out", "sacn:iface=wire,shift=2")
        harness.wait_for(lambda: FRAMES[-1].hex() in heard.read_text(), "the last frame")
        self.assertSame(distinct(heard.read_text().splitlines()[1:]),
                        [f"showlock {frame.hex()}" for frame in FRAMES])

    def test_the_demo_recorded_in_another_namespace_is_the_same(self):
        self.showlock("demo", "--seconds", 5, "-o", "a.show")
        # A machine that stalls for longer than a receiver buffers skips ahead, and that is then missing.
        for _ in range(3):
            (self.folder / "got.show").unlink(missing_ok=True)
            recorder = self.record("sacn:iface=wire", "artnet:iface=wire", "otp:iface=wire",
                                   "idn:iface=wire")
            stop_capture = self.net.capture("live")
            self.call(*self.play, "a.show", "--arm", "--arm-delay", 0, "--stats", "stats.json",
                      "--out=sacn:iface=wire,sync=99", "--out=artnet:iface=wire", "--out=otp:iface=wire",
                      "--out=idn:unit=showlock,iface=wire")
            report = recorder.stop()
            stop_capture()
            stats = json.loads((self.folder / "stats.json").read_text())
            if not any(output["lost"] or output["underruns"] for output in stats["outputs"]):
                break
        self.assertEqual(report.count("nothing lost"), 4, report)
        self.render("a.show", *(f"--out={out}" for out in ("sacn", "artnet", "otp", "idn")))
        wanted = self.verify("a.show", "out.pcap")
        self.assertEqual(len(wanted), 4)
        self.assertEqual(self.verify("a.show", "got.show"), wanted)
        self.assertEqual(self.verify("a.show", "live"), wanted)

        def names(show):
            return set(re.findall(r"point \S+ '.*'", self.showlock("dump", show).stdout))
        self.assertEqual((len(names("got.show")), names("got.show")), (6, names("a.show")))

    def test_discovery_leads_to_any_universe_and_both_versions_of_ip_count_once(self):
        self.write("a.csv", "time,group,point,x,y,z\n0,1,1,1,2,3\n1,1,1,4,5,6\n")
        self.showlock("import", "a.fseq", "a.csv", "--universe", 5000, "-o", "a.show")
        for version in "6", "both":
            (self.folder / "got.show").unlink(missing_ok=True)
            recorder = self.record(f"sacn:iface=wire,ip={version}", f"otp:iface=wire,ip={version}")
            self.call(*self.play, "a.show", f"--out=sacn:iface=wire,ip={version}",
                      f"--out=otp:iface=wire,ip={version},dialect=2019")
            self.assertEqual(recorder.stop().count("nothing lost"), 2)
            self.assertSame([e[1:] for e in self.levels("got.show")],
                            [(5000, frame) for frame in FRAMES])
            self.assertEqual(distinct([e.content for e in self.events("got.show", "--tracks", "otp")]),
                             ["point 1/1/1 at 1 2 3 m", "point 1/1/1 at 4 5 6 m"])

    def test_a_strict_producer_waits_and_sends_only_what_is_asked_for(self):
        self.write("a.csv", "time,group,point,x,y,z,rx,ry,rz\n0,1,1,1,2,3,0,0,90\n13,1,1,4,5,6,0,0,90\n")
        self.write("advert", send.otp_advert(1, bytes(4) + b"\0\0\0\2"))
        self.call(*self.net.house, "ip", "route", "add", "239.0.0.0/8", "dev", "wire")
        stop_capture = self.net.capture("live")
        started = time.time_ns()
        player = self.start(*self.play, "a.csv", "--lead-in", 0, "--out", "otp:iface=wire,strict=1")
        while player.poll() is None:
            self.call(*self.net.house, "bash", "-c", "cat advert >/dev/udp/239.159.2.1/5568")
            time.sleep(1)
        sent = wire.otp(p for p in stop_capture() if p.address == "239.159.1.1")
        self.assertGreater(sent[0].time - started, 12 * 10**9)
        self.assertEqual({tuple(m.points[1, 1]) for m in sent}, {("stamp", "position")})

    def test_a_projector_that_comes_late_is_found_by_its_name(self):
        self.write("a.ild", media.ild(media.circle(300)))
        said = self.folder / "said"
        with open(said, "w") as file:
            player = self.start(*self.play, "a.ild", "--loop", 2700, "--arm", "--out",
                                "idn:unit=Laser 2,iface=wire", stderr=file)
        harness.wait_for(lambda: "no projector of that name" in said.read_text(), "the warning")
        recorder = self.record("idn:iface=wire,name=Dome,projectors=2")
        harness.wait_for(lambda: "working again" in said.read_text(), "the note")
        self.assertRegex(self.call(*self.net.stage, harness.SHOWLOCK, "devices", "--scan",
                                   "wire").stdout,
                         r"Dome +10-\w+, 192.0.2.2:7255, ready\n"
                         r" +service 1 +Laser 1\n +service 2 +Laser 2\n")
        recorder.stop()
        harness.wait_for(lambda: "does not answer" in said.read_text(), "the warning")
        player.terminate()
        self.finish(player)
        self.assertEqual([(t["name"], t["events"] > 0) for t in self.info("got.show")["tracks"]],
                         [("idn-1", False), ("idn-2", True)])


harness.main()
