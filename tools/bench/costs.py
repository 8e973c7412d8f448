"""Opening, seeking, memory, idling and files."""
import json
import os
import pathlib
import time

import content
from results import Results, quantile
from rig import PROBE, ROOT, SHOWLOCK, SINK, Rig, cpu_of

DEMO_OUTPUTS = [word for spec in (f"sacn:to={SINK}", f"idn:to={SINK},watch=off", f"otp:to={SINK}")
                for word in ("--out", spec)]
ORDERS = """import json, socket, sys, time
orders = socket.create_connection(("127.0.0.1", 8482)).makefile("rw")
for line in json.loads(sys.argv[1]):
    time.sleep(0.3107)
    given = time.time_ns()
    print(line, file=orders, flush=True)
    print(given, orders.readline().split()[0])
"""


def forget(path: str) -> None:
    """Drops a file from the page cache."""
    with open(path) as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def wait_until_ready() -> None:
    for _ in range(20000):
        if "the panel is at" in pathlib.Path("said-beside").read_text():
            return
        time.sleep(0.001)
    raise RuntimeError(pathlib.Path("said-beside").read_text())


def serve(rig: Rig, folder: str, *words: str, venue: str = "") -> list[object]:
    pathlib.Path("venue.yaml").write_text("control: {text: {}}\n" + venue)
    return [*rig.stage, SHOWLOCK, "serve", "--shows", folder, "--venue", "venue.yaml", *words]


def answers(rig: Rig, orders: dict[str, int], first: str) -> list[float]:
    """The milliseconds from each line of text until the frame that it leads to is at the receiver."""
    with rig.listen() as heard:
        rig.run(*rig.stage, "/usr/bin/python3", "-c", ORDERS, json.dumps([first, *orders]))
    given = [int(line.split()[0]) for line in pathlib.Path("said").read_text().splitlines()[1:]]
    frames = heard.packets["dmx"]
    return [min(stamp - at for stamp, frame in frames if stamp > at and frame % 200 == wanted) / 1e6
            for at, wanted in zip(given, orders.values())]


def seeking(rig: Rig, results: Results) -> None:
    """opening a 2-hour show, and seeking in it"""
    places = list(range(0, 7200, 600))
    show = content.two_hours(rig, places)
    forget(show)
    opening = rig.run(SHOWLOCK, "info", show).wall * 1e3
    results.add("Opening a 2-hour show from the disk, with starting the program", f"{opening:.0f} ms",
                "", "100 ms", opening <= 100)
    forget(show)
    with rig.beside(*serve(rig, "long", "--out", f"sacn:to={SINK}", "--out",
                           f"idn:to={SINK},watch=off,latency=0", "--out",
                           f"avtp:to={SINK},sync=off")):
        wait_until_ready()
        seeks = answers(rig, {f"seek {places[n * 5 % 12] + n * 0.35:.2f}": n * 14 for n in range(2, 13)},
                        "play long")
    results.add("From a seek in it until the right frame: median, worst",
                f"{quantile(seeks, 0.5):.0f} ms, {max(seeks):.0f} ms", "", "50 ms", max(seeks) <= 50)


def demo(rig: Rig, seconds: int) -> str:
    name = f"demo-{seconds}/demo.show"
    if not pathlib.Path(name).exists():
        pathlib.Path(name).parent.mkdir()
        rig.run(SHOWLOCK, "demo", "--seconds", seconds, "-o", name)
    return name


