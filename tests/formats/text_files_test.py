#!/usr/bin/python3
from support import harness, media, wire

RIG = "time,group,point,x,y,z,rx,ry,rz,name\n0,1,1,1.5,-2,0.25,0,0,-90,Bühne\n0.5,1,1,2,0,0,,,,\n"
DMX = "value,slot,universe,time\n9,512,2,0.5\n255,1,2,0\n"


class Tables(harness.Case):
    def dump(self, content):
        return self.showlock("dump", self.write("a.csv", content), "--full").stdout

    def test_transforms_in_metres_and_degrees(self):
        folios = wire.otp(self.render(self.write("a.csv", RIG)))
        first, last = folios[0].points[1, 1], folios[-1].points[1, 1]
        self.assertEqual(first["position"], (1500000, -2000000, 250000))
        self.assertEqual(last["position"], (2000000, 0, 0))
        self.assertEqual([first["rotation"], last["rotation"]], [(0, 0, 270000000)] * 2)

    def test_dmx_columns_and_rows_in_any_order(self):
        sent = wire.changes(self.render(self.write("a.csv", DMX), "--lead-in", 0))
        self.assertEqual([(p.time, p.universe, p.levels[0], p.levels[511]) for p in sent],
                         [(0, 2, 255, 0), (5 * 10**8, 2, 255, 9)])

    def test_files_as_spreadsheets_save_them(self):
        wanted = self.dump(RIG)
        self.assertIn("'Bühne'", wanted)
        for content in (b"\xef\xbb\xbf" + RIG.replace("\n", "\r\n").encode(), RIG.encode("utf-16"),
                        RIG.encode("cp1252"), RIG.replace(",", ";").replace(".", ","),
                        RIG.replace(",", "\t"), "Rig moves\n\n" + RIG.replace("time", '"Time"')):
            self.assertEqual(self.dump(content), wanted)

    def test_bad_cells_are_named(self):
        for row, phrases in (("300,1,1,0", ["value", "300"]), ("1,0,1,0", ["slot"]),
                             ("1,1,1,soon", ["time", "soon"]), ("#N/A,1,1,0", ["value", "#N/A"])):
            self.write("a.csv", DMX + row)
            self.refuses(["import", "a.csv", "-o", "a.show"], "a.csv", "line 4", *phrases)


class ShowSources(harness.Case):
    def setUp(self):
        super().setUp()
        self.write("a.ild", media.ild(media.circle(50)))

    def test_every_way_to_write_a_time(self):
        self.write("s.yaml", """
            title: Harbour lights
            edit_rate: 25
            duration: 2:30
            tracks: [{name: front, file: a.ild}]
            cues:
              - {name: a, at: 90.5}
              - {name: b, at: 1:30.75}
              - {name: c, at: "00:01:31:12"}
              - {name: d, at: 4444001smp}""")
        self.showlock("build", "s.yaml", "-o", "s.show")
        info = self.info("s.show")
        self.assertEqual((info["title"], info["duration"], info["edit_rate"]),
                         ("Harbour lights", 7200000, [25, 1]))
        self.assertEqual([cue["at"] for cue in info["cues"]], [4344000, 4356000, 4391040, 4444001])

    def test_mistakes_are_named_with_their_line(self):
        for text, phrases in (
                ("tracks:\n  - {file: a.ild, lenght: 2}", ["line 2", "lenght", "length"]),
                ("tracks:\n\n  - file: b.ild", ["line 3", "b.ild", "No such file"]),
                ("rate: 44100\ntracks: [{file: a.ild}]", ["line 1", "48000"]),
                ("tracks:\n  - {file: a.ild, start: soon}", ["line 2", "start", "soon"]),
                ("tracks:\n  - {file: a.ild, slots: 510}", ["line 2", "FSEQ"]),
                ("tracks: [{file: a.ild}\n", ["line", "YAML"])):
            self.write("s.yaml", text)
            self.refuses(["build", "s.yaml", "-o", "s.show"], "s.yaml", *phrases)


class Venues(harness.Case):
    def setUp(self):
        super().setUp()
        self.write("a.ild", media.ild(media.circle(500)))

    def test_a_venue_means_what_the_command_line_means(self):
        wanted = self.render("a.ild", "--lead-in", 0.1, "--out", "idn:to=192.0.2.9,size=0.5/0.8,"
                             "colour_gain=0.5,mask=0/0+1/0+1/1@0.25,mask=-1/-1+0/0")
        settings = ("to: 192.0.2.9, size: [0.5, 0.8], color-gain: 50%, masks: "
                    "[{points: [[0, 0], [1, 0], [1, 1]], level: 0.25}, [[-1, -1], [0, 0]]]")
        for output in f"{{kind: idn, {settings}}}", f"idn: {{{settings}}}":
            self.write("v.yaml", f"lead-in: 0.1\nclock: system\noutputs:\n  - {output}")
            self.assertSame(self.render("a.ild", "--venue", "v.yaml"), wanted)

    def test_mistakes_are_named_with_their_line(self):
        for text, phrases in (
                ("outputs:\n  - kind: idn\n    sise: 0.5", ["line 3", "sise", "size"]),
                ("outputs:\n  - kind: idn\n    mask: [[0, 0], [5, 1]]", ["line 3", "mask", "5"]),
                ("outputs:\n  - kind: idn\n    masks:", ["line 3", "mask"]),
                ("outputs:\n  - ind:to=192.0.2.9", ["line 2", "idn"]),
                ("outputs:\n  - {to: 192.0.2.9, size: 1}", ["line 2", "kind"]),
                ("outputs: [idn]\narm: true", ["line 2", "arm"]),
                ("clock: sundial", ["line 1", "sundial"])):
            self.write("v.yaml", text)
            self.refuses(["render", "a.ild", "--venue", "v.yaml", "--pcap", "a.pcap"], "v.yaml",
                         *phrases)


harness.main()
