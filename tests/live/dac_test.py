#!/usr/bin/python3
"""Laser DACs over real sockets, and over a stand-in for libusb. Their timing is judged on the virtual
clock, in outputs/dac_test.c."""
import json
import signal
import struct
import time

from support import harness, lab
from support.harness import SHOWLOCK, wait_for
from support.venue import Service

CORNERS = [(x, y) for y in (-8000, 8000) for x in range(-8000, 8000, 160)]


def write_show(case):
    points = b"".join(struct.pack(">hhBBBB", x, y, 0, 0, 0, 255) for x, y in CORNERS)
    header = b"ILDA\0\0\0\5" + bytes(16) + struct.pack(">HHHBB", len(CORNERS), 0, 1, 0, 0)
    case.write("a.ild", (header + points) * 90)


class Dac(harness.Case):
    def lines(self, name):
        return (self.folder / name).read_text().splitlines()

    def points(self, name):
        return [tuple(map(int, line.split())) for line in self.lines(name)
                if line.count(" ") == 4 and line[-1].isdigit()]

    def assert_picture(self, name):
        points = self.points(name)
        self.assertGreater(len(points), 10000)
        self.assertEqual({point[2:] for point in points}, {(65535, 0, 0)})
        self.assertLessEqual({point[:2] for point in points}, set(CORNERS))
        self.assertGreater(len({point[:2] for point in points}), len(CORNERS) - 4)

    def assert_light_comes(self, name):
        before = len(self.lines(name))
        wait_for(lambda: len(self.lines(name)) > before + 3000, "light")


class EtherDream(Dac):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)
        write_show(self)

    def plug_in(self, number=0xAB):
        with open(self.folder / "dac.log", "w") as log:
            dac = self.start(*self.net.house, lab.BUILT / "etherdream_server", "192.0.2.255", number,
                             stdout=log)
        wait_for(lambda: self.lines("dac.log"), "the DAC")
        return dac

    def assert_closed(self, state):
        wait_for(lambda: f"closed: {state}" in self.lines("dac.log"), "the end of the connection")

    def test_npm_client_takes_the_model_for_an_ether_dream(self):
        lab.need_npm()
        self.plug_in()
        said = self.call(*self.net.stage, "node", lab.NPM / "etherdream_client.mjs").stdout
        told = json.loads(said.splitlines()[-1])
        self.assertIn("00:00:ab", told["name"].lower())
        self.assertEqual((told["states"][:2], told["states"][-2:]), ([0, 1], [2, 0]))
        self.assertTrue(0 < told["fullness"] < 3000)
        self.assertEqual(self.points("dac.log"), [(16384, 300 + i, 65535, 0, 256) for i in range(3)])

    def test_it_is_listed_found_by_name_played_and_left_stopped(self):
        self.plug_in()
        self.assertRegex(self.call(*self.net.stage, SHOWLOCK, "devices", "--scan", "wire").stdout,
                         r"0000ab +192\.0\.2\.2, holds 3899 points, ready")
        said = self.call(*self.net.stage, SHOWLOCK, "play", "a.ild", "--arm", "--out",
                         "etherdream:unit=0000AB", "--out", "etherdream:unit=123456", "--out",
                         "etherdream:to=192.0.2.77").stderr
        self.assertIn("etherdream 123456: its broadcast is not heard", said)
        self.assertIn("etherdream 192.0.2.77: cannot reach", said)
        self.assert_picture("dac.log")
        self.assertEqual(self.lines("dac.log").count("connected"), 1)
        self.assert_closed("playback 0, light engine 0, clears 0")

    def test_a_dac_that_comes_late_plays_and_its_emergency_stop_disarms(self):
        with open(self.folder / "said", "w") as said:
            player = self.start(*self.net.stage, SHOWLOCK, "play", "a.ild", "--loop", "--arm", "--out",
                                "etherdream:to=192.0.2.2", stderr=said)
        wait_for(lambda: "Connection refused" in "".join(self.lines("said")), "the fault")
        dac = self.plug_in()
        self.assert_light_comes("dac.log")
        dac.send_signal(signal.SIGUSR1)
        wait_for(lambda: "emergency stop" in "".join(self.lines("said")), "the stop")
        player.terminate()
        self.assert_closed("playback 0, light engine 3, clears 0")

    def test_another_dac_that_gets_the_address_is_not_played_to(self):
        dac = self.plug_in()
        with open(self.folder / "said", "w") as said:
            self.start(*self.net.stage, SHOWLOCK, "play", "a.ild", "--loop", "--arm", "--out",
                       "etherdream:unit=0000ab", stderr=said)
        self.assert_light_comes("dac.log")
        dac.kill()
        dac.wait()
        dac = self.plug_in(0xCD)
        time.sleep(3)
        self.assertEqual(self.lines("dac.log"), ["listening"])
        dac.kill()
        dac.wait()
        self.plug_in()
        self.assert_light_comes("dac.log")

    def test_bad_options_are_refused(self):
        for outputs, phrase in ((["etherdream"], "unit=NAME or to=ADDR"),
                                (["etherdream:unit=front"], "six digits"),
                                (["etherdream:unit=0000ab,to=127.0.0.1"], "not both"),
                                (["etherdream:to=127.0.0.1,pps=0"], "pps"),
                                (["etherdream:to=127.0.0.1,max_pps=1000"], "at least 5000"),
                                (["helios", "helios:unit=A"], "unit="),
                                (["etherdream:to=127.0.0.1", "etherdream:to=127.0.0.1:7765"], "alone")):
            self.refuses(["play", "a.ild", *(word for each in outputs for word in ("--out", each))],
                         phrase, status=2)


