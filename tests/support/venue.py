"""A running `showlock serve` on loopback, and small shows for it."""
import http.client
import json
import os
import signal

from support import lab, media
from support.harness import SHOWLOCK, wait_for


def counting_show(case, name, seconds, more="", tracks=""):
    """shows/NAME.show: the frame number in universe 1 at 40 Hz, and its name's first byte in slot 4."""
    frames = media.counting(round(seconds * 40))
    frames[:, 3] = name.encode()[0]
    case.write("lights.fseq", media.fseq(frames, 25))
    case.write("ring.ild", media.ild(media.circle(200)))
    case.write("source.yaml", f"tracks:\n- {{name: lights, file: lights.fseq}}\n{tracks}\n{more}\n")
    (case.folder / "shows").mkdir(exist_ok=True)
    case.showlock("build", "source.yaml", "-o", f"shows/{name}.show")


RING = "- {name: ring, file: ring.ild, loop: true}"


SAFE = """safe:
- {universe: 20, channels: 1-2, level: 0}
- {universe: 20, channels: 3, level: 128, when: [stop, lost]}
"""
SHUT, PAUSED, OPEN = (0, 0, 128), (0, 0, 255), (255, 255, 255)


def wet_show(case, name, seconds, tracks=""):
    """A counting show that also opens three valves and a lamp in universe 20."""
    case.write("valves.csv",
               "time,universe,slot,value\n" + "".join(f"0,20,{slot},255\n" for slot in range(1, 5)))
    counting_show(case, name, seconds, tracks=f"- {{name: valves, file: valves.csv}}\n{tracks}")


def valves(packets):
    """The levels of those valves in each sACN, Art-Net or IDN DMX packet that has them."""
    found = []
    for data in (packet.data for packet in list(packets)):
        if data[4:13] == b"ASC-E1.17" and data[21] == 4 and data[114] == 20:
            found.append(tuple(data[126:129]))
        elif data[:10] == b"Art-Net\0\0\x50" and data[14] == 20:
            found.append(tuple(data[18:21]))
        elif data[0] == 0x40 and data[7:8] == b"\x18":
            found.append(tuple(data[16 + (4 + 4 * data[12] if data[6] & 0x40 else 0):][:3]))
    return found


def frame_of(packet):
    """The show's letter and the frame number that an sACN packet carries."""
    return chr(packet.levels[3]), int.from_bytes(packet.levels[1:3], "big")


class Service:
    def __init__(self, case, *words, venue=None, token=None, name=None):
        """Each of several at once needs a `name`."""
        self.case, self.port, self.token = case, lab.free_port(), token
        self.log = case.folder / f"{name or 'serve'}.log"
        words += ("--state", f"{name}.state") if name else ()
        self.words = ["serve", "--shows", "shows", "--listen", f"127.0.0.1:{self.port}", *words]
        self.url = f"http://127.0.0.1:{self.port}"
        if venue is not None:
            self.words += ["--venue", case.write(f"{name or 'venue'}.yaml", venue)]
        if token:
            self.words += ["--token-file", case.write("token.txt", token + "\n")]
        self.start()

    def start(self):
        with open(self.log, "w") as file:
            self.process = self.case.start("timeout", "--foreground", "-s", "KILL", 200, "setpriv",
                                           "--pdeathsig", "KILL", SHOWLOCK, *self.words, stderr=file)
        wait_for(lambda: "the panel is at" in self.said() or self.process.poll() is not None, "serve")
        self.case.assertIsNone(self.process.poll(), self.said())
        with open(f"/proc/{self.process.pid}/task/{self.process.pid}/children") as file:
            self.pid = int(file.read())

    def said(self):
        return self.log.read_text()

    def wait_to_say(self, phrase, times=1):
        wait_for(lambda: self.said().count(phrase) >= times, f"serve to say '{phrase}'")

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)
        self.process.wait()

    def stop(self):
        self.process.terminate()
        self.case.assertEqual(self.process.wait(30), 0, self.said())

    def request(self, method, path, body=None, **headers):
        """The status and the body."""
        if self.token:
            headers.setdefault("Authorization", f"Bearer {self.token}")
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items() if v})
        response = connection.getresponse()
        content = response.read()
        connection.close()
        return response.status, content

    def ask(self, method, name, body=None, status=200):
        got, content = self.request(method, f"/api/v1/{name}", body)
        self.case.assertEqual(got, status, content)
        return json.loads(content)

    def get(self, name="status"):
        return self.ask("GET", name)

    def post(self, name, status=200, **values):
        return self.ask("POST", name, json.dumps(values), status)

    def wait(self, **wanted):
        def matches():
            status = self.get()
            return all(status[key] == value for key, value in wanted.items()) and status
        return wait_for(matches, wanted)

    def wait_in(self, zone, **wanted):
        def matches():
            status = next(each for each in self.get()["zones"] if each["name"] == zone)
            return all(status[key] == value for key, value in wanted.items()) and status
        return wait_for(matches, (zone, wanted))

    def metric(self, name):
        lines = self.request("GET", "/metrics")[1].decode().splitlines()
        return next(float(line.split()[-1]) for line in lines if line.startswith(f"showlock_{name} "))
