#!/usr/bin/python3
"""A processor at work: behind another showlock, and behind a mock cinema server."""
import http.server
import itertools
import os
import re
import signal
import socket
import struct
import threading
import time
import urllib.request

import numpy

from support import cinema, harness, lab, media, wire


class Processor(harness.Case):
    def setUp(self):
        super().setUp()
        self.dmx, self.laser = lab.Receiver(self, 5568), lab.Receiver(self, 7255)
        self.http, self.dcs = lab.free_port(), lab.free_port()

    def effects(self, name, seconds, universe=1):
        """Wraps a show as the aux data of a package, and returns the reel that plays it."""
        self.write("a.fseq", media.fseq(media.counting(40 * seconds), 25))
        self.write("a.ild", media.ild(media.circle(200)))
        self.write(
            "s.yaml",
            f"title: {name}\n"
            f"tracks: [{{file: a.fseq, universe: {universe}}}, {{file: a.ild, loop: true}}]"
        )
        asset = self.showlock("export", "s.yaml", "--aux-mxf", "-o",
                              "fx.mxf").stdout.split()[2].strip(",").replace("-", "")
        content = (self.folder / "fx.mxf").read_bytes().replace(bytes.fromhex(asset),
                                                                cinema.id_of(name + ".mxf").bytes)
        cinema.package(self.folder / name, name, [[("MainPicture", "picture", 0, 24 * seconds),
                                                   ("AuxData", name + ".mxf", 0, 24 * seconds)]],
                       {name + ".mxf": content})

    def follow(self, *words):
        self.log = self.folder / "follower.log"
        with open(self.log, "w") as file:
            return self.start(harness.SHOWLOCK, "follow", *words, "--arm", "--arm-delay", 0, "--out",
                              f"sacn:{self.dmx.to}", "--out", f"idn:{self.laser.to},watch=off",
                              stderr=file)

    def frames(self, universe=1):
        return [
            int.from_bytes(p.levels[:3], "big") for p in wire.changes(list(self.dmx.packets))
            if p.universe == universe
        ]

    def shines(self):
        return any(wire.lit(m.points).any() for m in wire.idn(self.laser.packets[-10:]) if len(m.points))

    def until(self, condition, what):
        try:
            harness.wait_for(condition, what)
        except AssertionError as error:
            self.fail(f"{error}\n{self.log.read_text()}")

    def test_with_no_show_it_follows_a_sound_card_through_pause_seek_and_loss(self):
        self.effects("feature", 60)
        lab.SoundServer(self, 2)
        self.env["PULSE_SOURCE"] = "card.monitor"
        terminal, keyboard = os.openpty()
        for end in terminal, keyboard:
            self.addCleanup(os.close, end)
        own = lab.Receiver(self, 5568)
        self.write("s.yaml", "package: feature\ntracks: [{file: a.fseq}]")
        follower = self.follow("--in", "audio:device=pulse,buffer=0.1", "--dcs", f"127.0.0.1:{self.dcs}")
        player = self.start("setsid", "--ctty", harness.SHOWLOCK, "play", "s.yaml", "--lead-in", 0,
                            "--screen-offset", "400ms", "--out", "audio:device=pulse,sync=2,buffer=0.25",
                            "--out", f"sacn:{own.to},latency=-400ms", "--out",
                            f"aux:listen=127.0.0.1:{self.http},dcs=127.0.0.1:{self.dcs},processors=1",
                            stdin=keyboard)

        def leader():
            return int.from_bytes(own.packets[-1].data[126:129], "big")
        self.until(lambda: len(self.frames()) > 60 and self.shines(), "the show")
        self.assertEqual(self.frames()[:2], [0, 1])
        for keys in b" ", b"\033[C":
            before = leader()
            os.write(terminal, keys)
            time.sleep(1.5)
            self.until(lambda: self.frames()[-1] == leader() >= before + 200 * (keys != b" "),
                       "the paused frame")
            self.assertFalse(self.shines())
        resumed = leader()
        os.write(terminal, b" ")
        self.until(lambda: self.frames()[-1] > resumed + 40 and self.shines(), "the rest")
        ours, theirs = ({p.levels: p.time
                         for p in wire.changes(list(r.packets))} for r in (self.dmx, own))
        apart = numpy.median([ours[key] - theirs[key] for key in ours.keys() & theirs.keys()])
        print(f"# the follower's DMX is {apart / 1e6:.1f} ms after the player's")
        self.assertLess(abs(apart), 100e6)

        self.call("pactl", "set-sink-mute", "card", 1)
        self.until(lambda: not self.shines(), "darkness")
        self.until(lambda: "the signal is lost" in self.log.read_text(), "the loss")
        time.sleep(0.7)
        held = self.frames()[-1]
        time.sleep(0.5)
        self.assertEqual(self.frames()[-1], held)
        self.call("pactl", "set-sink-mute", "card", 0)
        self.until(lambda: held + 10 < self.frames()[-1] > leader() - 5 and self.shines(),
                   "the show again")
        follower.terminate(), player.terminate()
        self.finish(follower)
        self.assertIn("the processor at 127.0.0.1", self.finish(player)[1])

    def test_over_avtp_and_tls_it_goes_from_one_compositions_effects_to_the_next(self):
        lab.need("openssl")
        self.effects("first", 3), self.effects("second", 3, universe=2)
        self.call("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=server",
                  "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "a.key", "-out", "a.crt")
        ports = [lab.free_port() for _ in range(3)]
        wary = self.start(harness.SHOWLOCK, "follow", "--in", f"avtp:listen=127.0.0.1:{ports[2]}",
                          "--server", f"http://127.0.0.1:{self.http}", "--out",
                          f"sacn:{self.dmx.to},shift=10")
        follower = self.follow("--in", f"avtp:listen=127.0.0.1:{ports[0]}", "--dcs",
                               f"127.0.0.1:{self.dcs}", "--ca", "a.crt")
        player = self.start(
            harness.SHOWLOCK, "play", "first", "second", "--lead-in", 0, "--out",
            f"avtp:to=127.0.0.1:{ports[0]}+127.0.0.1:{ports[2]},class=b", "--out",
            f"aux:listen=127.0.0.1:{self.http},dcs=127.0.0.1:{self.dcs},processors=1,"
            f"tls=127.0.0.1:{ports[1]},"
            "certificate=a.crt,key=a.key,redirect=tls")
        self.until(lambda: len(self.frames()) > 20 and self.shines(), "the show")
        follower.send_signal(signal.SIGUSR1)
        self.finish(player)
        self.assertFalse(
            any(wire.lit(m.points).any() for m in wire.idn(self.laser.packets[-800:]) if len(m.points)))
        for universe in 1, 2:
            frames = self.frames(universe)
            self.assertTrue(frames == sorted(frames) and len(frames) > 90 and frames[-1] >= 115, frames)
        wary.terminate()
        self.assertIn("its certificate must name this host", self.finish(wary)[1])
        self.assertEqual(self.frames(11), [])

    def test_a_count_of_0_speaks_only_of_the_first_edit_unit(self):
        """The server counts blocks up to the first gap, and the effects start after a trailer."""
        self.effects("feature", 4)
        self.start(harness.SHOWLOCK, "play", "feature", "--loop", 30, "--out",
                   f"aux:listen=127.0.0.1:{self.http}")
        origin, asked = f"http://127.0.0.1:{self.http}", []

        class Server(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                start = int(re.search(r"start=(\d+)", self.path)[1])
                asked.append(start)
                body = cinema.klv("027f01010c03010100000000", struct.pack(">II", start, 0))
                if start >= 30:
                    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    body = opener.open(origin + self.path, timeout=10).read()
                self.send_response(200)
                self.send_header("Content-Length", len(body))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *words):
                pass
        server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Server)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.addCleanup(server.shutdown)
        self.write("in.wav", media.wav(cinema.signal(
            cinema.run(cinema.PAUSED, 0, 240) + cinema.run(cinema.PLAYING, 0, 96),
            cinema.id_of("feature"))))
        self.follow("--in", "in.wav", "--server", f"http://127.0.0.1:{server.server_port}")
        self.until(lambda: max(asked, default=0) >= 30, "the request for the effects")
        self.assertEqual(asked[:31], [*range(31)])

    def test_it_keeps_to_the_state_machine_behind_a_mock_server(self):
        self.effects("feature", 30)
        self.start(harness.SHOWLOCK, "play", "feature", "--loop", 3, "--out",
                   f"aux:listen=127.0.0.1:{self.http}")
        listener = socket.create_server(("127.0.0.1", self.dcs))
        self.addCleanup(listener.close)
        self.write(
            "in.wav",
            media.wav(
                cinema.signal([None] * 48 + cinema.run(cinema.PLAYING, 0, 720),
                              cinema.id_of("feature"))))
        self.follow("--in", "in.wav", "--dcs", f"127.0.0.1:{self.dcs}")
        self.until(lambda: "waiting for a signal" in self.log.read_text(), "the start")
        listener.settimeout(0.3)
        self.assertRaises(TimeoutError, listener.accept)
        listener.settimeout(30)
        link, ids = cinema.Link(listener.accept()[0]), itertools.count(1)

        def ask(kind, fields=b""):
            number = next(ids).to_bytes(4, "big")
            link.send(kind, number + fields)
            answer, value = link.receive()
            self.assertEqual((answer, value[:4], value[-4:]), (kind + 1, number, cinema.ber(b"")))
            return value[-5], value[4:-5]

        def timeline(position):
            return ask(
                0x20A,
                struct.pack(">I3QI", 7, position, 24, 1, 1) + struct.pack(">I", 999) +
                cinema.ber(b"private"))[0]
        self.assertRegex(ask(0x200, bytes(8) + b"mock")[1][12:], b"^showlock ")
        self.assertEqual(
            [ask(0x204)[0],
             ask(0x202, struct.pack(">I", 60))[0],
             timeline(0),
             ask(0x204)[0]], [4, 0, 10, 10])
        self.assertEqual(ask(0x210, bytes(16)), (0, bytes(4) + b"\x83\0\0\4"))
        link.send(0x27E, b"odd")
        self.assertEqual(
            link.receive(),
            (0x101,
             cinema.ber(cinema.klv("02050101020702027e000000", b"odd")) + b"\2" + cinema.ber(b"")))
        self.assertEqual(self.dmx.packets, [])
        self.assertEqual(ask(0x206, struct.pack(">I", 7) + f"//:{self.http}/rpl.xml".encode())[0], 0)
        self.until(lambda: ask(0x204)[0] == 0 and self.frames() and self.shines(), "the show")
        self.assertEqual([timeline(self.frames()[-1] * 24 // 40 + 2), timeline(700)], [0, 10])
        link.close()
        self.until(lambda: not self.shines(), "darkness")
        link = cinema.Link(listener.accept()[0])
        self.assertEqual(
            [ask(0x200, bytes(8))[0],
             ask(0x202, struct.pack(">I", 1))[0],
             link.receive()[0]], [0, 0, None])
        link.close()


harness.main()
