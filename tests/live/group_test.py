#!/usr/bin/python3
"""Groups of players on a real mosquitto, and hot standby."""
import json
import os
import subprocess
import time

import numpy

from support import harness, lab, media, ptp, wire

GROUP = "mqtt://192.0.2.2/dome"


class Group(ptp.Case):
    def broker(self, *settings):
        lab.need("mosquitto", "mosquitto_sub")
        self.write(
            "broker.conf",
            "\n".join(["user root", *(settings or ["listener 1883", "allow_anonymous true"])]) + "\n")
        broker = self.start(*self.net.house, "mosquitto", "-c", "broker.conf", stderr=subprocess.DEVNULL)
        harness.wait_for(lambda: "883" in self.call(*self.net.house, "ss", "-ltn").stdout, "the broker")
        return broker

    def plan(self):
        done = self.call(*self.net.house, "mosquitto_sub", "-t", "showlock/dome/transport", "-C", 1,
                         "-W", 1, status=None)
        return json.loads(done.stdout or "{}")

    def member(self, number, *words, **options):
        return self.play("--group", GROUP, "--out",
                         f"avtp:to=192.0.2.2,format=aaf,class=b,stream={number}", *words, **options)

    def press(self, terminal, keys):
        issued = self.plan()["issued"]
        os.write(terminal, keys)
        harness.wait_for(lambda: self.plan()["issued"] != issued, "a new plan")
        time.sleep(0.8)
        return self.plan()

    def test_members_pause_seek_rejoin_and_outlive_the_broker_on_the_same_sample(self):
        ptp.Grandmaster(self)
        clock, broker = self.ptp4l(), self.broker()
        self.make_show(15)
        terminal, keyboard = os.openpty()
        for end in terminal, keyboard:
            self.addCleanup(os.close, end)
        stop = self.net.capture("live")
        first = self.member(1, "--clock", clock, stdin=keyboard,
                            place=[*self.net.stage, "setsid", "--ctty"])
        second = self.member(2, "--clock", clock)
        harness.wait_for(self.plan, "a plan")
        self.assertEqual(self.plan()["show"], self.info("a.show")["uuid"])
        time.sleep(2)
        paused = self.press(terminal, b" ")
        self.assertEqual(paused["state"], "paused")
        self.assertEqual(self.press(terminal, b"\033[C")["position"], paused["position"] + 5 * 48000)
        self.assertEqual(self.press(terminal, b" ")["state"], "playing")
        second.kill()
        rebooted = self.member(3, "--clock", clock)
        self.hear(rebooted, "locked to")
        time.sleep(1)
        broker.kill()
        for player in first, rebooted:
            self.ends(player)
            self.assertIn("broker", player.said())
        packets = stop()

        streams = [wire.avtp(packets, number) for number in (1, 2, 3)]
        wanted = {(p.stamp, p.time // 10**9 // 2): p.samples for p in streams[0]}
        for stream in streams[1:]:
            pairs = [(wanted[key], p.samples) for p in stream
                     if (key := (p.stamp, p.time // 10**9 // 2)) in wanted]
            self.assertGreater(len(pairs), 0.8 * len(stream))
            self.assertTrue(all(numpy.array_equal(*pair) for pair in pairs))
        statuses = [
            p.status for p in wire.sync(numpy.concatenate([p.samples[:, 1] for p in streams[1]]))
        ]
        self.assertEqual((statuses.count(1) > 12, statuses[-1]), (True, 2))
        self.assertEqual(max(p.samples[:, 0].max() for p in streams[2]), 15 * 48000)

    def test_a_go_on_one_member_takes_all_out_of_a_loop(self):
        self.broker()
        self.make_show(3)
        self.write("s.yaml",
                   "tracks: [{file: a.wav}]\ncues: [{name: a, at: 0}, {name: b, at: 1, do: loop a}]")
        self.showlock("build", "s.yaml", "-o", "a.show")
        terminal, keyboard = os.openpty()
        for end in terminal, keyboard:
            self.addCleanup(os.close, end)
        first = self.member(1, stdin=keyboard, place=[*self.net.stage, "setsid", "--ctty"])
        harness.wait_for(self.plan, "a plan")
        second = self.member(2)
        time.sleep(8)
        self.assertEqual((first.poll(), second.poll(), self.plan()["ends"]), (None, None, None))
        self.assertEqual(self.press(terminal, b"g")["released"], 1)
        for player in first, second:
            self.ends(player)

    def test_a_member_with_another_show_stays_dark(self):
        self.broker()
        self.make_show(30)
        self.showlock("import", "a.wav", "-o", "b.show")
        stop = self.net.capture("live")
        first = self.member(1)
        harness.wait_for(self.plan, "a plan")
        stranger = self.member(2, show="b.show")
        self.hear(stranger, "another show")
        self.call(*self.net.house, "mosquitto_pub", "-t", "showlock/dome/transport", "-m", "{")
        self.hear(first, "a message is ignored")
        time.sleep(1)
        packets = stop()
        self.assertTrue(wire.avtp(packets, 1))
        self.assertFalse(wire.avtp(packets, 2))
        self.play("--group", f"{GROUP},replace=on", "--out", "avtp:to=192.0.2.2", show="b.show")
        self.ends(first)
        self.assertIn("goes dark", first.said())

    def test_a_member_whose_group_goes_over_is_dark_before_its_outputs_end(self):
        self.broker()
        self.make_show(2)
        self.write("a.ild", media.ild(media.circle(300)))
        self.write("s.yaml", "tracks: [{file: a.ild, loop: true, length: 100}, {file: a.fseq}]")
        # The slow output puts the end 5 s off.
        first = self.play("--group", GROUP, "--arm", "--arm-delay", 0, "--out",
                          "sacn:iface=wire,latency=5",
                          "--out", "idn:to=192.0.2.2,watch=off", show="s.yaml")
        harness.wait_for(lambda: any(wire.lit(m.points).any()
                                     for m in wire.idn(self.net.capture("a")())),
                         "light")
        stop = self.net.capture("live")
        self.play("--group", f"{GROUP},replace=on", "--out", "avtp:to=192.0.2.2")
        self.ends(first)
        messages = wire.idn(stop())
        last = max(m.time for m in messages if wire.lit(m.points).any())
        self.assertGreater(messages[-1].time - last, 3 * 10**9)

    def test_credentials_and_tls(self):
        lab.need("openssl", "mosquitto_passwd")
        for name in "broker", "other":
            self.call("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                      "-nodes", "-subj", "/CN=broker", "-addext", "subjectAltName=IP:192.0.2.2",
                      "-keyout", f"{name}.key", "-out", f"{name}.crt")
        self.call("mosquitto_passwd", "-b", "-c", "users", "dome", "open sesame")
        self.broker("listener 8883", "certfile broker.crt", "keyfile broker.key", "password_file users")
        self.write("right", "open sesame\n")
        self.write("wrong", "open barley\n")
        self.make_show(1)
        for password, ca, status, phrase in (("right", "broker", 0, ""), ("wrong", "broker", 1,
                                                                          "not authorised"),
                                             ("right", "other", 1, "certificate")):
            player = self.play(
                "--group",
                f"mqtts://192.0.2.2/dome,user=dome,password_file={password},ca={ca}.crt,wait=2", "--out",
                "sacn:to=192.0.2.2")
            self.ends(player, status)
            self.assertIn(phrase, player.said())

    def test_a_standby_takes_over_from_a_player_that_is_killed(self):
        self.broker()
        self.make_show(7)
        self.write("a.csv",
                   "time,group,point,x,y,z\n" + "".join(f"{n / 40},1,1,{n},0,0\n" for n in range(280)))
        self.showlock("import", "a.fseq", "a.csv", "-o", "a.show")
        recorder, stop = lab.Ola(self, self.net, "e131").record(1), self.net.capture("live")
        first, standby = (self.play("--group", GROUP, "--out", f"sacn:iface=wire,{more}", "--out",
                                    f"otp:iface=wire,{more}")
                          for more in ("priority=100", "priority=90,standby=on"))
        harness.wait_for(self.plan, "a plan")
        time.sleep(3.5)
        first.kill()
        self.ends(standby)
        packets, received = stop(), [int.from_bytes(levels[:3], "big") for levels in recorder()]
        last = max(ptp.frame_times(packets, 100))
        leading = [frame for frame in ptp.frame_times(packets, 101) if frame > last]
        self.assertLessEqual(min(leading), last + 3)
        self.assertLessEqual(min(frame for frame in received if frame > last), last + 3)
        self.assertEqual(received[-1], 279)
        self.assertIn("otp wire: ", standby.said())
        print(f"# last frame {last}, then at OLA {min(f for f in received if f > last)}")


harness.main()