def service(rig: Rig, results: Results) -> None:
    """from a trigger to the first frame, and from a kill to the right one"""
    pathlib.Path("shows").mkdir()
    for name in "a", "b":
        pathlib.Path(f"shows/{name}.show").hardlink_to(content.dmx(rig, 512))
    out = "--out", f"sacn:to={SINK}"
    with rig.beside(*serve(rig, "shows", *out)):
        wait_until_ready()
        starts = answers(rig, {f"play {'ab'[n % 2]}{' ' * n}": 0 for n in range(20)}, "play b")
    results.add("From a trigger until the first frame, 512 universes: median, worst",
                f"{quantile(starts, 0.5):.0f} ms, {max(starts):.0f} ms", "", "20 ms", max(starts) <= 20)
    loop = "schedule: [{play: a, at: '00:00', until: '24:00', loop: on}]"
    with rig.beside(*serve(rig, "shows", *out, venue=loop)) as pid:
        wait_until_ready()
        os.kill(pid, 9)
    with rig.listen() as heard:
        begun = time.time_ns()
        with rig.beside(*serve(rig, "shows", *out, venue=loop)):
            time.sleep(2.5)
    back = next((stamp - begun) / 1e6 for stamp, frame in heard.packets["dmx"]
                if abs(stamp % (5 * 10**9) - frame % 200 * 25 * 10**6) < 200000)
    results.add("From starting a killed service until a scheduled frame is on time", f"{back:.0f} ms",
                "", "2 s", back <= 2000)


def idling(rig: Rig, results: Results) -> None:
    """memory and CPU for the demo"""
    short, long = (rig.play(demo(rig, seconds), "--arm", "--to", 20, *DEMO_OUTPUTS, wait=0).cost
                   for seconds in (20, 200))
    results.add("Memory for the demo; for one 10 times as long",
                f"{short.megabytes:.0f} MB; {long.megabytes:.0f} MB", "", "64 MB; the same",
                short.megabytes < 64 and long.megabytes < 1.05 * short.megabytes)
    results.add("CPU for the demo: sACN, IDN and OTP", f"{short.cpu / 0.2:.1f} % of a core", "", "10 %",
                short.cpu < 2)
    for name, outputs in ("sACN", DEMO_OUTPUTS[:2]), ("all three", DEMO_OUTPUTS):
        with rig.beside(*serve(rig, "demo-20", *outputs)) as pid:
            wait_until_ready()
            rig.run(*rig.stage, SHOWLOCK, "ctl", "load", "demo")
            time.sleep(1.5)
            before = cpu_of(pid)
            time.sleep(5)
            share = 20 * (cpu_of(pid) - before)
        results.add(f"… loaded in a service and stopped, with {name}", f"{share:.1f} % of a core", "",
                    "1 %", share < 1)


def files(rig: Rig, results: Results) -> None:
    """rendering, importing, and the size of a show"""
    show = demo(rig, 20)
    speed = 20 / min(rig.run(SHOWLOCK, "render", show, "--pcap", "a.pcap", "--wav", "a.wav").wall
                     for _ in range(3))
    results.add("Rendering the demo to pcap and WAV", f"{speed:.0f} × real time", "", "100 ×",
                speed >= 100)
    source = pathlib.Path(content.fseq(rig, 512, 30))
    ours, bare = (min(rig.run(*words).wall for _ in range(3))
                  for words in ([SHOWLOCK, "import", source, "-o", "a.show"], [PROBE, "repack", source]))
    packing = 512 * 512 * 40 * 30 / source.stat().st_size
    results.add(f"Importing 30 s of 512 universes, packed {packing:.1f} to 1", f"{ours:.2f} s",
                f"zstd alone {bare:.2f} s ({ours / bare:.1f} ×)", "3 ×", ours <= 3 * bare)
    for path in source, *sorted((ROOT.parent / "shared/samples/lighting").glob("*_zstd_*.fseq")):
        rig.run(SHOWLOCK, "import", path, "-o", "a.show")
        size, theirs = os.path.getsize("a.show"), path.stat().st_size
        results.add("The size of the imported show" if path == source else f"… of `{path.name}`",
                    f"{size / 1e3:,.0f} kB", f"FSEQ {theirs / 1e3:,.1f} kB ({size / theirs:.2f} ×)",
                    "1 ×", size <= theirs)
