#!/usr/bin/python3
"""Zones in a running service: every way in, subscriptions, reloads, crashes and chasing."""
import itertools
import socket
import threading
import time

from support import cinema, harness, lab, venue, wire
from support.harness import SHOWLOCK, wait_for
from support.venue import OPEN, SAFE, SHUT, Service, counting_show, wet_show


class Case(harness.Case):
    def setUp(self):
        super().setUp()
        self.desk, self.port = lab.Receiver(self, 5568), lab.free_port()

    def show(self, name, seconds, universe, more=""):
        counting_show(self, name, seconds)
        self.write("source.yaml", f"tracks: [{{file: lights.fseq, universe: {universe}}}]\n{more}")
        self.showlock("build", "source.yaml", "-o", f"shows/{name}.show")

    def rules(self, text):
        return f"""outputs: ['sacn:{self.desk.to}']
control:
  text: {{listen: '127.0.0.1:{self.port}'}}
{text}"""

    def frames(self, universe):
        return [venue.frame_of(p) for p in wire.changes(list(self.desk.packets))
                if p.universe == universe and p.levels[3:4].strip(b"\0")]

    def plays(self, letter, universe):
        self.desk.packets.clear()
        wait_for(lambda: sum(f[0] == letter for f in self.frames(universe)) > 3, f"show {letter}")

    def valves_are(self, levels):
        wait_for(lambda: venue.valves(self.desk.packets)[-1:] == [levels], f"the valves at {levels}")

    def connect(self):
        link = socket.create_connection(("127.0.0.1", self.port), 30)
        self.addCleanup(link.close)
        self.lines = (line.rstrip() for line in link.makefile())
        return link

    def hear(self, start):
        """The events up to the first that starts so."""
        heard = []
        while not heard or not heard[-1].startswith(f"EVENT {start}"):
            line = next(self.lines)
            self.assertFalse(line.startswith("ERROR"), line)
            heard += [line] if line.startswith("EVENT") else []
        return [line.removeprefix("EVENT ") for line in heard]


