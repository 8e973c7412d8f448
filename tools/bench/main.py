"""Runs the measures that are named, or all of them."""
import argparse
import contextlib
import os
import sys

import capacity
import costs
import scale
import timing
import zones
from results import Results
from rig import ROOT, Rig

MEASURES = {measure.__name__: measure for measure in (
    timing.lateness, capacity.cpu, capacity.universes, capacity.venue, timing.bursts, timing.avtp,
    capacity.recording, costs.seeking, costs.service, zones.zones, costs.idling, costs.files,
    scale.editing, scale.growth)}


def main() -> None:
    parser = argparse.ArgumentParser(
        "tools/bench.sh", formatter_class=argparse.RawTextHelpFormatter,
        epilog="measures:\n" + "\n".join(f"  {name:11}{m.__doc__}" for name, m in MEASURES.items()))
    parser.add_argument("--seconds", type=int, default=60, help="of the long runs (60)")
    parser.add_argument("measures", nargs="*", metavar="MEASURE")
    args = parser.parse_args()
    if set(args.measures) - set(MEASURES) or not 5 <= args.seconds <= 300:
        parser.error("the seconds are from 5 to 300, and --help lists the measures")
    if os.geteuid() != 0:
        sys.exit("The benchmark needs root, to make network namespaces.")
    results = Results()
    with contextlib.ExitStack() as stack:
        rig = Rig(stack, args.seconds)
        for name in args.measures or MEASURES:
            MEASURES[name](rig, results)
    (ROOT / "build" / "bench.md").write_text(results.table() + "\n")
    if results.lateness:
        results.draw(ROOT / "build" / "lateness.svg")
    print("The table is in build/bench.md" + ", and the histogram beside it" * bool(results.lateness))


main()
