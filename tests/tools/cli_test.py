#!/usr/bin/python3
import os
import re
import signal

from support import harness, media


class Cli(harness.Case):
    def setUp(self):
        super().setUp()
        self.write("a.ild", media.ild(media.circle(50)))

    def test_wrong_usage_exits_2_and_says_what_to_do(self):
        render = "render a.ild --pcap a.pcap "
        for words, phrase in (
                ("paly a.ild", "'play'"), ("info", "SHOW"), ("info a.ild a.ild", "too many"),
                ("play a.ild", "--out"), ("play a.ild --ot idn", "'--out'"),
                ("play a.ild --out idn", "to=ADDR"), ("play a.ild --out sacn", "iface=NAME"),
                ("play a.ild --out sacn:to=239.255.0.1", "needs an interface"),
                ("play a.ild --out idn:to=127.0.0.1 --clock audio", "--out audio"),
                ("import a.ild", "-o"), ("import a.ild -o a.ild", "is an input"),
                ("import a.ild -o b --fps fast", "--fps"), ("render a.ild", "--pcap"),
                (render + "--out scan", "'sacn'"), (render + "--out idn:mode=fram", "wave|frame"),
                (render + "--out idn:latncy=0", "'latency'"), (render + "--out idn:tracks=b", "'b'"),
                (render + "--out idn:latency=40", "40ms"), (render + "--out idn:wave", "key=value"),
                (render + "--from 9", "not before the end"), (render + "--to storm", "no cue"),
                ("record -o b", "--in"), ("record --in sacn", "-o"), ("record --in sanc -o b", "'sacn'"),
                ("record --in sacn:universe=1 -o b", "'universes'"),
                ("record --in sacn:listen=239.255.0.1 -o b", "iface=NAME"),
                ("record --in sacn:universes=2 --trigger 1/1 -o b", "universe 1"),
                ("record --in sacn:universes=0 -o b", "no universe 0"),
                ("play a.ild --out idn:to=127.0.0.2+127.0.0.1 --out idn:to=127.0.0.1", "both use"),
                ("record --in sacn --trigger 1/513 -o b", "slot"),
                (render + "--loop", "number"), (render + "--start-at noon", "seconds"),
                (render + "--start-at +5", "seconds")):
            with self.subTest(words):
                self.refuses(words.split(), phrase, status=2)

    def test_failures_exit_1_and_name_the_thing(self):
        self.write("junk", bytes(range(256)) * 4)
        self.write("empty", "")
        for words, phrases in (
                ("info gone.show", ["gone.show", "No such file"]), ("info empty", ["empty"]),
                ("info junk", ["junk", "not recognised"]), ("info .", ["folder"]),
                ("build a.ild -o a.show", ["showlock import"]),
                ("import a.ild -o no/a.show", ["no/a.show"]),
                ("render a.ild --wav a.wav --pcap no/a.pcap", ["no/a.pcap"]),
                ("play a.ild --out otp:iface=nothing9", ["nothing9", "showlock devices"])):
            with self.subTest(words):
                self.refuses(words.split(), *phrases)

    def test_a_failed_write_keeps_the_old_file(self):
        self.write("a.show", "precious")
        done = self.call("prlimit", "--fsize=100000", harness.SHOWLOCK, "demo", "-o", "a.show",
                         status=1)
        self.assertIn("a.show", done.stderr)
        self.assertEqual({p.name: p.read_bytes()[:8] for p in self.folder.glob("*show*")},
                         {"a.show": b"precious"})

    def test_a_picture_that_would_only_flash_is_pointed_out(self):
        self.write("a.fseq", media.fseq(media.counting(100), 25))
        self.assertIn("loop: true", self.showlock("import", "a.ild", "a.fseq", "-o", "a.show").stderr)
        self.write("a.yaml", "tracks: [{file: a.ild, loop: true}, {file: a.fseq}]")
        self.assertEqual(self.showlock("build", "a.yaml", "-o", "a.show").stderr, "")

    def test_an_arming_delay_that_darkens_the_opening_is_pointed_out(self):
        play = "play", "a.ild", "--arm", "--lead-in", 1, "--out", "idn:to=127.0.0.1:9,watch=off"
        self.assertIn("--lead-in", self.showlock(*play, "--arm-delay", 5).stderr)
        self.assertNotIn("--lead-in", self.showlock(*play, "--arm-delay", 0).stderr)

    def test_outputs_to_one_place_have_names_of_their_own(self):
        said = self.showlock("play", "a.ild", "--lead-in", 0, *["--out=sacn:to=127.0.0.1:9"] * 2).stderr
        self.assertRegex(said, r"(?s)sacn 127.0.0.1:9: .*sacn 127.0.0.1:9 #2: ")

    def test_the_help_lists_every_key_of_a_venue_file(self):
        source = "".join((harness.ROOT / name).read_text()
                         for name in ("engine/venue/venue.c", "engine/venue/rules.h"))
        lists = re.findall(r"keys\[KEYS\] = (.*?);|define SL_RULES_KEYS(.*?)\n\n", source, re.S)
        keys = set(re.findall(r'"(\w+)"', str(lists)))
        self.assertLessEqual({"clock", "schedule"}, keys)
        self.assertLessEqual(keys, set(re.findall(r"\w+", self.showlock("help", "venue").stdout)))

    def test_an_interrupt_leaves_nothing(self):
        process = self.start(harness.SHOWLOCK, "demo", "--seconds", 9000, "-o", "a.show")
        harness.wait_for(lambda: len(list(self.folder.iterdir())) > 1, "the draft")
        process.send_signal(signal.SIGINT)
        self.assertIn("interrupted", self.finish(process, 1)[1])
        self.assertEqual([p.name for p in self.folder.iterdir()], ["a.ild"])

    def test_help_covers_every_command_and_output_and_fits_a_terminal(self):
        topics = re.findall(r"^  (\S+)  ", self.showlock("--help").stdout, re.M)
        self.assertLessEqual({"play", "render", "preview", "demo"}, set(topics))
        for topic in topics + ["outputs", "inputs", "clocks", "group", "venue", "ptp4l"]:
            text = self.showlock("help", topic).stdout
            self.assertLessEqual(max(map(len, text.splitlines())), 80, topic)
        self.assertRegex(self.showlock("help", "sacn").stdout, r"max_rate=HZ .*\s.*\(44\)")

    def test_every_option_is_in_the_manual(self):
        manual = "".join(p.read_text() for p in (harness.ROOT / "docs").glob("*.md"))
        names = [name for topic in ("outputs", "inputs", "clocks", "group")
                 for name in re.findall(r"^  (\w+)=", self.showlock("help", topic).stdout, re.M)]
        self.assertEqual([name for name in names if f"`{name}" not in manual], [])

    def test_every_test_that_the_conformance_tables_name_exists(self):
        named = re.findall(r"`(\w+/\w+_test\.\w+)`: ((?:`\w+`(?:, )?)+)",
                           (harness.ROOT / "docs" / "conformance.md").read_text())
        self.assertGreater(len(named), 40)
        for path, names in named:
            for name in re.findall(r"\w+", names):
                self.assertRegex((harness.ROOT / "tests" / path).read_text(),
                                 rf"(def test_|static void )\w*{name}", path)

    def test_the_demo_has_every_kind_and_says_what_it_used(self):
        self.showlock("demo", "-o", "a.show")
        info = self.info("a.show")
        self.assertEqual(info["duration"], 20 * 48000)
        self.assertEqual({t["kind"] for t in info["tracks"] if t["events"] > 400},
                         {"laser", "dmx", "transform", "audio", "aux"})
        self.assertIn("no beam", self.showlock("check", "a.show").stdout)
        self.assertRegex(self.showlock("demo", "--seconds", 0.2).stderr,
                         r"(?s)picture: none.*nothing is sent.*sound: ")

    def test_the_doctor_says_how_to_mend_and_fails_only_for_what_is_needed(self):
        weak = ["prlimit", "--rtprio=0", "--memlock=0"]
        if os.geteuid() == 0:
            weak += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock"]
        said = self.call(*weak, harness.SHOWLOCK, "doctor").stdout
        self.assertRegex(said, r"(?s)advice +real-time.*rtprio\s+50.*memory.*socket buffers"
                               r".*sound cards.*interfaces.*PTP")
        self.assertLessEqual(max(map(len, said.splitlines())), 80)
        said = self.showlock("doctor", "--out", "sacn:iface=nothing9", "--out", "audio:device=nothing9",
                             "--clock", "ptp4l:socket=gone,wait=0.2", status=1).stdout
        self.assertEqual(re.findall(r"FAULT +(\S+)", said), ["audio", "sacn", "PTP"])

    def test_dump_prints_events_in_a_range(self):
        self.write("a.fseq", media.fseq(media.counting(100), 25))
        self.showlock("import", "a.ild", "a.fseq", "-o", "a.show")
        self.assertEqual(
            self.showlock("dump", "a.show", "--tracks", "a-2", "--from", 1, "--to", 1.05).stdout,
            "48000\t0:01.000\ta-2\tdmx\tuniverse 1, 4 slots: 0 0 40 0\n"
            "49200\t0:01.025\ta-2\tdmx\tuniverse 1, 4 slots: 0 0 41 0\n")


class Settings(harness.Case):
    def test_a_setting_is_named_as_the_user_gave_it(self):
        self.write("a.ild", media.ild(media.circle(200)))
        self.write("venue.yaml", "lead_in: 7200\n")
        render = ["render", "a.ild", "--pcap", "a.pcap", "--venue", "venue.yaml"]
        self.refuses(render, "'lead_in': it is longer", status=2)
        self.refuses([*render, "--lead-in", "7200"], "--lead-in: it is longer", status=2)


harness.main()