class Helios(Dac):
    def setUp(self):
        super().setUp()
        write_show(self)
        self.write("helios-0", "")
        self.enterContext(lab.preloaded(self, "libhelios_usb.so"))

    def test_two_are_listed_and_told_apart_by_name(self):
        self.write("helios-1", "")
        self.assertIn("  Helios 0\n  Helios 1\n", self.call(SHOWLOCK, "devices").stdout)
        self.write("helios-1", "")
        said = self.call(SHOWLOCK, "play", "a.ild", "--arm", "--out", "helios:unit=helios 1").stderr
        self.assertNotIn("keeps trying", said)
        self.assert_picture("helios-1")
        self.assertEqual(self.points("helios-0"), [])
        commands = [line for line in self.lines("helios-1") if " " not in line]
        self.assertEqual(commands[:6] + commands[-2:],
                         ["0400", "070b", "0500", "0100", "0200", "0201", "0100", "0200"])
        self.assertIn("several are plugged in",
                      self.call(SHOWLOCK, "play", "a.ild", "--lead-in", 0, "--out", "helios").stderr)

    def test_a_service_gets_its_own_dac_back_and_no_other(self):
        (self.folder / "shows").mkdir(exist_ok=True)
        self.call(SHOWLOCK, "import", "a.ild", "-o", "shows/a.show")
        service = Service(self, "--out", "helios", venue="arm_delay: 0")
        service.ask("POST", "play", json.dumps({"show": "a", "loop": True}))
        service.ask("POST", "arm", "{}")
        self.assert_light_comes("helios-0")
        (self.folder / "helios-0").rename(self.folder / "helios-1")
        wait_for(lambda: "is 'Helios 0'" in json.dumps(service.get()), "the fault")
        self.write("helios-1", "")
        self.write("helios-0", "")
        self.assert_light_comes("helios-0")
        self.assertEqual(self.points("helios-1"), [])
        service.ask("POST", "blackout", "{}")
        wait_for(lambda: self.lines("helios-0")[-2:] == ["0100", "0200"], "the stop")


if __name__ == "__main__":
    harness.main()
