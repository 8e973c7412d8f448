"""The shows that are measured. Each is made once, in the rig's folder."""
import math
import pathlib
import struct

from rig import PROBE, SHOWLOCK, Rig

PASS = 5  # seconds; longer runs loop


def fseq(rig: Rig, universes: int, seconds: int = PASS) -> str:
    name = f"{universes}-{seconds}.fseq"
    if not pathlib.Path(name).exists():
        rig.run(PROBE, "fseq", name, universes, 40 * seconds)
    return name


def build(rig: Rig, name: str, tracks: list[str]) -> str:
    if not pathlib.Path(name).exists():
        pathlib.Path("source.yaml").write_text("tracks:\n" + "".join(f"- {{{t}}}\n" for t in tracks))
        rig.run(SHOWLOCK, "build", "source.yaml", "-o", name)
    return name


def dmx(rig: Rig, universes: int) -> str:
    name = f"{universes}.show"
    if not pathlib.Path(name).exists():
        rig.run(SHOWLOCK, "import", fseq(rig, universes), "-o", name)
        pathlib.Path(fseq(rig, universes)).unlink()
    return name


def figures(points: int) -> str:
    """Turning Lissajous figures, 30 a second."""
    name = f"{points}.ild"
    with open(name, "wb") as file:
        for frame in range(30 * PASS):
            file.write(struct.pack(">4s3xB16xH6x", b"ILDA", 5, points))
            for point in range(points):
                angle = 2 * math.pi * point / points
                file.write(struct.pack(">hh4B", round(20000 * math.sin(3 * angle + frame / 24)),
                                       round(20000 * math.sin(2 * angle)), 0, point % 256, 200, 255))
    return name


def sound(rig: Rig, channels: int) -> str:
    name = f"{channels}.wav"
    rig.run("sox", "-R", "-n", "-r", 48000, "-b", 24, "-c", channels, name, "synth", PASS,
            *["pinknoise"] * channels, "vol", 0.3)
    return name


def venue(rig: Rig, universes: int, lasers: int, rate: int, points: int, channels: int) -> list[str]:
    """Its tracks."""
    ild = figures(rate // 30)
    tracks = [
        f"name: lights, file: {fseq(rig, universes)}", f"name: sound, file: {sound(rig, channels)}"
    ]
    tracks += [f"name: laser{n}, file: {ild}, points_per_second: {rate}" for n in range(lasers)]
    with open("points.csv", "w") as file:
        file.write("time,group,point,x,y,z\n")
        file.writelines(f"{row / 100},1,{point + 1},{math.sin(row / 80 + point):.4f},{point / 100},"
                        f"{row / 500}\n" for row in range(100 * PASS) for point in range(points))
    return tracks + ["name: points, file: points.csv"] * (points > 0)


def two_hours(rig: Rig, places: list[int]) -> str:
    """Full content at those seconds. Between them, one slot changes each second, so that every
    second has its chunk with the whole state."""
    tracks = []
    for track in venue(rig, 512, 4, 30000, 0, 8):
        name, clip = track.split(", ", 1)
        tracks.append(f"{name}, clips: [" + ", ".join(f"{{{clip}, start: {at}}}" for at in places) + "]")
    pathlib.Path("beat.csv").write_text("time,universe,slot,value\n" + "".join(
        f"{second},600,2,{second % 256}\n" for second in range(7201)))
    pathlib.Path("long").mkdir()
    return build(rig, "long/long.show", tracks + ["file: beat.csv"])