class Zones(Case):
    def setUp(self):
        super().setUp()
        self.show("music", 100, 1)
        self.show("scene", 1.5, 2, "cues: [{name: door, at: 0.5, do: zone doors play open}]")
        self.show("open", 0.5, 3)
        self.show("long", 100, 2)
        self.zones = "zones: {music: {idle: music}, lagoon: {}, doors: {}}"

    def test_a_plc_starts_a_scene_and_is_told_what_happens(self):
        Service(self, venue=self.rules(self.zones))
        self.plays("m", 1)
        link = self.connect()
        link.sendall(b"SUBSCRIBE\r\nZONE lagoon PLAY scene\r\n")
        self.assertEqual(self.hear("end lagoon"),
                         ["start lagoon scene.show", "cue lagoon door", "start doors open.show",
                          "end doors open.show", "end lagoon scene.show"])
        self.assertTrue(self.frames(2) and self.frames(3))
        self.assertEqual(self.frames(1), sorted(self.frames(1)))
        link.sendall(b"subscribe faults\nall-stop\n")
        self.assertEqual(self.hear("fault"), ["fault all-stop nothing plays until a reset"])
        link.sendall(b"reset\nsubscribe faults\n")
        self.assertEqual(self.hear("clear")[-1], "clear all-stop")
        link.sendall(b"subscribe strats\nzone lagon stop\n")
        errors = list(itertools.islice((line for line in self.lines if line.startswith("ERROR")), 2))
        self.assertIn("starts|ends", errors[0])
        self.assertIn("'lagoon'", errors[1])

    def test_osc_http_and_ctl_name_a_zone(self):
        lab.need("oscsend")
        service = Service(self,
                          venue=f"{self.zones}\ncontrol: {{osc: {{listen: '127.0.0.1:{self.port}'}}}}")
        with socket.socket(type=socket.SOCK_DGRAM) as listener:
            listener.settimeout(30)
            service.wait(state="playing")
            listener.sendto(b"/showlock/subscribe\0,s\0\0ends\0\0\0\0", ("127.0.0.1", self.port))
            self.assertIn(b"/showlock/reply/status", listener.recv(999))
            self.call("oscsend", "127.0.0.1", self.port, "/showlock/zone/doors/play", "s", "open")
            self.assertEqual(listener.recv(999), b"/showlock/event/end\0,ss\0doors\0\0\0open.show\0\0\0")
        status = service.post("play", show="long", zone="lagoon", fade=0.5)
        self.assertEqual([(z["name"], z["state"], z["show"]) for z in status["zones"][:2]],
                         [("music", "playing", "music.show"), ("lagoon", "playing", "long.show")])
        ctl = "ctl", "--connect", f"127.0.0.1:{service.port}", "--zone", "lagoon"
        self.assertRegex(self.showlock(*ctl, "pause").stdout, "lagoon: paused +long.show")
        self.showlock(*ctl, "level", "sound", "50%")
        self.assertEqual([z["levels"]["sound"] for z in service.get()["zones"]], [1, 0.5, 1])
        self.assertEqual([service.metric(f'zone_playing{{zone="{name}"}}')
                          for name in ("music", "lagoon")], [1, 0])
        self.assertEqual(service.get("view?zone=lagoon")["universe_numbers"], [2])
        service.post("stop", 404, zone="nowhere")

    def test_zones_come_and_go_in_a_reload_and_come_back_after_a_crash(self):
        service = Service(self, venue=self.rules(self.zones))
        service.post("play", show="long", zone="lagoon")
        service.post("level", master="sound", value=0.5, zone="lagoon")
        self.plays("l", 2)
        self.write("venue.yaml", self.rules("zones: {fresh: {idle: open}, lagoon: {priority: 5}}"))
        self.connect().sendall(b"subscribe ends\n")
        next(self.lines)
        service.post("reload")
        self.hear("end music music.show")
        service.wait(show="open.show", state="playing")
        time.sleep(1)
        self.assertEqual(self.frames(2), sorted(self.frames(2)))
        self.assertFalse([p for p in wire.sacn(list(self.desk.packets))
                          if p.universe == 2 and p.terminated])
        self.plays("o", 3)
        self.assertLess(len(self.frames(1)), 2)
        before = service.wait_in("lagoon", state="playing")
        service.kill()
        service.start()
        after = service.wait_in("lagoon", state="playing", levels=before["levels"])
        self.assertAlmostEqual((after["position"] - before["position"]) / 48000,
                               after["time"] - before["time"], delta=0.01)
        self.plays("l", 2)
        service.stop()

    def test_play_gives_the_commands_of_cues_that_it_can(self):
        self.show("short", 100, 1, """cues:
            - {name: other, at: 0.25, do: zone doors play open}
            - {name: skip, at: 0.5, do: seek 99}""")
        done = self.showlock("play", "shows/short.show", "--lead-in", 0.5, "--out",
                             f"sacn:{self.desk.to}")
        numbers = [number for _, number in self.frames(1)]
        self.assertEqual(([n for n in numbers if 20 <= n < 3960], numbers[-1]), ([], 3999))
        self.assertIn("'other'", done.stderr)


