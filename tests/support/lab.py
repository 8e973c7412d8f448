"""Stand-ins for hardware: a private network, a sound server, a display, a UDP receiver."""
import contextlib
import itertools
import os
import pathlib
import random
import re
import shutil
import socket
import subprocess
import threading
import time
import unittest

import numpy

from support import wire
from support.harness import ROOT, SHOWLOCK, wait_for

NPM = ROOT / "tests" / "npm"
NUMBERS = itertools.count()
BUILT = pathlib.Path(SHOWLOCK).parent / "tests"


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            raise unittest.SkipTest(f"{program} is not installed")


def need_npm():
    need("node")
    if not (NPM / "node_modules").exists():
        raise unittest.SkipTest("the npm packages are not installed")


@contextlib.contextmanager
def preloaded(case, library):
    """What the case starts meanwhile has that library of the tests' in front of the system's."""
    clean = dict(case.env)
    case.env.update(LD_PRELOAD=str(BUILT / library), ASAN_OPTIONS="verify_asan_link_order=0:exitcode=99")
    yield
    case.env = clean


class Network:
    """Two namespaces joined by a veth pair: `stage` is 192.0.2.1 and `house` is 192.0.2.2."""

    def __init__(self, case):
        need("ip")
        names = [f"showlock-{os.getpid()}-{next(NUMBERS)}" for _ in range(2)]
        for name in names:
            if case.call("ip", "netns", "add", name, status=None).returncode:
                raise unittest.SkipTest("network namespaces are not permitted")
            case.addCleanup(case.call, "ip", "netns", "del", name)
        self.case, self.names = case, names
        self.stage, self.house = (["ip", "netns", "exec", name] for name in names)
        self.plug()

    def plug(self):
        self.case.call("ip", "link", "add", "wire", "netns", self.names[0], "type", "veth",
                       "peer", "wire", "netns", self.names[1])
        for host, name in enumerate(self.names, 1):
            for words in (f"address add 192.0.2.{host}/24 brd + dev wire", "link set wire up",
                          f"address add 2001:db8::{host}/64 dev wire nodad", "link set lo up"):
                self.case.call("ip", "-n", name, *words.split())

    def capture(self, name):
        need("dumpcap")
        path = self.case.folder / name
        with open(path, "wb") as file:
            process = self.case.start(*self.house, "dumpcap", "-q", "-i", "wire", "-B", "64",
                                      "-a", "duration:100", "-w", "-", stdout=file)
        wait_for(lambda: path.stat().st_size, "the capture to start")
        time.sleep(0.5)

        def stop():
            time.sleep(0.5)
            process.terminate()
            process.wait()
            self.case.call("editcap", "-F", "nsecpcap", path, f"{path}.pcap")
            return list(wire.read_pcap(f"{path}.pcap", 0))
        return stop


class Ola:
    """olad in the house, with only its "e131" or its "artnet" plug-in."""

    def __init__(self, case, net, plugin):
        need("olad", "ola_patch", "ola_recorder")
        self.case, self.house = case, net.house
        config = case.folder / f"ola-{plugin}"
        config.mkdir()
        case.folder.chmod(0o755)
        for library in pathlib.Path("/usr/lib").glob("**/libola*.so*"):
            name = re.match(r"libola(\w*)", library.name)[1]
            (config / f"ola-{name}.conf").write_text("enabled = false\n")
        for name in "usbserial", "e131", "artnet":
            (config / f"ola-{name}.conf").write_text(
                f"enabled = {str(name == plugin).lower()}\nip = 192.0.2.2\n")
        for path in config, *config.iterdir():
            shutil.chown(path, "olad")
        case.start(*net.house, "timeout", 100, "setpriv", "--reuid=olad", "olad", "-c", config,
                   "--no-http", "--no-register-with-dns-sd", stderr=subprocess.DEVNULL)
        self.device = wait_for(lambda: re.search(
            r"Device (\d+): (E1.31|ArtNet)", case.call(*net.house, "ola_dev_info", status=None).stdout),
            "olad")[1]

    def patch(self, universe, *words):
        self.case.call(*self.house, "ola_patch", "-d", self.device, "-p", 0, "-u", universe, *words)

    def record(self, universe):
        self.patch(universe, "-i")
        process = self.case.start(*self.house, "ola_recorder", "-r", "ola.txt", "-u", universe)

        def stop():
            time.sleep(0.3)
            process.send_signal(2)
            process.wait()
            return [bytes(map(int, line.split()[1].split(",")))
                    for line in (self.case.folder / "ola.txt").read_text().splitlines()[1::2]]
        return stop

    def play(self, universe, frames, millis):
        self.case.write("ola.show", "OLA Show\n" + f"{millis}\n".join(
            f"{universe} {','.join(map(str, frame))}\n" for frame in frames))
        self.case.call(*self.house, "ola_recorder", "-p", "ola.show")


