#!/usr/bin/python3
import hashlib
import socket
import struct

from support import harness, lab, media

ATMOS = "cinema/ecl09-atmos/atmos_31d142b8-dd8c-48bf-b08a-33b63b1b5864_aux.mxf"
CODING = "urn:smpte:ul:060e2b34.04010105.0e090604.00000000"


class Aux(harness.Case):
    def serve(self, *shows):
        lab.need("curl")
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"
        self.start(harness.SHOWLOCK, "play", *shows, "--loop", 4, "--out",
                   f"aux:listen={self.address}")
        harness.wait_for(lambda: self.get("")[0], "the server")

    def url(self, query):
        return f"http://{self.address}/v1/auxdata/editunits?{query}"

    def get(self, query):
        done = self.call("curl", "-s", "--noproxy", "*", "-o", "body", "-w",
                         "%{http_code} %{content_type}", self.url(query), status=None)
        return int(done.stdout[:3]), done.stdout[4:]

    def fetch(self, start, count, coding=CODING):
        self.assertEqual(self.get(f"coding_UL={coding}&start={start}&count={count}&accept=plaintext"),
                         (200, "application/smpte336m"))
        header, *blocks = media.triplets((self.folder / "body").read_bytes())
        self.assertEqual(header[0].hex(), "060e2b34027f01010c03010100000000")
        items = {}
        for key, _, value in blocks:
            index, numerator, denominator, _, size = struct.unpack_from(">III16sQ", value)
            self.assertEqual((key[11], numerator, denominator, value[36 + size:]),
                             (2, 24, 1, bytes(8)))
            items[index] = value[36:36 + size]
        return struct.unpack(">II", header[2]), items

    def test_items_are_the_track_files_bytes(self):
        path = harness.sample(ATMOS)
        wanted = [whole for key, whole, _ in media.triplets(path.read_bytes())
                  if key.hex() == "060e2b34010201050e09060100000001"]
        self.serve(path, path)
        covered, items = self.fetch(0, 600)
        self.assertEqual(covered, (0, 600))
        self.assertSame(list(items.values()), wanted)
        self.assertEqual(hashlib.sha1(next(media.triplets(items[192]))[2]).hexdigest(),
                         "0adb5c35dae26b083f44264e1d958963452abbba")
        self.assertEqual(self.fetch(599, 2), ((599, 2), {599: wanted[599], 600: wanted[0]}))
        self.assertEqual(list(self.fetch(1199, 2**32 - 1)[1]), [1199])
        self.assertEqual(self.fetch(5, 1, CODING.upper().replace(".", ""))[1], {5: wanted[5]})
        self.assertEqual(self.fetch(5, 9, CODING.replace("0604", "0605")), ((5, 9), {}))

    def test_bad_requests_and_persistent_connections(self):
        self.showlock("demo", "-o", "a.show")
        self.serve("a.show")
        good = ("coding_UL=urn:smpte:ul:" + self.info("a.show")["tracks"][4]["coding"]
                + "&start=0&count=1&accept=plaintext")
        for old, new, status in (("", "", 200), ("&count=1", "", 400), ("start=0", "start=-1", 400),
                                 ("06", "0", 400), ("plaintext", "encrypted", 500)):
            self.assertEqual(self.get(good.replace(old, new))[0], status)
        done = self.call("curl", "-s", "--noproxy", "*", "-w", "%{num_connects}", "-o", "1", "-o",
                         "2", self.url(good), self.url(good))
        self.assertEqual(done.stdout, "10")
        self.refuses(["play", "a.show", "--out", f"aux:listen={self.address}"], "in use")

    def test_other_mxf_files_are_refused(self):
        self.write("cut.mxf", harness.sample(ATMOS).read_bytes()[:500000])
        self.refuses(["import", "cut.mxf", "-o", "a.show"], "cut.mxf", "byte", "cut off")
        self.refuses(["import", harness.sample("cinema/libdcp-smpte/video.mxf"), "-o", "a.show"],
                     "video.mxf", "aux data")


harness.main()
