#!/usr/bin/python3
"""The aux data server and its side of ST 430-10, by curl, openssl and a mock processor."""
import hashlib
import pathlib
import re
import socket
import struct
import time

import numpy

from support import cinema, harness, lab, media, wire

ATMOS = "urn:smpte:ul:060e2b34.04010105.0e090604.00000000"


class Server(harness.Case):
    def serve(self, *words, options=""):
        lab.need("curl", "openssl")
        self.port = lab.free_port()
        self.server = self.start(harness.SHOWLOCK, "play", *words, "--loop", 200, "--out",
                                 f"aux:listen=127.0.0.1:{self.port}{options}")
        harness.wait_for(lambda: self.get("")[0], "the server")

    def url(self, query):
        return f"http://127.0.0.1:{self.port}/v1/auxdata/editunits?{query}"

    def get(self, query, *words):
        done = self.call("curl", "-sg", "--noproxy", "*", "-o", "body", "-w",
                         "%{http_code} %{content_type}", *words, self.url(query), status=None)
        return int(done.stdout[:3]), done.stdout[4:]

    def fetch(self, start, count, *words, coding=cinema.CODING, accept="plaintext"):
        self.assertEqual(
            self.get(f"coding_UL={coding}&start={start}&count={count}&accept={accept}", *words),
            (200, "application/smpte336m"))
        return cinema.blocks((self.folder / "body").read_bytes())

    def aux_file(self, name, units, **options):
        return self.write(name, cinema.track_file(name, units, **options))

    def test_items_of_a_real_package_are_its_track_files_bytes(self):
        folder = harness.sample("cinema/ecl09-atmos")
        third, second = ([
            whole for key, whole, _ in media.triplets(path.read_bytes())
            if key.hex() == "060e2b34010201050e09060100000001"
        ] for path in sorted(folder.glob("atmos_*")))
        self.serve(folder, "--skip-missing", next(folder.glob("atmos_31*")))
        covered, blocks = self.fetch(0, 672, coding=ATMOS)
        self.assertEqual(covered, (0, 672))
        self.assertSame(blocks, [(24 + n, 24, item, b"")
                                 for n, item in enumerate(second[:24] + third[192:216] + third)])
        self.assertEqual(
            hashlib.sha1(next(media.triplets(blocks[24][2]))[2]).hexdigest(),
            "0adb5c35dae26b083f44264e1d958963452abbba")
        self.assertEqual([block[0] for block in self.fetch(671, 2**32 - 1, coding=ATMOS.upper())[1]],
                         [671])
        self.assertEqual(self.fetch(30, 9), ((30, 9), []))
        self.assertEqual(self.fetch(2**32 - 1, 2**32 - 1, coding=ATMOS)[1], [])
        self.assertEqual(self.fetch(30, 0, coding=ATMOS), ((30, 0), []))

    def test_the_query_grammar_and_persistent_connections(self):
        self.serve(self.aux_file("a.mxf", [[cinema.klv(cinema.AUX, b"x")]] * 24))
        good = f"coding_UL=urn:smpte:ul:{cinema.CODING}&start=0&count=1&accept=plaintext"
        for old, new, status in (("", "", 200), ("urn:", "urn%3A", 200), ("start=0", "start=000", 200),
                                 ("text", "text&other=/@!", 200), ("=plaintext", "=zipped,%20plaintext",
                                                                   200),
                                 ("=plaintext", "=encrypted,+plaintext", 200), ("&count=1", "", 400),
                                 ("start=0", "start=-1", 400), ("start=0", "start=4294967296",
                                                                400), ("start=0", "start=", 400),
                                 ("06", "0", 400), ("text", "text&count=1",
                                                    400), ("text", "text&a=1&a=2", 400), ("text",
                                                                                          "text&", 400),
                                 ("text", "text&a", 400), ("text", "text&a1=1",
                                                           400), ("text", "text&a=%2",
                                                                  400), ("text", "text&a=b=c", 400),
                                 ("start=0", "start=0%00", 400), ("=plaintext", "=zipped",
                                                                  400), ("text", "text,plaintext", 400),
                                 ("text", "text,", 400), ("plaintext", "encrypted", 500)):
            self.assertEqual(
                self.get(good.replace(old, new)),
                (status, "application/smpte336m" if status == 200 else "text/plain; charset=utf-8"), new)
        self.assertEqual(self.get(good, "-X", "GET", "-d", "ignored")[0], 200)
        self.assertEqual(
            self.get(good, "--request-target", f"/v1/auxdata/editunits?{good}#ignored")[0], 200)
        self.assertEqual([self.get(good, "-X", "PUT")[0],
                          self.get(good, "--request-target", "/v2")[0]], [405, 404])
        done = self.call("curl", "-s", "--noproxy", "*", "-w", "%{num_connects}", "-o", "1", "-o", "2",
                         "-o", "3", self.url(good), self.url(""), self.url(good))
        self.assertEqual(done.stdout, "100")
        self.refuses(["play", "a.mxf", "--out", f"aux:listen=127.0.0.1:{self.port}"], "in use")

    def test_several_items_in_an_edit_unit_and_several_edit_rates(self):
        units = [[cinema.klv(cinema.AUX, bytes([n, k])) for k in range(count)]
                 for n, count in enumerate((1, 3, 2, 1))]
        self.showlock("import", self.aux_file("a.mxf", units), self.aux_file("b.mxf", units[:1]), "-o",
                      "a.show")
        self.serve("a.show", self.aux_file("c.mxf", units[:1], edit_rate=60))
        self.assertEqual([block[:3] for block in self.fetch(0, 9)[1]],
                         [(0, 24, units[0][0])] + [(n, 24, item) for n, unit in enumerate(units)
                                                   for item in unit] + [(4, 60, units[0][0])])

    def test_items_come_in_the_form_asked_for_or_not_at_all(self):
        plain = [cinema.klv(cinema.AUX, bytes(range(size))) for size in (0, 16, 45)]
        secret = [cinema.encrypt(item, clear=len(item) // 8) for item in plain[1:]]
        shows = [
            self.aux_file("a.mxf", [[item] for item in plain]),
            self.aux_file("b.mxf", [[item] for item in secret], encrypted=True)
        ]
        self.serve(*shows)
        self.assertEqual([block[2:] for block in self.fetch(0, 5, accept="encrypted,plaintext")[1]],
                         [(item, b"") for item in plain] + [(item, cinema.CONTEXT) for item in secret])
        for form in "plaintext", "encrypted":
            self.assertEqual(
                self.get(f"coding_UL={cinema.CODING}&start=0&count=5&accept={form}")[0], 500)
        self.write("keys", f"{cinema.KEY_ID} {cinema.KEY}")
        self.serve(*shows, options=",keys=keys")
        self.assertEqual([block[2:] for block in self.fetch(0, 5)[1]],
                         [(item, b"") for item in plain + plain[1:]])
        blocks = self.fetch(0, 5, accept="encrypted")[1]
        self.assertEqual([cinema.decrypt(block[2])
                          for block in blocks[:3]] + [block[2] for block in blocks[3:]], plain + secret)
        self.assertEqual({block[3][-16:].hex() for block in blocks}, {cinema.KEY_ID.replace("-", "")})
        self.assertEqual(blocks[0][2][24:40], blocks[0][3][44:60])

    def test_tls_redirection_and_old_tls_only_when_asked_for(self):
        self.call("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=server",
                  "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "a.key", "-out", "a.crt")
        show = self.aux_file("a.mxf", [[cinema.klv(cinema.AUX, b"x")]] * 24)
        for old in "off", "on":
            port = lab.free_port()
            self.serve(
                show,
                options=f",tls=127.0.0.1:{port},certificate=a.crt,key=a.key,redirect=tls,old_tls={old}")
            self.assertEqual(
                self.get(f"coding_UL={cinema.CODING}&start=0&count=5&accept=plaintext")[0], 301)
            self.assertEqual(len(self.fetch(0, 5, "-L", "--cacert", "a.crt")[1]), 5)
            done = self.call("openssl", "s_client", "-tls1", "-cipher", "DEFAULT:@SECLEVEL=0",
                             "-connect", f"127.0.0.1:{port}", status=None)
            self.assertEqual(done.returncode == 0, old == "on")

    def test_greedy_and_slow_clients_cost_bounded_memory_and_no_output(self):
        item = numpy.random.default_rng(1).bytes(200_000)
        self.write("a.fseq", media.fseq(media.counting(400), 25))
        self.showlock("import", self.aux_file("a.mxf", [[cinema.klv(cinema.AUX, item)]] * 240), "a.fseq",
                      "-o", "a.show")
        dmx = lab.Receiver(self, 5568)
        self.serve("a.show", "--lead-in", 0, "--out", f"sacn:{dmx.to}")
        (start, count), blocks = self.fetch(3, 2**32 - 1)
        self.assertTrue(start == 3 and 1 < count == len(blocks) < 30)
        for host in range(60):
            client = socket.create_connection(("127.0.0.1", self.port), 5,
                                              (f"127.0.0.{2 + host % 20}", 0))
            self.addCleanup(client.close)
            client.sendall(
                f"GET /v1/auxdata/editunits?coding_UL={cinema.CODING}&start=0&count=999999"
                "&accept=plaintext HTTP/1.1\r\nHost: a\r\n\r\n"
                .encode())
        time.sleep(2)
        peak = re.search(r"VmHWM:\s*(\d+)", pathlib.Path(f"/proc/{self.server.pid}/status").read_text())
        self.assertLess(int(peak[1]), 1_500_000 if "/build-" in harness.SHOWLOCK else 300_000)
        frames = [int.from_bytes(p.levels[:3], "big") for p in wire.changes(dmx.stop())]
        self.assertTrue(len(frames) > 0.9 * (frames[-1] - frames[0]) > 60)

    def test_the_start_waits_for_a_processor_that_is_leased_and_told_the_timeline(self):
        cinema.package(self.folder / "dcp", "feature",
                       [[("MainPicture", "picture", 0, 24)], [("MainPicture", "picture", 0, 480)]], {})
        port, stream = lab.free_port(), lab.Receiver(self, 17220)
        self.serve("dcp", "--from", 2, "--lead-in", 0, "--out", f"avtp:{stream.to},class=b",
                   options=f",dcs=127.0.0.1:{port},processors=1")
        link = cinema.Link(socket.create_connection(("127.0.0.1", port)))
        self.addCleanup(link.close)

        def answer(wanted, status=0):
            kind, value = link.receive()
            while kind == 0x204 != wanted:
                link.send(0x205, value[:4] + b"\0" + cinema.ber(b""))
                kind, value = link.receive()
            self.assertEqual(kind, wanted)
            link.send(
                kind + 1, value[:4] + (bytes(8) + cinema.ber(b"mock")) * (kind == 0x200) +
                bytes([status]) + cinema.ber(b""))
            return value[4:]
        self.assertAlmostEqual(struct.unpack_from(">q", answer(0x200))[0], time.time(), delta=30)
        self.assertEqual(answer(0x202), bytes([0, 0, 0, 60]))
        timeline = answer(0x20A, 10)
        playout = timeline[:4]
        self.assertEqual(
            timeline[4:],
            struct.pack(">3QI", 48, 24, 1, 4) + b"".join(
                key.to_bytes(4, "big") + cinema.ber(value)
                for key, value in enumerate((cinema.id_of("feature").bytes,
                                             (48).to_bytes(8, "big"), cinema.id_of("reel 1").bytes,
                                             (24).to_bytes(8, "big")))))
        location = playout + f"http://127.0.0.1:{self.port}/rpl.xml".encode()
        self.assertEqual([answer(0x206, 3), answer(0x206), answer(0x208)], [location, location, b"\0"])
        self.assertRegex(
            self.call("curl", "-sf", "--noproxy", "*", location[4:].decode()).stdout,
            rf'PlayoutID="{int.from_bytes(playout, "big")}">\s.*\s.*EditRate="24 1" TimelineOffset="24"')
        for _ in range(4):
            answer(0x204, 10)

        def sent():
            return wire.sync(
                numpy.concatenate([p.samples[:, 0] for p in wire.avtp(list(stream.packets)[-500:])]))[-1]
        self.assertEqual(sent()[1:4], (cinema.PAUSED, 48, int.from_bytes(playout, "big")))
        answer(0x20A)
        self.assertEqual(answer(0x208, 4), b"\1")
        harness.wait_for(lambda: sent().status == cinema.PLAYING, "the start")
        for kind in 0x200, 0x202, 0x20A, 0x206, 0x208:
            answer(kind)
        self.server.terminate()
        for kind, value in iter(link.receive, (None, b"")):
            link.send(kind + 1, value[:4] + b"\0" + cinema.ber(b""))
        self.assertEqual(kind, 0x20C)


harness.main()