class Recorder:
    """`showlock record` into got.show, once it is listening."""

    def __init__(self, case, *words, before=()):
        self.case, self.log = case, case.folder / "recorder.log"
        with open(self.log, "w") as file:
            self.process = case.start(*before, SHOWLOCK, "record", "-o", "got.show", *words, stderr=file)
        self.wait_to_say("got.show")

    def wait_to_say(self, phrase):
        wait_for(lambda: phrase in self.log.read_text(), f"the recorder to say '{phrase}'")

    def finish(self, status=0):
        report = self.process.communicate(timeout=self.case.patience)[0]
        self.case.assertEqual(self.process.returncode, status, self.log.read_text())
        return report + self.log.read_text()

    def stop(self, status=0):
        time.sleep(0.3)
        self.process.send_signal(2)
        return self.finish(status)


def free_port():
    """For UDP or TCP. It lies below the range that the kernel hands out, so it stays free."""
    for port in random.sample(range(20000, 32000), 100):
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            with contextlib.suppress(OSError):
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
                return port
    raise AssertionError("no port is free")


class SoundServer:
    """PulseAudio with a null sink, which PortAudio reaches as the ALSA device 'pulse'."""

    def __init__(self, case, channels):
        need("pulseaudio", "parec")
        self.case, self.channels = case, channels
        self.layout = ",".join(["front-left", "front-right", "rear-left", "rear-right",
                                "front-center", "lfe"][:channels])
        case.env.update(HOME=str(case.folder), XDG_RUNTIME_DIR=str(case.folder))
        self.start()

    def start(self):
        self.process = self.case.start(
            "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no",
            "-L", f"module-native-protocol-unix socket={self.case.folder}/sound auth-anonymous=1",
            "-L", f"module-null-sink sink_name=card format=s32le rate=48000 norewinds=1 "
                  f"channels={self.channels} channel_map={self.layout}",
            stderr=subprocess.DEVNULL)
        wait_for(lambda: self.case.call("pactl", "info", status=None).returncode == 0,
                 "the sound server")

    def record(self):
        path = self.case.folder / "recorded.raw"
        with open(path, "wb") as file:
            process = self.case.start(
                "parec", "-d", "card.monitor", "--format=s32le", "--rate=48000",
                "--latency-msec=20", f"--channels={self.channels}",
                f"--channel-map={self.layout}", stdout=file)
        wait_for(lambda: path.stat().st_size, "the recording to start")

        def stop():
            time.sleep(0.3)
            process.terminate()
            process.wait()
            data = numpy.fromfile(path, "<i4")
            return data[:len(data) - len(data) % self.channels].reshape(-1, self.channels)
        return stop


class Cards:
    """hw: cards for what the case starts while it is `preloaded` with libalsa_cards.so. The default
    card is number 0."""

    def __init__(self, case):
        self.folder = case.folder
        config = case.write("alsa.conf", f"""
            pcm_type.test_card.lib "{BUILT / "libalsa_cards.so"}"
            pcm.default {{ type test_card card 0 }}
            pcm.hw {{ @args [CARD DEV] @args.CARD.type integer @args.DEV.type integer
                      type test_card card $CARD }}
            pcm.plughw {{ @args [CARD DEV] @args.CARD.type integer @args.DEV.type integer
                          type plug slave.pcm {{ type test_card card $CARD }} }}""")
        case.env.update(ALSA_CONFIG_PATH=str(config), TEST_CARDS=str(case.folder),
                        JACK_NO_START_SERVER="1")

    def plug(self, number, model, socket, channels=6, flaw=""):
        (self.folder / f"{socket}.raw").write_bytes(b"")
        (self.folder / "new").write_text(f"{model} {socket} {channels} {flaw}\n")
        (self.folder / "new").rename(self.folder / f"card{number}")

    def unplug(self, *numbers):
        for number in numbers:
            (self.folder / f"card{number}").unlink()

    def played(self, socket, channels=6):
        """All that the card in that socket was given since it was plugged in."""
        data = numpy.fromfile(self.folder / f"{socket}.raw", "<i4")
        return data[:len(data) - len(data) % channels].reshape(-1, channels)


