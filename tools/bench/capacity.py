"""How much one machine drives, and what that costs."""
import pathlib

import content
import timing
from results import Results
from rig import HOUSE, PROBE, SHOWLOCK, SINK, Rig

LADDER = 1024, 2048, 3072, 4096, 6144, 8192, 12288, 16384, 24576, 32768


def cpu(rig: Rig, results: Results) -> None:
    """for each sACN packet, beside sendmmsg and OLA"""
    show, count = content.dmx(rig, 4096), 2**21
    floors: list[float] = []
    costs: dict[str, list[float]] = {"unicast": [], "multicast": []}
    for _ in range(timing.ROUNDS):
        floors.append(rig.run(*rig.stage, PROBE, "blast", SINK, count).cpu / count)
        for way, where in ("unicast", f"to={SINK}"), ("multicast", "iface=wire"):
            played = rig.play(show, "--loop", 2, "--out", f"sacn:{where}", wait=1)
            costs[way].append(played.cost.cpu / played.total("packets"))
    floor = sorted(floors)[1]
    ola = results.ola_cpu or timing.play_ola(rig, 512, 2)[1]
    for way, found in costs.items():
        ours = sorted(found)[1]
        results.add(f"CPU for each packet at 4096 universes, {way}", f"{ours * 1e6:.2f} µs",
                    f"sendmmsg {floor * 1e6:.2f} µs ({ours / floor:.2f} ×); OLA at 512 universes "
                    f"{ola * 1e6:.0f} µs ({ola / ours:.0f} × as much)", "2 ×", ours <= 2 * floor)


def packets_lost(rig: Rig, universes: int, where: str, passes: int) -> int:
    show = content.dmx(rig, universes)
    with rig.listen() as heard:
        rig.play(show, "--loop", passes, "--out", f"sacn:{where}")
    lost = universes * passes * content.PASS * 40 - heard.counts["changes"]
    said = pathlib.Path("said").read_text().splitlines()
    print(f"  {universes} universes for {passes * content.PASS} s: {lost} packets lost",
          *(line for line in said if line.startswith("showlock:")), sep="; ", flush=True)
    return lost


def universes(rig: Rig, results: Results) -> None:
    """the most that are held with no frame lost"""
    for way, where in ("unicast", f"to={SINK}"), ("multicast", "iface=wire"):
        # One pass, tried twice, finds the likely top; the long run then steps down until one holds.
        top = 0
        while top < len(LADDER) and not all(packets_lost(rig, LADDER[top], where, 1) for _ in range(2)):
            top += 1
        held = next((count for count in reversed(LADDER[:top or 1])
                     if not packets_lost(rig, count, where, rig.seconds // content.PASS)), 0)
        results.add(f"Universes held for {rig.seconds} s at 40 Hz, {way}",
                    str(held or f"under {LADDER[0]}"),
                    f"{LADDER[top - 1]} for {content.PASS} s" if top else "", "16384", held >= 16384)
    for count in LADDER:
        pathlib.Path(f"{count}.show").unlink(missing_ok=True)


def venue(rig: Rig, results: Results) -> None:
    """DMX, lasers, transforms and sound at once"""
    show = content.build(rig, "venue.show", content.venue(rig, 2048, 24, 100000, 1000, 16))
    passes = max(rig.seconds // content.PASS, 1)
    outputs = (f"sacn:to={SINK}", f"idn:to={SINK},watch=off,max_pps=100000", f"otp:to={SINK}",
               "audio:device=pulse")
    with rig.sound_card(16):
        with rig.listen() as heard:
            played = rig.play(show, "--loop", passes, "--arm", "--arm-delay", 0,
                              *(f"--out={spec}" for spec in outputs), wait=5)
    lost = (2048 * passes * content.PASS * 40 - heard.counts["changes"] + played.total("lost") +
            played.total("packets") - sum(heard.counts[kind] for kind in ("sacn", "idn", "otp")))
    underruns = played.total("underruns")
    results.add(f"2048 universes, 24 lasers at 100,000 points/s, 1000 points at 100 Hz and 16 channels, "
                f"for {rig.seconds} s", f"{lost} lost, {underruns} underruns",
                f"{100 * played.cost.cpu / (passes * content.PASS):.0f} % of a core", "none",
                lost == underruns == 0)


def recording(rig: Rig, results: Results) -> None:
    """2048 universes"""
    show, passes = content.dmx(rig, 2048), max(rig.seconds // 3 // content.PASS, 1)
    with rig.beside(*rig.house, SHOWLOCK, "record", "--in", f"sacn:listen={HOUSE}", "-o", "got.show"):
        with rig.listen() as sent:
            rig.play(show, "--loop", passes, "--out", f"sacn:to={HOUSE}")
    rig.run("sh", "-c", '"$0" dump got.show | grep -o universe | wc -l', SHOWLOCK)
    pathlib.Path("got.show").unlink()
    came, kept = sent.counts["changes"], int(pathlib.Path("said").read_text())
    results.add(f"Recording 2048 universes for {passes * content.PASS} s", f"{came - kept} lost",
                f"{came} changes came", "none", came == kept)