class Chasing(Case):
    def timecode(self, port, hour):
        """Sends ArtTimeCode at 25 frames a second until the event that it returns is set."""
        done, began = threading.Event(), time.monotonic()

        def send():
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                for n in itertools.takewhile(
                        lambda n: not done.wait(began + n / 25 - time.monotonic()), range(1400)):
                    sender.sendto(b"Art-Net\0\0\x97\0\x0e\0\0" + bytes([n % 25, n // 25, 0, hour, 1]),
                                  ("127.0.0.1", port))
        threading.Thread(target=send).start()
        self.addCleanup(done.set)
        return done

    def test_artnet_timecode_picks_the_show_and_its_loss_is_told(self):
        wet_show(self, "one", 60)
        wet_show(self, "two", 60)
        self.show("music", 100, 5)
        port = lab.free_port()
        rules = SAFE + f"""zones:
  music: {{idle: music}}
  arena:
    chase: {{in: "artnet-timecode:listen=127.0.0.1:{port}",
            shows: {{one: "01:00:00:00", two: "02:00:00:00"}}}}"""
        service = Service(self, venue=self.rules(rules))
        self.connect().sendall(b"subscribe faults starts\n")
        self.hear("fault arena")
        self.valves_are(SHUT)
        for hour, name in (2, "two"), (1, "one"):
            done = self.timecode(port, hour)
            self.hear(f"start arena {name}.show")
            self.plays(name[0], 1)
            self.valves_are(OPEN)
            wait_for(lambda: service.metric('zone_locked{zone="arena"}'), "the lock")
            service.wait_in("arena", show=f"{name}.show", state="playing")
            wet_show(self, name, 50 + hour)
            service.post("reload")
            time.sleep(0.5)
            self.assertEqual(service.get()["zones"][1]["duration"], 60 * 48000)
            service.post("all-stop")
            self.valves_are(SHUT)
            self.hear("fault all-stop")
            service.post("reset")
            service.post("auto", zone="arena")
            self.valves_are(OPEN)
            service.wait_in("arena", duration=(50 + hour) * 48000)
            self.hear("clear all-stop")
            done.set()
            self.valves_are(SHUT)
            self.hear("fault arena")
        service.post("auto")
        self.plays("m", 5)
        service.stop()

    def test_a_box_that_boots_before_the_server_fetches_its_effects(self):
        wet_show(self, "effects", 6)
        asset = self.showlock("export", "shows/effects.show", "--aux-mxf", "-o",
                              "fx.mxf").stdout.split()[2].strip(",").replace("-", "")
        content = (self.folder / "fx.mxf").read_bytes().replace(bytes.fromhex(asset),
                                                                cinema.id_of("fx.mxf").bytes)
        cinema.package(self.folder / "feature", "feature",
                       [[("MainPicture", "picture", 0, 144), ("AuxData", "fx.mxf", 0, 144)]],
                       {"fx.mxf": content})
        (self.folder / "shows" / "effects.show").unlink()
        signal, http, dcs = (lab.free_port() for _ in range(3))
        service = Service(self, venue=self.rules(
            SAFE + f"chase: {{in: 'avtp:listen=127.0.0.1:{signal}', dcs: '127.0.0.1:{dcs}'}}"))
        self.valves_are(SHUT)
        self.assertEqual(service.get()["chase"]["state"], "unlocked")
        for _ in range(2):
            server = self.start(SHOWLOCK, "play", "feature", "--lead-in", 0, "--out",
                                f"avtp:to=127.0.0.1:{signal},class=b", "--out",
                                f"aux:listen=127.0.0.1:{http},dcs=127.0.0.1:{dcs},processors=1")
            self.plays("e", 1)
            self.valves_are(OPEN)
            self.assertEqual(service.get()["chase"]["source"], "sync")
            self.finish(server)
            self.valves_are(SHUT)
            self.assertGreater(max(number for _, number in self.frames(1)), 225)
        service.stop()

    def test_a_sound_input_that_is_missing_is_a_fault_and_no_more(self):
        self.show("music", 100, 5)
        lab.Cards(self)
        with lab.preloaded(self, "libalsa_cards.so"):
            service = Service(self, venue=self.rules(
                "zones: {music: {idle: music}, screen: {chase: {in: 'audio:device=hw:7,0'}}}"))
        service.wait_to_say("it keeps trying")
        self.plays("m", 5)
        self.assertEqual(service.metric('zone_signal{zone="screen"}'), 0)
        service.stop()


harness.main()
