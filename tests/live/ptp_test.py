#!/usr/bin/python3
"""The real ptp4l and PTPd. Limits here are loose; ptp_bench.py measures."""
import json
import time

import numpy

from support import harness, lab, media, ptp, wire

LOOSELY = 3_000_000


class Ptp(ptp.Case):
    def test_ptpd_gives_the_grandmasters_time(self):
        master, clock = ptp.Grandmaster(self), self.ptpd()
        self.make_show(2)
        stop = self.net.capture("live")
        player = self.play("--clock", clock, "--start-at", master.soon(0), "--loop", 30, "--out",
                           "sacn:iface=wire")
        start = int(player.args[player.args.index("--start-at") + 1])
        self.hear(player, "locked to 020000")
        time.sleep(2.5)
        player.terminate()
        errors = (ptp.frame_errors(stop(), master, start) + 10**9) % (2 * 10**9) - 10**9
        self.assertGreater(len(errors), 40)
        self.assertLess(abs(numpy.median(errors)), LOOSELY)

    def test_a_late_joiner_is_on_the_same_sample_and_a_new_grandmaster_stops_nothing(self):
        master, clock = ptp.Grandmaster(self), self.ptp4l()
        self.make_show(14)
        start, stop = master.soon(3), self.net.capture("live")

        def play(number):
            return self.play("--clock", clock, "--start-at", start, "--stats", f"{number}.json", "--out",
                             f"sacn:iface=wire,priority={number}", "--out",
                             f"avtp:to=192.0.2.2,format=aaf,class=b,stream={number}")
        players = [play(1)]
        self.hear(players[0], "locked to 020000.fffe.000001")
        harness.wait_for(lambda: master.time() > start * 10**9, "the start")
        players.append(play(2))
        self.hear(players[1], "locked to")
        time.sleep(2)
        master.process.kill()
        killed = time.time_ns()
        self.hear(players[0], "holdover")
        second = ptp.Grandmaster(self, number=2, epoch=77777 * 10**9 + 123456789, ppm=-50)
        for number, player in enumerate(players, 1):
            self.assertIn("locked, grandmaster 020000.fffe.000002", self.ends(player))
            self.assertIn("the grandmaster has changed", player.said())
            self.assertEqual(
                json.loads((self.folder / f"{number}.json").read_text())["ptp"]["state"], "locked")
        packets = stop()
        before = [p for p in packets if p.time < killed]
        self.assertLess(abs(numpy.median(ptp.frame_errors(before, master, start))), LOOSELY)

        first, late = (ptp.stamped_samples(before, number) for number in (1, 2))
        shared = first.keys() & late.keys()
        self.assertGreater(len(shared), 4000)
        self.assertSame([late[stamp] for stamp in shared], [first[stamp] for stamp in shared])
        for stamp in shared:
            self.assertEqual(stamp, (start * 10**9 + wire.nanos(first[stamp] - 1)) % 2**32)

        sent = wire.avtp(packets, 1)
        counts = numpy.concatenate([p.samples[:, 0] for p in sent])
        counts = counts[counts > 0]
        self.assertTrue((numpy.diff(counts) > 0).all() and counts[-1] == 14 * 48000)
        self.assertGreater(len(counts), 0.9 * counts[-1])
        states = [(p.uncertain, p.restarted) for p in sent]
        self.assertEqual([states[0], (True, False) in states, states[-1]], [(False, False), True,
                                                                            (False, True)])
        self.assertLess(
            abs(numpy.median([wire.lead(p.stamp, second.time(p.time)) for p in sent[-2000:]]) - 51e6),
            LOOSELY)

    def test_lasers_are_dark_beyond_holdover_and_come_back_with_the_lock(self):
        def light():
            messages = wire.idn(self.net.capture("live")())
            return len(messages) > 20 and {wire.lit(m.points).any() for m in messages}
        master, clock = ptp.Grandmaster(self), self.ptp4l()
        self.write("a.ild", media.ild(media.circle(300)))
        player = self.play("--clock", f"{clock},holdover=2", "--loop", 2700, "--arm", "--arm-delay", 0,
                           "--out", "idn:to=192.0.2.2,watch=off", show="a.ild")
        self.hear(player, "locked to")
        harness.wait_for(lambda: light() == {True}, "light")
        master.process.kill()
        self.hear(player, "longer than holdover= allows")
        harness.wait_for(lambda: light() == {False}, "darkness", 10)
        ptp.Grandmaster(self, number=2)
        harness.wait_for(lambda: light() == {True}, "light again")

    def test_stamps_agree_with_the_follow_ups_of_gptp(self):
        clock = self.gptp()
        self.make_show(2)
        stop = self.net.capture("live")
        self.ends(self.play("--clock", clock, "--out", "avtp:iface=wire"))
        packets = stop()
        self.assertTrue(any(p.data[12:15] == b"\x88\xf7\x1b" and p.data[21] & 8 for p in packets))
        self.assertFalse(any(p.uncertain for p in wire.avtp(packets)))
        self.assertTrue(500_000 < numpy.median(ptp.leads_by_follow_up(packets)) < 2_500_000)

    def check_card(self, master, server, spacing, *words):
        stop, stop_recording = self.net.capture("live"), server.record()
        self.ends(self.play(*words, "--out", "audio:device=pulse,sync=2,buffer=0.25", "--out",
                            "avtp:to=192.0.2.2,format=crf,class=b"))
        sent, heard = wire.avtp(stop())[-1500:], stop_recording() >> 8
        self.assertLess(abs(numpy.median([p.stamp - master.time(p.time) for p in sent]) - 51e6), LOOSELY)
        self.assertAlmostEqual(
            numpy.median(numpy.diff([p.stamp for p in sent])) / 2e6, spacing, delta=0.0006)
        packets = [p for p in wire.sync(heard[:, 1]) if p.status == 2]
        self.assertGreater(len(packets), 80)
        if "--clock" in words:
            self.assertIn(numpy.median(numpy.diff([p.at for p in packets])), (1997, 1998, 1999))
        self.assertLess(numpy.median([abs(heard[p.at, 0] - 1 - 2000 * p.index) for p in packets]), 40)

    def test_a_sound_card_can_lead_or_follow(self):
        """On a busy machine the sound server's clock jumps, and the player steers after it for longer
        than this show lasts. So each part has three tries."""
        master, clock = ptp.Grandmaster(self, ppm=900), self.ptp4l()
        self.make_show(4)
        server = lab.SoundServer(self, 2)
        for flag, spacing in ("--reference", 1.0009), ("--clock", 1):
            for tries_left in 2, 1, 0:
                try:
                    self.check_card(master, server, spacing, flag, clock)
                    break
                except AssertionError:
                    if not tries_left:
                        raise

    def test_a_clock_that_never_comes_is_explained(self):
        self.make_show(1)
        for clock, phrase in ((self.ptp4l(), "hears no grandmaster"), (self.ptpd(), "LISTENING"),
                              (f"ptp4l:socket={self.folder}/none", "is ptp4l running?"),
                              (f"phc:device={self.folder}/none", "No such file")):
            player = self.play("--clock", f"{clock},wait=1.5", "--out", "sacn:iface=wire")
            self.ends(player, status=1)
            self.assertIn(phrase, player.said())


harness.main()
