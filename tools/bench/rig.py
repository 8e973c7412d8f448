"""Two network namespaces with a wire between them, and ways to run and watch programs there."""
import collections
import contextlib
import dataclasses
import json
import os
import pathlib
import subprocess
import tempfile
import time
from typing import Any, Iterator

ROOT = pathlib.Path(__file__).resolve().parents[2]
SHOWLOCK, PROBE = ROOT / "build" / "showlock", ROOT / "build" / "probe"
HOUSE = "192.0.2.2"
SINK = "192.0.2.3"  # frames for it cross the wire and are dropped, so that no receiver's work is counted
LONGEST_RUN = 600


@dataclasses.dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


@dataclasses.dataclass
class Heard:
    counts: dict[str, int] = dataclasses.field(default_factory=dict)
    packets: dict[str, list[tuple[int, int]]] = dataclasses.field(
        default_factory=lambda: collections.defaultdict(list))  # by kind: the stamp, and a value


@dataclasses.dataclass
class Played:
    start: int  # in nanoseconds
    cost: Cost
    outputs: list[dict[str, Any]]

    def total(self, key: str) -> int:
        return sum(int(output[key]) for output in self.outputs)


class Rig:
    def __init__(self, stack: contextlib.ExitStack, seconds: int) -> None:
        self.seconds = seconds
        self.folder = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
        self.folder.chmod(0o755)
        os.chdir(self.folder)
        os.environ.update(PULSE_SERVER=f"unix:{self.folder}/sound", HOME=str(self.folder),
                          XDG_RUNTIME_DIR=str(self.folder))
        for name in "DISPLAY", "WAYLAND_DISPLAY":
            os.environ.pop(name, None)
        names = [f"showlock-{os.getpid()}-{side}" for side in ("stage", "house")]
        self.stage, self.house = (["ip", "netns", "exec", name] for name in names)
        for name in names:
            self.run("ip", "netns", "add", name)
            stack.callback(self.run, "ip", "netns", "del", name)
        self.run(*f"ip link add wire netns {names[0]} type veth peer wire netns {names[1]}".split())
        for host, name in enumerate(names, 1):
            for words in (f"address add 192.0.2.{host}/24 brd + dev wire", "link set wire up",
                          "link set lo up", "route add default dev wire"):
                self.run("ip", "-n", name, *words.split())
        self.run(*self.stage, *f"ip neighbour add {SINK} lladdr 02:00:00:00:00:03 dev wire".split())
        # Left on, veth would pass a batch across in one piece, as no real wire can.
        self.run(*self.stage, "ethtool", "-K", "wire", "tx-udp-segmentation", "off")

    def run(self, *words: object) -> Cost:
        """Runs a program to its end. What it prints is left in the file `said`."""
        with open("said", "w") as said:
            begun = time.monotonic()
            # A child's own peak of memory would start from ours, so `time` takes it.
            process = subprocess.Popen(["time", "-f", "%M", "-o", "peak", "timeout", str(LONGEST_RUN),
                                        *map(str, words)],
                                       stdout=said, stderr=said, stdin=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise RuntimeError(f"{' '.join(map(str, words))}\n{pathlib.Path('said').read_text()}")
        return Cost(time.monotonic() - begun, usage.ru_utime + usage.ru_stime,
                    int(pathlib.Path("peak").read_text()) / 1024)

    @contextlib.contextmanager
    def beside(self, *words: object) -> Iterator[int]:
        """Runs a program meanwhile, and gives its process ID."""
        with open("said-beside", "w") as said:
            process = subprocess.Popen(["timeout", str(LONGEST_RUN), *map(str, words)], stdout=said,
                                       stderr=said, stdin=subprocess.DEVNULL)
        try:
            children = pathlib.Path(f"/proc/{process.pid}/task/{process.pid}/children")
            while not children.read_text() and process.poll() is None:
                time.sleep(0.001)
            yield int(children.read_text())
        finally:
            process.terminate()
            process.wait()

    @contextlib.contextmanager
    def sound_card(self, channels: int) -> Iterator[None]:
        """Meanwhile the device `pulse` plays into nothing."""
        layout = ",".join(f"aux{n}" for n in range(channels))
        with self.beside(
                "pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "-L",
                f"module-native-protocol-unix socket={self.folder}/sound auth-anonymous=1", "-L",
                f"module-null-sink format=s32le rate=48000 norewinds=1 channels={channels} "
                f"channel_map={layout}"):
            time.sleep(1)
            yield

    @contextlib.contextmanager
    def listen(self) -> Iterator[Heard]:
        """What it gives is filled in at the end."""
        heard = Heard()
        with subprocess.Popen([*self.house, str(PROBE), "listen", "wire", "heard"], text=True,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tap:
            assert tap.stdout
            tap.stdout.readline()
            yield heard
            time.sleep(0.4)
            heard.counts = json.loads(tap.communicate()[0])
        if heard.counts["dropped"]:
            print(f"  (the tap had no room for {heard.counts['dropped']} packets)")
        with open("heard") as lines:
            for kind, stamp, value in map(str.split, lines):
                heard.packets[kind].append((int(stamp), int(value)))

    def play(self, show: object, *words: object, wait: int = 2) -> Played:
        start = int(time.time()) + 1 + wait
        cost = self.run(*self.stage, SHOWLOCK, "play", show, "--start-at", start, "--lead-in", 0.2,
                        "--stats", "stats.json", *words)
        return Played(start * 10**9, cost, json.loads(pathlib.Path("stats.json").read_text())["outputs"])


def cpu_of(pid: int) -> float:
    """The seconds that a running process has had so far."""
    return sum(int(task.read_text().split()[0])
               for task in pathlib.Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9
