#!/usr/bin/python3
"""Files as people save and name them, and files that are too large to be meant."""
import re
import struct
import unicodedata
import zlib

from support import cinema, harness, media

ENCODINGS = "utf-8-sig", "utf-16", "utf-16-be", "cp1252"


def as_saved(text):
    return [text.replace("\n", "\r\n").encode(encoding) for encoding in ENCODINGS]


def package(folder):
    """Makes one, and gives the text of its composition and of its asset map."""
    sound = cinema.track_file("Ton ä 1", cinema.sound_units(media.noise(4000, 1)), channels=1)
    cinema.package(folder, "Été", [[("MainSound", "Ton ä 1", 0, 2)]], {"Ton ä 1": sound})
    return (folder / "Été").read_text(), (folder / "ASSETMAP").read_text()


class Habits(harness.Case):
    def dump(self, name, content=None):
        if content is not None:
            self.write(name, content)
        return self.showlock("dump", name, "--full").stdout

    def test_show_sources_from_other_systems(self):
        (self.folder / "Meine Bühne").mkdir()
        self.write("Meine Bühne/Zoé 1.FSEQ", media.fseq(media.counting(3), 25))
        clean = "title: Été\ntracks:\n  - name: no\n    file: Meine Bühne/Zoé 1.FSEQ\n    start: 1:30\n"
        wanted = self.dump("s.yaml", clean)
        self.assertIn("4320000\t1:30.000\tno\t", wanted)
        for content in (*as_saved(clean), clean.replace("/",
                                                        "\\"), clean.replace("Zoé 1.FSEQ", "ZOÉ 1.fseq"),
                        unicodedata.normalize("NFD", clean), clean.replace(": ", ":\u00a0"),
                        clean.replace("tracks:", "\nTracks :").replace("file:", "FILE:  ")):
            self.assertEqual(self.dump("S.YML", content), wanted, content)
        self.write("Meine Bühne/zoé 1.fseq", b"another")
        self.write("s.yaml", clean.replace("Zoé", "ZOÉ"))
        self.refuses(["info", "s.yaml"], "line 4", "No such file")

    def test_venue_files(self):
        clean = "timezone: UTC\nschedule:\n- play: Été\n  at: 1:30\n  loop: no\n"
        for content in (*as_saved(clean), clean.replace("at:", "At :")):
            self.write("v.yaml", content)
            self.assertEqual(self.showlock("schedule", "v.yaml", "2027-01-01").stdout,
                             "Fri 2027-01-01T01:30:00+00:00  Été\n")
        self.write("v.yaml", clean + "  dates:\n")
        self.refuses(["schedule", "v.yaml"], "line 6", "no value")

    def test_tables(self):
        wanted = self.dump("a.csv", "time,group,point,x,y,z\n0,1,1,1.5,0,0\n0.25,1,1,2,0,0\n")
        for content in (
                'Rig; take 2\n\n Time (ms) ;GROUP;"Point";x (mm);y [m];z\n;;;;;\n250;1;1;2000;0;0\n\n'
                '0;1;1;"1500,0";0;0\n',
                "time\tgroup\tpoint\tx\ty\tz\n0,25\t1\t1\t2\t0\t0\n0\t1\t1\t1,5\t0\t0"):
            self.assertEqual(self.dump("A.CSV", content).replace("\tA\t", "\ta\t"), wanted)

    def test_ola_files(self):
        clean = "OLA Show\n1 0,1,2\n25\n1 3,4,5\n"
        wanted = self.dump("a.show", clean)
        for content in (*as_saved(clean), clean.replace(",", ";"), clean.replace(",", "\t"),
                        clean.replace(",", ", ").replace("\n", " \n\n"), "\n " + clean.lower()):
            self.assertEqual(self.dump("a.show", content), wanted, content)
        self.write("a.show", clean + "25\n1 " + "1," * 513)
        self.refuses(["info", "a.show"], "line 6", "512")

    def test_packages(self):
        playlist, assets = package(self.folder / "dcp")
        playlist = playlist.replace("'1.0'", "'1.0' encoding='UTF-8'")
        wanted = self.dump("dcp")
        for content in (*as_saved(playlist), "\n " + playlist, playlist.replace("ReelList", "reellist")):
            self.write("dcp/Été", content)
            self.assertEqual((self.dump("dcp"), self.info("dcp")["title"]), (wanted, "Été"), content)
        (self.folder / "dcp" / "ASSETMAP").unlink()
        for content in (*as_saved(assets), assets.replace("file:///",
                                                          ".\\"), assets.replace("Ton", "TON"),
                        assets.replace("Ton ä 1", "Ton%20%C3%A4%201")):
            self.write("dcp/assetmap.XML", content)
            self.assertEqual(self.dump("dcp"), wanted, content)
        cut = self.write("dcp/Été", "")
        self.refuses(["info", "dcp"], "no composition playlist", "Été is empty")
        cut.unlink()
        self.refuses(["info", "dcp"], "no composition playlist", "Été is missing")


class Limits(harness.Case):

    def refuses_cheaply(self, name, content, *phrases):
        self.write(name, content)
        said = self.call("time", "-f", "%M kB", harness.SHOWLOCK, "check", name, status=1).stderr
        for phrase in phrases:
            self.assertIn(phrase, said)
        self.assertLess(int(re.search(r"(\d+) kB", said)[1]), 500000)

    def test_yaml(self):
        laughs = "title: &a0 x\ncues:\n" + "".join(
            f"- &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(20))
        for text, phrase in ((laughs, "aliases"), ("tracks: &a [*a]", "nested"),
                             ("tracks: " + "[" * 900000, "nested"), ("tracks:\n" + "- a\n" * 10**6,
                                                                     "values")):
            self.refuses_cheaply("s.yaml", text, "line", phrase)

    def test_xml_loads_no_entity(self):
        playlist, _ = package(self.folder / "dcp")
        self.write("secret", "the combination")
        for entities in ('<!ENTITY e9 SYSTEM "../secret">', '<!ENTITY e0 "x">' + "".join(
                f'<!ENTITY e{n + 1} "{f"&e{n};" * 99}">' for n in range(9))):
            self.refuses_cheaply("dcp/Été", playlist.replace("\n", f"\n<!DOCTYPE a [{entities}]>", 1)
                                 .replace(">Été<", ">&e9;<"), "line 2", "DOCTYPE")
        self.refuses_cheaply("dcp/Été", "<a>" * 10**6, "XML")

    def test_a_sequence_that_claims_terabytes(self):
        data = bytearray(media.fseq(media.counting(10), 25, 1))
        for frames, phrase in (2**24, "2 TiB"), (60000, "cut off"):
            struct.pack_into("<II", data, 10, 2**24, frames)
            self.refuses_cheaply("a.fseq", data, "byte", phrase)

    def test_a_chunk_that_claims_terabytes(self):
        self.showlock("demo", "--seconds", 0.1, "-o", "a.show")
        data = bytearray((self.folder / "a.show").read_bytes())
        struct.pack_into("<Q", data, data.index(b"\4\0\0\0zstd") - 12, 2**42)
        self.refuses_cheaply("a.show", data, "damaged")
        struct.pack_into("<Q", data, data.rindex(b"\4\0\0\0zstd") + 16, 2**42)
        summary, = struct.unpack_from("<Q", data, len(data) - 28)
        struct.pack_into("<I", data, len(data) - 12, zlib.crc32(data[summary:-12]))
        self.refuses_cheaply("a.show", data, "256 MiB")


harness.main()
