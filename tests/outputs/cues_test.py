#!/usr/bin/python3
"""The messages of cues, and external outputs."""
import pathlib
import socket
import struct
import time

from support import harness, lab, media, venue, wire
from support.harness import wait_for

PLUGINS = pathlib.Path(harness.SHOWLOCK).parent / "tests"
CUES = r"""cues:
- {name: go, at: 0, osc: '/cue/1/go 7 -0.5 "act two" word true', text: 'DOOR\x02 open'}
- {name: plain, at: 0.25}
- {name: odd, at: 24001smp, osc: /light/3, text: "A\tB"}
- {name: end, at: 1, text: done}
"""


class Cues(harness.Case):
    def setUp(self):
        super().setUp()
        venue.counting_show(self, "a", 1, CUES)

    def sent(self, spec, *words):
        return [(p.time, p.data) for p in self.render("shows/a.show", "--out", spec, *words)]

    def test_messages_leave_on_their_sample_in_every_pass(self):
        go = b"/cue/1/go\0\0\0,ifssT\0\0" + struct.pack(">if", 7, -0.5) + b"act two\0word\0\0\0\0"
        self.assertEqual(self.sent("osc:to=192.0.2.1:53000"),
                         [(0, go), (wire.nanos(24001), b"/light/3\0\0\0\0,\0\0\0")])
        self.assertEqual(len(self.sent("osc:to=192.0.2.1:53000,only=/light")), 1)
        self.assertEqual(self.sent("text:to=192.0.2.1:23,end=cr", "--loop", 2), [
            (wire.nanos(start + at), line) for start in (0, 48000)
            for at, line in ((0, b"DOOR\x02 open\r"), (24001, b"A\tB\r"), (47999, b"done\r"))])
        self.assertEqual([line for _, line in self.sent("text:to=192.0.2.1:23", "--from", 0.6)],
                         [b"done\r\n"])

    def test_a_bad_message_or_address_is_refused(self):
        for cue, phrase in ("osc: go", "/cue/5/go"), ("osc: '/a \"b'", "quotation"), (r"text: a\q",
                                                                                      "xHH"):
            self.write("bad.yaml", f"tracks: [{{file: ring.ild}}]\ncues:\n- {{name: a, at: 0, {cue}}}")
            self.refuses(["build", "bad.yaml", "-o", "bad.show"], "line 3", phrase)
        self.refuses(["play", "shows/a.show", "--out", "osc:to=127.0.0.1"], "port", status=2)

    def test_a_tcp_connection_is_mended(self):
        port = lab.free_port()
        self.start("timeout", 100, harness.SHOWLOCK, "play", "shows/a.show", "--loop", "--lead-in", 0,
                   "--out", f"text:to=127.0.0.1:{port},over=tcp,only=done")
        time.sleep(0.3)
        with socket.create_server(("127.0.0.1", port)) as server:
            server.settimeout(30)
            for _ in range(2):
                with server.accept()[0] as peer:
                    peer.settimeout(30)
                    self.assertEqual(peer.recv(6), b"done\r\n")

    def calls(self, *words):
        """A stalled machine skips calls, which the player reports; then it is tried again."""
        for _ in range(6):
            row = self.showlock("play", "all.show", "--plugin", PLUGINS / "libprobe_plugin.so",
                                "--lead-in", 0.5, "--arm-delay", 0, *words).stdout.split()
            if row[-8] == row[-1] == "0":
                break
        calls = {}
        for kind, *values in map(str.split, (self.folder / "calls").read_text().splitlines()):
            calls.setdefault(kind, []).append([int(v) if v[-1].isdigit() else v for v in values])
        return calls

    def test_a_plugin_gets_every_kind_and_lasers_only_when_armed(self):
        sound = media.noise(48000, 2)
        self.write("sound.wav", media.wav(sound))
        self.write("rig.csv", "time,group,point,x,y,z\n0,1,9,1.5,0,0\n0.5,1,9,2,0,0\n")
        venue.counting_show(self, "a", 1, CUES, venue.RING + "\n- {file: sound.wav}\n- {file: rig.csv}")
        self.showlock("build", "source.yaml", "-o", "all.show")
        self.assertFalse(any(lit for _, lit, _ in self.calls("--out", "probe:file=calls")["laser"]))
        calls = self.calls("--out", "probe:file=calls,size=0.5", "--arm")
        self.assertAlmostEqual(max(widest for _, lit, widest in calls["laser"] if lit), 6000, delta=2)
        wanted = {"dmx": [[1200 * n, 1, 4, n] for n in range(1, 40)], "transform": [[24000, 9, 2000]],
                  "cue": [[12000, "plain"], [24001, "odd"], [47999, "end"]],
                  "transport": [[48000, 0, 47999]]}
        for kind, all_of_them in wanted.items():
            self.assertTrue([call for call in calls[kind] if call in all_of_them], kind)
        blocks = [(at + frames - 1, last) for at, frames, _, last in calls["sound"] if 0 <= at < 48000]
        self.assertTrue(blocks)
        self.assertEqual(blocks, [(at, sound[at, 1]) for at, _ in blocks])

    def test_a_slow_plugin_holds_up_no_other_output(self):
        desk = lab.Receiver(self, 5568)
        self.start("timeout", 100, harness.SHOWLOCK, "play", "shows/a.show", "--loop", "--lead-in", 0.1,
                   "--plugin", PLUGINS / "libprobe_plugin.so", "--out", "probe:file=calls,nap=900",
                   "--out", f"sacn:{desk.to}")
        wait_for(lambda: len(wire.changes(list(desk.packets))) > 80, "frames", patience=20)

    def test_other_versions_and_other_files_are_refused(self):
        play = ["play", "shows/a.show", "--out", "probe", "--plugin"]
        self.refuses(play + [PLUGINS / "libfuture_plugin.so"], "version 2", "has version 1")
        self.refuses(play + [PLUGINS.parent / "libshowlock.so"], "not a showlock plug-in")
        self.refuses(play + ["ring.ild"], "ring.ild")
        self.refuses(play + [PLUGINS / "libprobe_plugin.so"], "probe: name a file")


harness.main()
