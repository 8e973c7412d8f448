"""Cutting, and jobs whose cost has to grow no faster than their input."""
import pathlib
import shutil
from collections.abc import Callable

import content
from results import Results
from rig import SHOWLOCK, Rig


def editing(rig: Rig, results: Results) -> None:
    """cutting a show, beside checking it"""
    rig.run(SHOWLOCK, "demo", "--seconds", 600, "-o", "mixed.show")
    rig.run(SHOWLOCK, "import", content.fseq(rig, 64, 600), "-o", "pixels.show")
    for name, show in ("the demo", "mixed.show"), ("64 universes", "pixels.show"):
        check, cut = (min(rig.run(SHOWLOCK, *words).wall for _ in range(2)) for words in (
            ["check", show], ["export", show, "--from", "1.3", "-o", "cut.show"]))
        results.add(f"Cutting 10 minutes of {name}", f"{cut:.1f} s",
                    f"`check` {check:.1f} s ({cut / check:.1f} ×)", "2 ×", cut <= 2 * check)
        pathlib.Path(show).unlink()


def tracks(rig: Rig, count: int) -> list[object]:
    pathlib.Path("moves.csv").write_text("time,x,y,z\n" + "".join(
        f"{row / 50},{row},0,0\n" for row in range(1500)))
    shutil.rmtree("folder", ignore_errors=True)
    show = content.build(rig, f"{count}-tracks.show",
                         [f"name: t{n}, file: moves.csv" for n in range(count)])
    return ["export", show, "-o", "folder/"]


def points(rig: Rig, count: int) -> list[object]:
    pathlib.Path("points.csv").write_text("time,group,point,x,y,z\n" + "".join(
        f"{n / 1000},1,{count - n},1,2,3\n" for n in range(count)))
    return ["import", "points.csv", "-o", "points.show"]


def cues(rig: Rig, count: int) -> list[object]:
    pathlib.Path("one.csv").write_text("time,universe,slot,value\n0,1,1,1\n")
    listed = "".join(f"- {{name: c{n}, at: {count - n}}}\n" for n in range(count))
    pathlib.Path("cues.yaml").write_text(
        f"duration: {count + 1}\ntracks: [{{file: one.csv}}]\ncues:\n{listed}")
    return ["build", "cues.yaml", "-o", "cues.show"]


def growth(rig: Rig, results: Results) -> None:
    """ten times the tracks, points and cues"""
    jobs: list[tuple[str, Callable[[Rig, int], list[object]], int]] = [
        ("Exporting {} tracks to a folder", tracks, 20),
        ("Importing {} points, each at its own time, last first", points, 2000),
        ("Building {} cues, last first", cues, 1000)]
    for name, prepare, count in jobs:
        few, many = (min(rig.run(SHOWLOCK, *prepare(rig, n)).wall for _ in range(3))
                     for n in (count, 10 * count))
        results.add(name.format(f"{10 * count:,}"), f"{many:.2f} s",
                    f"a tenth of them {few:.2f} s ({many / few:.1f} ×)", "12 ×", many <= 12 * few)
