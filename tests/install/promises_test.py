#!/usr/bin/python3
"""What was written for a release, or stored with it, keeps working. tests/fixtures/release-1 was made
with the first release, and is never made again."""
import gzip
import hashlib
import pathlib
import shutil

from support import harness, interface, lab, wire
from support.harness import wait_for
from support.venue import Service

RELEASE = harness.ROOT / "tests" / "fixtures" / "release-1"
BUILD = pathlib.Path(harness.SHOWLOCK).parent
TOKEN = "0123456789abcdef"


def stored(name):
    return gzip.decompress((RELEASE / f"{name}.gz").read_bytes()).decode()


class Release1(harness.Case):
    def setUp(self):
        super().setUp()
        shutil.copytree(RELEASE, self.folder, dirs_exist_ok=True)
        self.call("cc", "-shared", "-fPIC", "-Iinclude", "examples/levels.c", "-o", "levels.so")
        (self.folder / "shows").mkdir()
        self.showlock("build", "source/show.yaml", "-o", "shows/harbour.show")
        self.write("token.txt", TOKEN)

    def serve(self):
        venue = (RELEASE / "venue.yaml").read_text()
        for port in "8481", "8482", "8483":
            venue = venue.replace(port, str(lab.free_port()))
        return Service(self, "--state", "state", venue=venue, token=TOKEN)

    def events_of_the_source(self):
        return self.showlock("dump", "shows/harbour.show", "--full").stdout

    def work_of_the_venue(self):
        """Its schedule, and a digest of what each of its outputs sends."""
        text = self.showlock("schedule", "venue.yaml", "2099-06-01", "2099-06-07").stdout
        # Its `at_end` was for serve alone.
        packets = self.render("shows/harbour.show", "--venue", "venue.yaml", "--at-end", "hold")
        packets = list(map(wire.otp_as_released, packets))
        lasers = [p for p in packets if p.data[0] == 0x40 and p.data[7] == 1]
        for name, sent in (("sacn", [p for p in packets if b"ASC-E1.17" in p.data[:16]]),
                           ("artnet", [p for p in packets if p.data.startswith(b"Art-Net")]),
                           ("otp", [p for p in packets if p.data.startswith(b"OTP")]), ("idn", lasers)):
            digest = hashlib.sha256(repr([(p.time, p.data) for p in sent]).encode()).hexdigest()
            text += f"{name}: {len(sent)} packets, {digest}\n"
        return text

    def all_interfaces(self):
        service = self.serve()
        service.post("play", show="harbour", loop=True)
        service.post("schedule", on=True)
        wait_for(lambda: service.get("view")["universes"] and service.get("view")["lasers"][0]["beams"]
                 and service.get("lateness")["outputs"][0]["worst_us"], "the service to have played")
        service.post("pause")
        service.post("seek", to="storm")
        wait_for(lambda: service.get("view")["lasers"][0]["beams"], "the still picture")
        return (interface.api(service) | interface.flags(self) | interface.options(self)
                | interface.symbols(self) | interface.reports(self, "shows/harbour.show"))

    def test_its_show_source_gives_the_same_show(self):
        self.assertSame(self.events_of_the_source().splitlines(), stored("events.txt").splitlines())

    def test_its_venue_file_schedules_and_sends_the_same(self):
        self.assertEqual(self.work_of_the_venue(), (RELEASE / "venue.txt").read_text())

    def test_its_state_is_resumed(self):
        service = self.serve()
        status = service.get()
        self.assertEqual(
            [status[key] for key in "show state position loop schedule muted lasers".split()],
            ["harbour.show", "paused", 24000, True, False, ["valves"], "dark"])
        self.assertEqual(status["levels"], {"lights": 0.5, "lasers": 1, "sound": 0.25})
        self.assertIn("blackout, from 127.0.0.1 by HTTP",
                      [entry["text"] for entry in service.get("log")["entries"]])

    def test_its_state_lets_lasers_be_armed_at_the_start_unless_they_were_disarmed(self):
        state = self.folder / "state" / "state.json"
        state.write_text(state.read_text().replace('"disarmed": true', '"disarmed": false'))
        self.serve().wait(lasers="armed")

    def test_its_commands_flags_options_routes_keys_and_symbols_are_all_there(self):
        promised = set((RELEASE / "interface.txt").read_text().splitlines())
        self.assertGreater(len(promised), 1000)
        self.assertEqual(sorted(promised - self.all_interfaces()), [])

    def test_its_examples_built_against_its_headers_run(self):
        desk = lab.Receiver(self, 5568)
        self.call("cc", "-Iinclude", "examples/play.c", "-o", "play", BUILD / "libshowlock.so.0",
                  f"-Wl,-rpath,{BUILD}")
        self.assertIn("0 s\n", self.call("./play", "shows/harbour.show", f"sacn:{desk.to}").stdout)
        self.assertEqual({p.universe for p in wire.sacn(desk.stop())}, {1, 3, 4, 7})
        self.showlock("play", "shows/harbour.show", "--plugin", "levels.so", "--lead-in", 0.2,
                      "--out", "levels:slots=2,file=lines")
        self.assertRegex((self.folder / "lines").read_text(), r"(?ms)^\d+ universe 3: \d+ \d+$.*storm")

    def test_its_headers_declare_what_the_current_ones_do(self):
        """A compiler refuses a function that is declared twice with different types."""
        declared = self.call("cc", "-E", "-P", "include/showlock.h").stdout
        functions = [t for t in declared.split(";") if "showlock_" in t and "typedef" not in t]
        self.assertGreater(len(functions), 20)
        self.write("both.c", "#include <showlock.h>\n" + ";".join(functions) + ";\n")
        self.call("cc", "-fsyntax-only", "-Werror", f"-I{harness.ROOT / 'engine'}", "both.c")


harness.main()
