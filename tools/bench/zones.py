"""What zones cost."""
import os
import pathlib
import statistics
import time

import content
from costs import answers, serve, wait_until_ready
from results import Results, quantile
from rig import SHOWLOCK, SINK, Rig, cpu_of

ZONES, UNIVERSES = 16, 2048
OUTPUTS = "--out", f"sacn:to={SINK}", "--out", "audio:device=pulse"


def make_shows(rig: Rig) -> None:
    os.mkdir("zoned")
    sound, share = f"file: {content.sound(rig, 2)}", UNIVERSES // ZONES
    content.build(rig, "zoned/whole.show", [f"file: {content.fseq(rig, UNIVERSES)}", sound])
    for n in range(ZONES):
        content.build(rig, f"zoned/part{n}.show",
                      [f"file: {content.fseq(rig, share)}, universe: {1 + n * share}", sound])
    os.link("zoned/part0.show", "zoned/again.show")


def venue(idle_shows: list[str | None]) -> str:
    return "zones:\n" + "".join(f"  z{n}: {{{f'idle: {show}' if show else ''}}}\n"
                                for n, show in enumerate(idle_shows))


def share_of_a_core(rig: Rig, idle_shows: list[str | None]) -> float:
    with rig.beside(*serve(rig, "zoned", *OUTPUTS, venue=venue(idle_shows))) as pid:
        wait_until_ready()
        for n in range(len(list(filter(None, idle_shows)))):  # each is triggered in its own time
            rig.run(*rig.stage, SHOWLOCK, "ctl", "--zone", f"z{n}", "seek", f"{n * 0.2137:.4f}")
        time.sleep(2)
        assert "audio" not in pathlib.Path("said-beside").read_text(), "the card does not play"
        before = cpu_of(pid)
        time.sleep(content.PASS)
        return 100 * (cpu_of(pid) - before) / content.PASS


def zones(rig: Rig, results: Results) -> None:
    """16 zones beside one show of their size, idle zones, and a trigger among them"""
    make_shows(rig)
    parts: list[str | None] = [f"part{n}" for n in range(ZONES)]
    venues: list[list[str | None]] = [["whole"], parts, parts[:1], parts[:1] + [None] * 31]
    with rig.sound_card(2):
        runs = list(zip(*([share_of_a_core(rig, each) for each in venues] for _ in range(5))))
    one, many, alone, beside_idle = (float(statistics.median(shares)) for shares in runs)
    results.add(f"CPU for {ZONES} zones with {UNIVERSES} universes in all, each with sound",
                f"{many:.1f} % of a core", f"one such show {one:.1f} % ({many / one:.2f} ×)", "1.3 ×",
                many <= 1.3 * one)
    results.add("… for one of them beside 31 idle zones", f"{beside_idle:.1f} % of a core",
                f"alone {alone:.1f} %, from {min(runs[2]):.1f} to {max(runs[2]):.1f} in five runs",
                "within that", beside_idle <= max(runs[2]))
    with rig.beside(*serve(rig, "zoned", *OUTPUTS[:2], venue=venue([None, *parts[1:]]))):
        wait_until_ready()
        starts = answers(rig, {f"play {('part0', 'again')[n % 2]}{' ' * n}": 0 for n in range(20)},
                         "play again")
    results.add("From a trigger until the first frame, with sACN, while 15 other zones play: "
                "median, worst",
                f"{quantile(starts, 0.5):.0f} ms, {max(starts):.0f} ms", "", "20 ms", max(starts) <= 20)
