#!/usr/bin/python3
"""Measures playback against a grandmaster that has its own epoch and runs 100 ppm fast. Needs root.

Usage: PYTHONPATH=tests tests/live/ptp_bench.py [NAME...]
"""
import numpy

from support import harness, ptp

SECONDS = 60


def tell(what, nanos):
    low, median, high = numpy.percentile(nanos, [1, 50, 99]) / 1000
    print(f"# {what}: median {median:.0f} µs, 1 % {low:.0f}, 99 % {high:.0f}, of {len(nanos)}")


class Bench(ptp.Case):
    def follow(self, clock, wait):
        master = ptp.Grandmaster(self)
        self.make_show(SECONDS)
        start, stop = master.soon(wait), self.net.capture("live")
        self.ends(self.play("--clock", clock, "--start-at", start, "--out", "sacn:iface=wire"))
        errors = ptp.frame_errors(stop(), master, start)
        self.assertGreater(len(errors), 39 * SECONDS)
        tell("DMX against the grandmaster", errors)
        tell("the first 10 s", errors[:400])
        tell("the last 10 s", errors[-400:])

    def test_ptp4l(self):
        self.follow(self.ptp4l(), 6)

    def test_ptpd(self):
        self.follow(self.ptpd(), 15)

    def test_two_players(self):
        master, clock = ptp.Grandmaster(self), self.ptp4l()
        self.make_show(SECONDS)
        start, stop, players = master.soon(6), self.net.capture("live"), []
        for priority in 1, 2:
            players.append(
                self.play("--clock", clock, "--start-at", start, "--out",
                          f"sacn:iface=wire,priority={priority}"))
            harness.wait_for(lambda: master.time() > (start + 5) * 10**9, "the show")
        for player in players:
            self.ends(player)
        packets = stop()
        first, late = (ptp.frame_times(packets, priority) for priority in (1, 2))
        tell("between two players",
             [abs(late[frame] - first[frame]) for frame in late.keys() & first.keys()])

    def test_gptp(self):
        clock = self.gptp()
        self.make_show(SECONDS // 3)
        stop = self.net.capture("live")
        report = self.ends(self.play("--clock", clock, "--out", "avtp:iface=wire,format=aaf"))
        tell("AVTP before its stamps", ptp.leads_by_follow_up(stop()))
        print("\n".join("# " + line for line in report.splitlines()))


harness.main()