class Receiver:
    """Collects datagrams on a loopback port, and labels them with `port`."""

    def __init__(self, case, port, own_port=0):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        self.socket.bind(("127.0.0.1", own_port))
        self.socket.settimeout(0.2)
        self.to = f"to=127.0.0.1:{self.socket.getsockname()[1]}"
        self.packets, self.port, self.closing = [], port, None
        self.thread = threading.Thread(target=self.collect)
        self.thread.start()
        case.addCleanup(self.stop)

    def collect(self):
        while not self.closing or time.monotonic() < self.closing:
            try:
                data = self.socket.recv(2048)
                self.packets.append(wire.Packet(time.time_ns(), "127.0.0.1", self.port, data))
            except TimeoutError:
                if self.closing:
                    break
        self.socket.close()

    def is_lit(self):
        """Whether a projector's latest messages have any light."""
        return any(m.points["rgb"].any() for m in wire.idn(self.packets[-20:]))

    def wait_for_darkness(self):
        """Dark messages have to keep coming: silence would prove nothing."""
        self.packets.clear()
        wait_for(lambda: len(self.packets) > 20 and not self.is_lit(), "darkness", 10)

    def stop(self):
        """Takes what is still on its way, for up to 2 s."""
        self.closing = time.monotonic() + 2
        self.thread.join()
        return self.packets


class Link:
    """A way to a TCP port on which everything can be held up, as on a wireless network."""

    def __init__(self, case, port):
        self.up, self.target = threading.Event(), ("127.0.0.1", port)
        self.up.set()
        self.server = socket.create_server(("127.0.0.1", 0))
        self.port = self.server.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        case.addCleanup(self.server.close)
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self.server.accept()[0], socket.socket()
                if far.connect_ex(self.target):
                    near.close()
                    continue
                for ends in (near, far), (far, near):
                    threading.Thread(target=self.carry, args=ends, daemon=True).start()

    def carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                self.up.wait(60)
                sink.sendall(data)
            self.up.wait(60)
            time.sleep(0.5)  # the service may still act on what it has got
            sink.shutdown(socket.SHUT_WR)


def start_display(case, size="1400x900"):
    need("Xvfb", "xdotool", "import")
    server = case.start("Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten",
                        "tcp", "-noreset", stderr=subprocess.DEVNULL)
    case.env["DISPLAY"] = ":" + server.stdout.readline().strip()
    return server


def read_picture(case, name):
    """A PNG as rows of RGB, decoded by ImageMagick."""
    need("convert")
    case.call("convert", name, "-depth", "8", "picture.ppm")
    _, size, _, pixels = (case.folder / "picture.ppm").read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    return numpy.frombuffer(pixels, "u1").reshape(height, width, 3).astype(int)


def complaints(case, capture):
    """The packets that tshark finds fault with, and the protocols that it decoded."""
    need("tshark")
    lines = case.call("tshark", "-r", capture, "--enable-heuristic", "acn", "-Y",
                      "(udp or vlan or ieee1722 or mrp-msrp or mrp-mvrp) and not icmp",
                      "-T", "fields", "-e", "frame.protocols",
                      "-e", "_ws.expert.message", "-e", "_ws.col.Info").stdout.splitlines()
    rows = [line.split("\t") for line in lines]
    faulty = [row for row in rows if row[1] or "alformed" in row[2] or "no valid" in row[2]
              or "match" in row[2]]
    return faulty, {name for row in rows for name in row[0].split(":")}
