#!/usr/bin/python3
"""The ways into a service, and who is kept out."""
import json
import socket
import struct
import time

import jsonschema
from prometheus_client.parser import text_string_to_metric_families

from support import harness, lab, send, venue, wire
from support.harness import wait_for
from support.venue import Service, counting_show, frame_of

TOKEN = "0123456789abcdef"


class Control(harness.Case):
    def setUp(self):
        super().setUp()
        counting_show(self, "a", 100, tracks=venue.RING)
        counting_show(self, "b night", 100, "title: '<b>\"x\\ {1}'")
        self.desk, self.port = lab.Receiver(self, 5568), lab.free_port()

    def serve(self, control=None, **options):
        self.service = Service(self, "--out", f"sacn:{self.desk.to}", "--arm-delay", 0, **options,
                               venue=control and f"control:\n  {control % self.port}")
        return self.service

    def tearDown(self):
        if hasattr(self, "service"):
            self.service.stop()

    def plays(self, letter):
        self.desk.packets.clear()
        wait_for(lambda: sum(frame_of(p)[0] == letter for p in wire.changes(list(self.desk.packets)))
                 > 3, f"show {letter} on the wire")

    def udp(self, source="127.0.0.1"):
        sender = socket.socket(type=socket.SOCK_DGRAM)
        self.addCleanup(sender.close)
        sender.bind((source, 0))
        sender.connect(("127.0.0.1", self.port))
        sender.settimeout(30)
        return sender

    def tcp(self, source="127.0.0.1"):
        sender = socket.create_connection(("127.0.0.1", self.port), 30, (source, 0))
        self.addCleanup(sender.close)
        return sender

    def test_curl_and_ctl_run_a_show(self):
        lab.need("curl")
        service = self.serve()
        for path, *words in (["load", "-d", '{"show": "a.show"}'], ["play", "-X", "POST"]):
            self.call("curl", "-fs", "--noproxy", "*", f"{service.url}/api/v1/{path}", *words)
        self.plays("a")
        ctl = "ctl", "--connect", f"127.0.0.1:{service.port}"
        self.assertRegex(self.showlock(*ctl, "play", "b", "night").stdout, r"^playing  b night.show ")
        self.plays("b")
        self.showlock(*ctl, "pause")
        self.showlock(*ctl, "seek", "1:00")
        self.assertEqual(json.loads(self.showlock(*ctl, "seek", "-5", "--json").stdout)["position"],
                         55 * 48000)
        self.assertIn("a.show\t1:40.000\t", self.showlock(*ctl, "shows").stdout)
        self.assertIn("pause, from 127.0.0.1 by HTTP", self.showlock(*ctl, "log").stdout)
        self.assertIn("no show 'c'", self.showlock(*ctl, "play", "c", status=1).stderr)
        self.assertIn("'play'", self.showlock(*ctl, "paly", status=2).stderr)
        self.assertIn("running", self.showlock("ctl", "--connect", f"127.0.0.1:{self.port}",
                                               status=1).stderr)

    def test_oscsend_runs_a_show_and_cannot_arm(self):
        lab.need("oscsend")
        service = self.serve("osc: {listen: '127.0.0.1:%d'}")

        def osc(*words):
            self.call("oscsend", "127.0.0.1", self.port, *words)
        osc("/showlock/play", "s", "a")
        self.plays("a")
        osc("/showlock/arm")
        osc("/showlock/stop", "f", 0)
        osc("/level/sound", "f", 0.25)
        osc("/showlock/mute/ring", "i", 1)
        status = service.wait(muted=["ring"])
        self.assertEqual((status["state"], status["lasers"], status["levels"]["sound"]),
                         ("playing", "dark", 0.25))
        osc("/showlock/mute/ring", "i", 0)
        osc("/showlock/pause", "T")
        osc("/showlock/seek", "f", 12.5)
        service.wait(state="paused", position=600000, muted=[])

        sender = self.udp()
        messages = b"/play/b night\0\0\0,\0\0\0", b"/status\0"
        for junk in b"", b"/play\0\0\0,s\0\0abc", b"#bundle\0" + bytes(8) + b"\xff" * 4, b"/" * 5000:
            sender.send(junk)
        sender.send(b"#bundle\0" + bytes(8) + b"".join(struct.pack(">I", len(m)) + m for m in messages))
        self.assertRegex(sender.recv(999), rb"^/showlock/reply/status\0+,ssss\0+playing\0.*b night")

    def test_text_lines_over_tcp_and_udp(self):
        service = self.serve("text: {listen: '127.0.0.1:%d', allow: 127.0.0.0/31, may_arm: true}")
        for stranger in self.udp("127.0.0.2"), self.tcp("127.0.0.2"):
            stranger.send(b"arm\n")
        service.wait_to_say("not under 'allow'")
        page = self.tcp()
        page.send(b"POST / HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\narm\n")
        self.assertEqual(page.recv(99), b"")
        self.assertEqual(service.get()["lasers"], "dark")

        controller = self.tcp()
        replies = controller.makefile("rb")
        for piece in b"LOAD B", b" NIGHT\rseek 1:00\r\n", b"\nlevel lights 200%\nbow\narm\n":
            controller.send(piece)
            time.sleep(0.05)
        for wanted in (b"OK stopped 0.000 dark b night.show\r\n", b"OK paused 60.000 dark",
                       b"ERROR '200%", b"ERROR there is no command 'bow'", b"OK paused 60.000 armed"):
            self.assertEqual(replies.readline()[:len(wanted)], wanted)
        sender = self.udp()
        sender.send(b"play a")
        self.assertRegex(sender.recv(999), rb"OK playing [\d.]+ armed a.show")
        self.plays("a")
        sender.send(b"BLACKOUT 1 now")
        self.assertIn(b" dark ", sender.recv(999))

    def test_a_dmx_slot_is_a_trigger_when_it_changes(self):
        service = self.serve("dmx:\n    in: sacn:listen=127.0.0.1:%d\n    triggers:\n"
                             "    - {slot: 7/2, do: play a}\n    - {slot: 7/1, level: 10-19, do: pause}")
        desk = self.udp()
        for sequence, levels in enumerate(([0, 255], [5, 255], [0, 0], [0, 200], [20, 255], [15, 255])):
            desk.send(send.sacn(bytes(levels), sequence, universe=7))
        service.wait(state="paused", show="a.show")
        self.assertEqual([e["text"] for e in service.get("log")["entries"] if "DMX" in e["text"]],
                         ["play a, from DMX 7/2", "pause, from DMX 7/1"])

    def test_other_origins_and_names_and_large_requests_are_refused(self):
        service = self.serve()
        own = f"127.0.0.1:{service.port}"
        for headers in ({"Origin": "http://example.org"}, {"Origin": "null"},
                        {"Origin": "http://127.0.0.1:1"}, {"Sec_Fetch_Site": "cross-site"},
                        {"Host": "example.org", "Origin": "http://example.org"},
                        {"Host": "127.0.0.1.example.org"}):
            self.assertEqual(service.request("POST", "/api/v1/arm", **headers)[0], 403, headers)
            self.assertEqual(service.request("GET", "/api/v1/status", **headers)[0], 403, headers)
        for method, path, body, status in (("GET", "/api/v1/arm", None,
                                            405), ("OPTIONS", "/api/v1/arm", None,
                                                   405), ("POST", "/api/v1/arm", " " * 5000 + "{}",
                                                          413), ("POST", "/api/v1/arm", "{", 400),
                                           ("POST", "/api/v1/arm", iter([b" " * 3000] * 3),
                                            413), ("GET", "/../venue", None,
                                                   404), ("POST", "/api/v1/load", '{"shwo": "a"}',
                                                          400), ("POST", "/api/v1/load", "[]", 400),
                                           ("POST", "/api/v1/load", '{"show": "a\\u0000"}',
                                            400), ("GET", "/?" + "a" * 20000, None, 414)):
            self.assertEqual(service.request(method, path, body)[0], status, (path[:20], body))
        self.assertEqual(service.get()["lasers"], "dark")
        self.assertEqual(service.request("POST", "/api/v1/arm", Origin=f"http://{own}")[0], 200)
        self.assertEqual(
            json.loads(service.request("POST", "/api/v1/blackout", "{")[1])["lasers"], "dark")

    def test_a_token_guards_all_but_the_page(self):
        self.refuses(["serve", "--shows", "shows", "--listen", "192.0.2.1:8480"], "token", status=2)
        self.write("short", "secret\n")
        self.refuses(["serve", "--shows", "shows", "--token-file", "short"], "short", "16")
        service = self.serve("hosts: [lagoon.example.org] # %d", token=TOKEN)
        for given in None, "Bearer ", f"Bearer {TOKEN}0", f"Bearer {TOKEN[:-1]}", TOKEN:
            for method, path in ("POST", "/api/v1/arm"), ("GET", "/metrics"), ("GET", "/api/v1/events"):
                self.assertEqual(service.request(method, path, Authorization=given)[0], 401)
        self.assertEqual(service.request("GET", "/", Authorization=None)[0], 200)
        self.assertEqual(service.request("GET", "/metrics", Host="Lagoon.example.org:80")[0], 200)
        ctl = "ctl", "--connect", f"127.0.0.1:{service.port}"
        self.assertIn("--token-file", self.showlock(*ctl, status=1).stderr)
        self.assertIn("lasers dark", self.showlock(*ctl, "--token-file", "token.txt").stdout)
        self.assertNotIn(TOKEN[:-1], service.said())

    def test_events_and_metrics_keep_names_as_text(self):
        lab.need("curl")
        service = self.serve()
        stream = self.start("curl", "-sN", "--noproxy", "*", "-m", 60, f"{service.url}/api/v1/events")
        self.assertEqual(stream.stdout.readline(), "event: status\n")
        service.post("load", 404, show="x\nevent: forged\x1b[2J")
        service.post("play", show="b night")
        lines = []
        while not lines or '"playing"' not in lines[-1]:
            lines.append(stream.stdout.readline())
        self.assertIn("event: log\n", lines)
        self.assertFalse([line for line in lines + service.said().splitlines()
                          if line.startswith("event: f") or "\x1b" in line])
        self.plays("b")
        samples = {sample.name: sample for family in text_string_to_metric_families(
            service.request("GET", "/metrics")[1].decode()) for sample in family.samples}
        self.assertEqual(samples["showlock_info"].labels["title"], '<b>"x\\ {1}')
        self.assertEqual(samples["showlock_playing"].value, 1)
        self.assertGreater(samples["showlock_output_packets_total"].value, 3)

    def test_the_openapi_file_tells_the_truth(self):
        service = Service(self, "--out", f"sacn:{self.desk.to}",
                          venue="schedule: [{play: a, at: '0:00', until: '24:00', loop: on}]\n"
                                f"record: ['sacn:listen=127.0.0.1:{lab.free_port()}']")
        self.service, api = service, service.get("openapi.json")
        values = {"show": "a", "to": 1, "on": True, "master": "sound", "value": 1, "track": "ring"}

        def schema_of(part):
            if "$ref" in part:
                part = api["components"]["responses"][part["$ref"].split("/")[-1]]
            return {**part["content"]["application/json"]["schema"], "components": api["components"]}
        verbs = set()
        for path, methods in api["paths"].items():
            name = path.split("/")[-1]
            for method, about in methods.items() if name not in ("events", "metrics") else ():
                needed = schema_of(about["requestBody"]).get("required",
                                                             []) if "requestBody" in about else []
                reply = service.ask(method.upper(), name, json.dumps({k: values[k] for k in needed}))
                schema = schema_of(about["responses"]["200"])
                jsonschema.validate(reply, schema)
                verbs.add(name)
        self.assertEqual(set(service.get()), set(api["components"]["schemas"]["Status"]["properties"]))
        self.assertEqual(set(service.get()["zones"][0]),
                         set(api["components"]["schemas"]["Zone"]["properties"]))
        listed = self.showlock("help", "ctl").stdout.split("Commands:")[1].split("Options:")[0]
        self.assertLessEqual({line.split()[0] for line in listed.splitlines() if line[2:3].isalpha()},
                             verbs)


harness.main()
