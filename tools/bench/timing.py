"""How late packets are, by the kernel's stamps at the receiver. Values are in microseconds."""
import pathlib
import re
import shutil
import time

import content
from results import Results, micros, quantile
from rig import PROBE, SINK, Heard, Played, Rig, cpu_of

FRAME = 25 * 10**6
WINDOW, TRANSIT = 125, 2000  # of AVTP class A
ROUNDS = 3  # showlock and the floor take turns, so that both meet the machine in the same moods


def timer_floor(rig: Rig, period: int, seconds: int) -> list[float]:
    with rig.listen() as heard:
        rig.run(*rig.stage, PROBE, "tick", SINK, period, seconds * 10**6 // period)
    return [(stamp - deadline) / 1e3 for stamp, deadline in heard.packets["tick"]]


def frames_after(start: int, heard: Heard) -> list[float]:
    return [(stamp - start - frame * FRAME) / 1e3 for stamp, frame in heard.packets["dmx"]]


def play_ola(rig: Rig, universes: int, seconds: int) -> tuple[list[float], float]:
    """The lateness of each frame after the first, and the CPU seconds for each packet."""
    config = pathlib.Path("ola")
    config.mkdir(exist_ok=True)
    names = {re.sub(r"libola|\..*", "", p.name) for p in pathlib.Path("/usr/lib").glob("**/libola*.so*")}
    for name in names | {"usbserial"}:
        (config / f"ola-{name}.conf").write_text(
            f"enabled = {str(name == 'e131').lower()}\nip = 192.0.2.1\noutput_ports = {universes}\n")
    for path in config, *config.iterdir():
        shutil.chown(path, "olad")
    rig.run(PROBE, "ola", "ola.txt", universes, 40 * seconds)
    with rig.beside(*rig.stage, "setpriv", "--reuid=olad", "olad", "-c", config.resolve(), "--no-http",
                    "--no-register-with-dns-sd") as olad:
        time.sleep(1.5)
        rig.run(*rig.stage, "sh", "-ec", f"for u in $(seq {universes}); do "
                "ola_patch -d 1 -p $((u - 1)) -u $u; done")
        before = cpu_of(olad)
        with rig.listen() as heard:
            cpu = rig.run(*rig.stage, "ola_recorder", "-p", "ola.txt").cpu
        cpu += cpu_of(olad) - before
    stamp, frame = heard.packets["dmx"][0]
    return frames_after(stamp - frame * FRAME, heard), cpu / heard.counts["sacn"]


def lateness(rig: Rig, results: Results) -> None:
    """DMX frames, beside the timer floor and OLA"""
    passes = max(rig.seconds // ROUNDS // content.PASS // 2, 1)
    floor: list[float] = []
    runs: dict[int, list[list[float]]] = {1: [], 512: []}
    for _ in range(ROUNDS):
        floor += timer_floor(rig, FRAME // 1000, passes * content.PASS)
        for universes, found in runs.items():
            show = content.dmx(rig, universes)
            with rig.listen() as heard:
                played = rig.play(show, "--loop", passes, "--out", f"sacn:to={SINK}", wait=1)
            found.append(frames_after(played.start, heard))
    results.lateness["the timer floor"] = floor
    for universes, found in runs.items():
        name = f"{universes} universe{'s' * (universes > 1)}"
        ours = results.lateness[f"showlock, {name}"] = sum(found, [])
        ola, cpu = play_ola(rig, universes, content.PASS)
        results.lateness[f"OLA, {name}"] = ola
        median, high = quantile(ours, 0.5), quantile(ours, 0.99)
        drift = (quantile([v for run in found for v in run[-80:]], 0.5) -
                 quantile([v for run in found for v in run[:80]], 0.5))
        results.add(f"Lateness at {name}: median", micros(median),
                    f"floor {micros(quantile(floor, 0.5))} ({median / quantile(floor, 0.5):.2f} ×); "
                    f"OLA {micros(quantile(ola, 0.5))}", "21 µs", abs(median) <= 21)
        results.add("… 99 %", micros(high), f"floor {micros(quantile(floor, 0.99))} "
                    f"({high / quantile(floor, 0.99):.2f} ×)", "1.5 ×",
                    high <= 1.5 * quantile(floor, 0.99))
        results.add("… drift, from a run's start to its end", micros(drift),
                    f"OLA {micros(ola[-1])} in {content.PASS} s", "none", abs(drift) < 10)
        results.ola_cpu = cpu


def wrapped(value: int, modulus: int) -> int:
    return (value + modulus // 2) % modulus - modulus // 2


def avtp_lateness(heard: Heard) -> list[float]:
    """From the opening of each packet's window."""
    return [wrapped(stamp - shown, 2**32) / 1e3 + TRANSIT + WINDOW
            for stamp, shown in heard.packets["avtp"]]


def play_streams(rig: Rig, passes: int, *outputs: str) -> tuple[Played, Heard]:
    if not pathlib.Path("streams.show").exists():
        content.build(rig, "streams.show", content.venue(rig, 2048, 1, 30000, 0, 8))
    with rig.listen() as heard:
        played = rig.play("streams.show", "--loop", passes, "--arm", "--arm-delay", 0, "--out",
                          "avtp:iface=wire,format=aaf,sync=off,reserve=off,dest=91:e0:f0:00:fe:00",
                          *[word for output in outputs for word in ("--out", output)])
    return played, heard


def bursts(rig: Rig, results: Results) -> None:
    """lasers and AVTP, alone and beside 2048 universes"""
    passes = max(rig.seconds // ROUNDS // content.PASS // 4, 1)
    laser = f"idn:to={SINK},watch=off,latency=0"
    late: dict[tuple[str, bool], list[float]] = {}
    for beside in [False, True] * ROUNDS:
        _, heard = play_streams(rig, passes, laser, *[f"sacn:to={SINK}"] * beside)
        late.setdefault(("AVTP", beside), []).extend(avtp_lateness(heard))
        late.setdefault(("Laser", beside), []).extend(
            wrapped(stamp // 1000 - shown, 2**32) for stamp, shown in heard.packets["idn"])
    for name in "Laser", "AVTP":
        alone, busy = ([quantile(late[name, beside], share) for share in (0.5, 0.99)]
                       for beside in (False, True))
        ratios = [b / a for a, b in zip(alone, busy)]
        results.add(f"{name} lateness beside 2048 universes: median, 99 %", ", ".join(map(micros, busy)),
                    f"alone {', '.join(map(micros, alone))} ({ratios[0]:.1f} ×, {ratios[1]:.1f} ×)",
                    "2 ×", max(ratios) <= 2)


def avtp(rig: Rig, results: Results) -> None:
    """class A with 8 channels, beside the timer floor"""
    passes = max(rig.seconds // ROUNDS // content.PASS // 2, 1)
    floor: list[float] = []
    ours: list[float] = []
    for _ in range(ROUNDS):
        floor += timer_floor(rig, WINDOW, passes * content.PASS)
        played, heard = play_streams(rig, passes)
        ours += avtp_lateness(heard) + [TRANSIT + WINDOW + 1] * played.total("lost")
    inside, floor_inside = (100 * sum(v <= WINDOW for v in values) / len(values)
                            for values in (ours, floor))
    past, floor_past = (sum(v > TRANSIT + WINDOW for v in values) for values in (ours, floor))
    results.add("AVTP class A, 8 channels: inside the window", f"{inside:.2f} %",
                f"floor {floor_inside:.2f} %")
    results.add("… past the presentation time, or left out", f"{past} of {len(ours)}",
                f"floor {floor_past}; its worst stall {micros(max(floor))}",
                "none, unless the floor stalls as long", past == 0 or floor_past > 0)
