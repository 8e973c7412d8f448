"""For tools/soak.sh: soak.py PROGRAM TEST-CARDS-LIBRARY MINUTES SEED."""
import collections
import http.client
import itertools
import json
import math
import os
import pathlib
import random
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any, Callable

FRAME = 1200  # samples
LENGTHS = {"a": 60, "b": 7}  # seconds
SETTLING = 0.3
LONGEST_FADE = 0.6
SHARED = 20  # the universe in which each zone has one channel
ZONES: list[dict[str, Any]] = [{}, {"priority": 9}, {"trigger": "restart"}, {"trigger": "queue"},
                               {"idle": "b4"}, {"at_end": "zero"}, {}, {}]
FADING = 1, 2, 4, 5, 6
SPARE_OUTPUTS = ["audio:device=Card,buffer=0.2", "artnet:to=127.0.0.1:9", "otp:to=127.0.0.1:9",
                 "sacn:iface=absent0"]


class Wire:
    """Checks each packet as it comes, and remembers the last frames and the last light."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.packets: collections.Counter[str] = collections.Counter()
        self.sequences: dict[str, int] = {}
        self.frames = [("", 0)] * len(ZONES)
        self.fades_until = [0.0] * len(ZONES)
        self.shared = b""
        self.has_ended = False
        self.lit_at = self.laser_at = self.longest_gap = 0.0
        self.ports = [self.listen(take) for take in (self.take_sacn, self.take_idn)]

    def listen(self, take: Callable[[bytes], None]) -> int:
        receiver = socket.socket(type=socket.SOCK_DGRAM)
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        receiver.bind(("127.0.0.1", 0))

        def run() -> None:
            while data := receiver.recv(2048):
                take(data)
        threading.Thread(target=run, daemon=True).start()
        return int(receiver.getsockname()[1])

    def count(self, kind: str, sequence: int, modulus: int) -> None:
        if sequence != (self.sequences.get(kind, sequence - 1) + 1) % modulus:
            self.faults.append(f"{kind}: sequence {sequence} after {self.sequences[kind]}")
        self.sequences[kind] = sequence
        self.packets[kind] += 1

    def take_sacn(self, data: bytes) -> None:
        universe, levels = data[114], data[126:]
        self.count(f"sACN {universe}", data[111], 1 << 8)
        self.has_ended |= bool(data[112] & 0x40)
        if universe == SHARED:
            self.shared = levels
            return
        show, frame = self.frames[universe - 1] = chr(levels[0]), int.from_bytes(levels[1:3], "big")
        is_right = frame < 40 * LENGTHS.get(show, 0) and levels[3] == frame * 7 % 256
        if not is_right and any(levels) and time.monotonic() > self.fades_until[universe - 1]:
            self.faults.append(f"sACN {universe}: levels that no show has: {levels.hex()}")

    def take_idn(self, data: bytes) -> None:
        self.count("IDN", int.from_bytes(data[2:4], "big"), 1 << 16)
        now = time.monotonic()
        self.longest_gap = max(self.longest_gap, now - (self.laser_at or now))
        self.laser_at = now
        if len(data) > 16 and data[7] == 1:
            points = data[16 + (4 + 4 * data[12] if data[6] & 0x40 else 0):]
            if any(points[4::8]):
                self.lit_at = time.monotonic()


def make_shows(program: str) -> None:
    pathlib.Path("shows").mkdir()
    pathlib.Path("ring.ild").write_bytes(
        struct.pack(">4s3xB16xH6x", b"ILDA", 5, 300) + b"".join(
            struct.pack(">hh4B", int(9000 * math.sin(n / 47.7)), int(9000 *
                                                                     math.cos(n / 47.7)), 0, 0, 0, 255)
            for n in range(300)))
    for (name, seconds), zone in itertools.product(LENGTHS.items(), range(len(ZONES))):
        pathlib.Path("lights.txt").write_text("OLA Show\n" + "25\n".join(
            f"{zone + 1} {ord(name)},{n >> 8},{n & 255},{n * 7 % 256}\n" for n in range(40 * seconds)))
        pathlib.Path("own.csv").write_text(
            f"time,universe,slot,value\n0,{SHARED},{zone + 1},{ord(name)}\n")
        laser = "{file: ring.ild, loop: true}" if zone == 0 else ""
        pathlib.Path("s.yaml").write_text(
            f"duration: {seconds}\ntracks: [{{file: lights.txt}}, {{file: own.csv}}, {laser}]")
        subprocess.run([program, "build", "s.yaml", "-o", f"shows/{name}{zone}.show"], check=True,
                       stdout=subprocess.DEVNULL)


def use_test_cards(library: str) -> dict[str, str]:
    """The environment in which the file card0 is a sound card."""
    pathlib.Path("alsa.conf").write_text(f"""
        pcm_type.test_card.lib "{library}"
        pcm.hw {{ @args [CARD DEV] @args.CARD.type integer @args.DEV.type integer
                  type test_card card $CARD }}""")
    return {**os.environ, "ALSA_CONFIG_PATH": os.path.abspath("alsa.conf"), "TEST_CARDS": os.getcwd(),
            "LD_PRELOAD": library, "JACK_NO_START_SERVER": "1"}


def write_venue(spare_outputs: list[str]) -> None:
    pathlib.Path("venue.yaml").write_text(json.dumps(
        {"outputs": spare_outputs, "zones": {f"z{n}": rules for n, rules in enumerate(ZONES)}}))


def disturb(port: int, chance: random.Random) -> str:
    """Changes a file, the venue or a card, and says which."""
    kind = chance.choice(["copies", "reloads", "replugs"])
    card, name = pathlib.Path("card0"), f"{chance.choice(list(LENGTHS))}{chance.randrange(len(ZONES))}"
    if kind == "copies" and chance.random() < 0.25:
        pathlib.Path("shows/spare.show").unlink(missing_ok=True)
    elif kind == "copies":
        shutil.copy(f"shows/{name}.show", "new")
        os.rename("new", f"shows/{chance.choice([name, 'spare'])}.show")
    elif kind == "reloads":
        write_venue([output for output in SPARE_OUTPUTS if chance.random() < 0.8])
        ask(port, "reload", {})
    elif card.exists():
        card.unlink()
    else:
        pathlib.Path("front.raw").write_bytes(b"")
        card.write_text(f"Card front 2 {chance.choice(['', '', 'hangs', 'aborts'])}\n")
    return kind


def ask(port: int, name: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
    connection.request("GET" if body is None else "POST", f"/api/v1/{name}", json.dumps(body or {}))
    reply: dict[str, Any] = json.load(connection.getresponse())
    connection.close()
    return reply


def give_order(port: int, wire: Wire, chance: random.Random) -> None:
    zone = chance.randrange(len(ZONES))
    show = f"{chance.choice(list(LENGTHS))}{zone}"
    fade = {"fade": round(chance.uniform(0.05, LONGEST_FADE), 3)} if zone in FADING else {}
    orders: list[tuple[str, dict[str, Any]]] = [
        ("play", {"show": show}), ("play", {"show": show, **fade}), ("play", {}), ("play", {}),
        ("load", {"show": show}), ("pause", {}), ("stop", {}), ("stop", fade), ("auto", {}),
        ("seek", {"to": round(chance.uniform(0, 7), 4)}),
        ("seek", {"to": f"{chance.uniform(-30, 30):+.3f}"}), ("loop", {"on": chance.random() < 0.7})]
    verb, body = chance.choice(orders)
    if chance.random() < 0.15:
        ask(port, chance.choices(["arm", "blackout", "reload", "reset", "all-stop"],
                                 [6, 3, 3, 6, 0.3])[0], {})
        return
    if "fade" in body:
        wire.fades_until[zone] = time.monotonic() + LONGEST_FADE + 1
    ask(port, verb, {"zone": f"z{zone}", **body})


def agrees(wire: Wire, number: int, zone: dict[str, Any]) -> bool:
    if zone["state"] == "stopped":
        return True
    (show, frame), letter = wire.frames[number], zone["show"][0]
    return bool(show == letter and wire.shared[number:number + 1] == letter.encode() and
                abs(frame - zone["position"] // FRAME) <= (4 if zone["state"] == "playing" else 0))


def check(port: int, wire: Wire) -> None:
    """Once an order has settled, the wire agrees with the status. A busy machine gets 3 s."""
    for _ in range(10):
        since = time.monotonic()
        time.sleep(SETTLING)
        status = ask(port, "status")
        wrong = [zone for number, zone in enumerate(status["zones"]) if not agrees(wire, number, zone)]
        ask(port, "view")
        shines = status["state"] == "playing" and status["lasers"] == "armed"
        if not wrong and (wire.lit_at > since + SETTLING / 2) == shines:
            return
    wire.faults.append(f"the wire has {wire.frames} and {wire.shared!r}, last lit "
                       f"{since - wire.lit_at:.1f} s before; lasers are {status['lasers']}; {wrong}")


def footprint(port: int, pid: int) -> tuple[float, int]:
    """With the same outputs, files and card each time."""
    pathlib.Path("shows/spare.show").unlink(missing_ok=True)
    pathlib.Path("card0").write_text("Card front 2\n")
    write_venue(SPARE_OUTPUTS)
    for order in "reload", "reset":
        ask(port, order, {})
    for zone in range(len(ZONES)):
        ask(port, "load", {"show": f"a{zone}", "zone": f"z{zone}"})
    time.sleep(6)
    pages = int(pathlib.Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(os.listdir(f"/proc/{pid}/fd"))


def soak(port: int, pid: int, wire: Wire, seconds: float, chance: random.Random) -> None:
    done: collections.Counter[str] = collections.Counter()
    marks = []
    for share in 0.25, 0.75:  # the first quarter fills the caches
        end = time.monotonic() + share * seconds
        while time.monotonic() < end:
            for _ in range(chance.choice([1, 1, 2, 8])):
                give_order(port, wire, chance)
                done["commands"] += 1
            if chance.random() < 0.5:
                done[disturb(port, chance)] += 1
            check(port, wire)
        marks.append(footprint(port, pid))
    (memory, descriptors), (memory_after, descriptors_after) = marks
    print(f"{dict(done)}; {wire.packets.total()} packets; "
          f"the longest gap in the laser's stream was {1000 * wire.longest_gap:.0f} ms\n"
          f"memory {memory:.1f} MB, then {memory_after:.1f} MB; "
          f"{descriptors} descriptors, then {descriptors_after}")
    if memory_after > memory + 4 or descriptors_after > descriptors:
        wire.faults.append("it grows")
    if wire.has_ended:
        wire.faults.append("the sACN stream was ended")


def main(program: str, cards: str, minutes: float, seed: int) -> None:
    make_shows(program)
    wire = Wire()
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    write_venue(SPARE_OUTPUTS)
    words = ["timeout", "--foreground", str(60 * minutes + 90), program, "serve", "--shows", "shows",
             "--venue", "venue.yaml", "--arm-delay", "0", "--listen", f"127.0.0.1:{port}",
             "--out", f"sacn:to=127.0.0.1:{wire.ports[0]},discovery=off",
             "--out", f"idn:to=127.0.0.1:{wire.ports[1]},watch=off"]
    with open("log", "w") as log, subprocess.Popen(words, stderr=log,
                                                   env=use_test_cards(cards)) as service:
        try:
            while service.poll() is None and "the panel is at" not in pathlib.Path("log").read_text():
                time.sleep(0.1)
            pid = int(pathlib.Path(f"/proc/{service.pid}/task/{service.pid}/children").read_text())
            soak(port, pid, wire, 60 * minutes, random.Random(seed))
        finally:
            service.terminate()
    if service.returncode:
        wire.faults.append(f"it ended with status {service.returncode}")
    sys.exit("\n".join(wire.faults[:20]) or None)


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
