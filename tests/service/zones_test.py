#!/usr/bin/python3
"""Whole venues on the virtual clock: `render --shows --venue --commands`."""
import datetime
import itertools
import random

import numpy

from support import cinema, harness, media, venue, wire
from support.venue import OPEN, PAUSED, SAFE, SHUT, counting_show, wet_show


class Case(harness.Case):
    def show(self, name, seconds, levels=None, tracks="", more=""):
        """Holds `levels`, by slot of universe 1."""
        rows = "".join(f"0,1,{slot},{value}\n" for slot, value in (levels or {}).items())
        self.write("look.csv", f"time,universe,slot,value\n{rows}")
        look = "- {name: look, file: look.csv}" if levels else ""
        self.write("source.yaml", f"tracks:\n{look}\n{tracks}\nduration: {seconds}\n{more}")
        (self.folder / "shows").mkdir(exist_ok=True)
        self.showlock("build", "source.yaml", "-o", f"shows/{name}.show")

    def tone(self, name, seconds, value, more=""):
        self.write("tone.wav", media.wav(numpy.full((seconds * 48000, 1), value)))
        self.show(name, seconds, tracks="- {file: tone.wav}", more=more)

    def words(self, rules, commands, to):
        return ["render", "--shows", "shows", "--venue", self.write("v.yaml", rules or "{}").name,
                "--to", to, "--commands", self.write("do.txt", commands.replace("; ", "\n")).name]

    def run_venue(self, rules, commands, to, *words):
        done = self.showlock(*self.words(rules, commands, to), *words)
        self.said = done.stderr
        self.told = [(round(sum(float(part) * 60**n for n, part in enumerate(at.split(":")[::-1])), 3),
                      *rest) for at, *rest in (line.split("\t") for line in done.stdout.splitlines())]

    def packets(self, rules, commands, to, *words):
        self.run_venue(rules, commands, to, "--pcap", "out.pcap", *words,
                       *([] if "outputs: [s" in rules or "--out" in words else ["--out", "sacn"]))
        return list(wire.read_pcap(self.folder / "out.pcap"))

    def sound(self, rules, commands, to):
        self.run_venue(rules, commands, to, "--wav", "out.wav")
        return media.read_wav(self.folder / "out.wav")

    def starts(self):
        return [(at, zone, show.removesuffix(".show")) for at, kind, zone, show in self.told
                if kind == "start"]


def looks(packets, *slots, universe=1):
    """(milliseconds, the levels of those slots) for each change of them."""
    timed = [(round(p.time / 1e6), tuple(p.levels.ljust(512, b"\0")[slot - 1] for slot in slots))
             for p in wire.sacn(packets) if p.universe == universe and not p.terminated]
    return [next(group) for _, group in itertools.groupby(timed, lambda pair: pair[1])]


class Merging(Case):
    def test_priority_wins_then_level_and_a_zone_hands_back_what_it_lets_go(self):
        self.show("house", 1, {1: 100, 2: 100, 3: 100})
        self.show("scene", 1, {1: 10, 2: 200})
        for rules, during, after in (("priority: 1, at_end: release", (10, 200, 100), [(100,) * 3]),
                                     ("at_end: release", (100, 200, 100), [(100,) * 3]),
                                     ("priority: 1", (10, 200, 100), []),
                                     ("priority: 1, at_end: zero", (10, 200, 100), [(100,) * 3])):
            packets = self.packets(f"zones: {{a: {{idle: house}}, b: {{{rules}}}}}",
                                   "1.5 zone b play scene", 4)
            self.assertEqual(looks(packets, 1, 2, 3),
                             [(0, (100,) * 3), (1500, during), *((2500, a) for a in after)], rules)

    def test_each_zone_has_its_own_levels_and_outputs(self):
        self.show("left", 9, {1: 200})
        self.show("right", 9, {2: 200})
        packets = self.packets("""
            outputs: [sacn:label=all, "sacn:shift=1,label=far"]
            zones: {a: {idle: left, outputs: [all]}, b: {idle: right}}""",
                               "1 zone b level lights 50%; 2 mute look", 3)
        self.assertEqual(looks(packets, 1, 2), [(0, (200, 200)), (1000, (200, 100)), (2000, (0, 100))])
        self.assertEqual(looks(packets, 1, 2, universe=2), [(0, (0, 200)), (1000, (0, 100))])

    def test_sound_adds_up_on_the_very_samples(self):
        self.tone("music", 1, 1000)
        self.tone("bang", 1, 30)
        sound = self.sound("zones: {a: {idle: music}, b: {}}", "60001smp zone b play bang", 3)
        self.assertSame(sound[:, 0].tolist(), [1000] * 60001 + [1030] * 48000 + [1000] * 35999)

    def test_a_projector_goes_to_the_highest_zone_through_darkness(self):
        for name, seconds, colour in ("red", 9, (255, 0, 0)), ("blue", 1, (0, 0, 255)):
            self.write("ring.ild", media.ild(media.circle(200, colour)))
            self.show(name, seconds, tracks=venue.RING)
        points, times = wire.wave(wire.idn(self.packets(
            "zones: {a: {idle: red}, b: {priority: 1}}", "1 zone b play blue", 3, "--out", "idn")))
        runs = [(colour, next(group)[1]) for colour, group in itertools.groupby(
            zip(map(tuple, points["rgb"].tolist()), times), lambda pair: pair[0])]
        lit = [(colour, round(at, 1)) for colour, at in runs if any(colour)]
        self.assertEqual([next(group) for _, group in itertools.groupby(lit, lambda pair: pair[0])],
                         [((255, 0, 0), 0), ((0, 0, 255), 1.1), ((255, 0, 0), 2.1)])
        self.assertFalse([a for a, b in zip(runs, runs[1:]) if any(a[0]) and any(b[0])])

    def test_a_point_goes_to_the_highest_zone(self):
        for name, rows in ("low", "0,1,1,1,0,0\n0,1,2,1,0,0"), ("high", "0,1,2,2,0,0"):
            self.write("rig.csv", f"time,group,point,x,y,z\n{rows}\n")
            self.show(name, 1, tracks="- {file: rig.csv}")
        messages = wire.otp(self.packets("zones: {a: {idle: low}, b: {priority: 1, at_end: release}}",
                                         "1 zone b play high", 3, "--out", "otp"))
        seen = [(round(m.time / 1e9, 1), [m.points[1, n]["position"][0] // 10**6 for n in (1, 2)])
                for m in messages if m.points]
        self.assertEqual([next(group) for _, group in itertools.groupby(seen, lambda pair: pair[1])],
                         [(0, [1, 1]), (1, [1, 2]), (2, [1, 1])])

    def test_timecode_follows_the_zone_that_its_output_names(self):
        self.show("a", 9, {1: 1}, more="edit_rate: 25")
        packets = self.packets("zones: {music: {idle: a}, film: {}}", "2 zone film play a", 4, "--out",
                               "artnet-timecode:to=192.0.2.1,zone=film,fps=25")
        frames = [(round(p.time / 1e6), p.data[15] * 25 + p.data[14]) for p in packets]
        self.assertEqual([f for f in frames if f[1]], [(2000 + 40 * n, n) for n in range(1, 50)])

    def test_a_zone_sends_the_same_whatever_the_others_are_told(self):
        counting_show(self, "mine", 2, "cues: [{name: gate, at: 1.5, do: wait}]")
        for n in range(3):
            self.write("o.csv", "time,universe,slot,value\n" + "".join(
                f"{t / 10},{2 + n},1,{t}\n" for t in range(10)))
            self.show(f"other{n}", 1, tracks="- {file: o.csv}")
        verbs = "play {0}", "play {0} fade 0.4", "stop", "stop fade 0.3", "pause", "seek 0.5", "go"
        for seed in range(8):
            dice = random.Random(seed)

            def script(zone, show):
                return "".join(f"{dice.randrange(8 * 48000)}smp zone {zone} "
                               f"{dice.choice(verbs).format(show)}\n" for _ in range(15))
            mine = "0 zone m play mine\n" + script("m", "mine")
            others = "".join(script(f"z{n}", f"other{n}") for n in range(3))
            alone, beside = ([p for p in wire.sacn(self.packets(
                "zones: {z0: {}, m: {}, z1: {priority: 9}, z2: {}}", commands, 8)) if p.universe == 1]
                for commands in (mine, others + mine))
            self.assertGreater(len(alone), 20)
            self.assertSame(beside, alone)


class Fades(Case):
    def test_dmx_crosses_without_a_dip_and_fades_on_stop(self):
        self.show("one", 9, {1: 200, 2: 200, 3: 0})
        self.show("two", 9, {1: 200, 2: 0, 3: 100})
        seen = looks(self.packets("", "0 play one; 1 play two fade 2; 4 stop fade 1", 6), 1, 2, 3)
        for at, levels in seen:
            share, left = numpy.clip([(at - 1000) / 2000, (5000 - at) / 1000], 0, 1)
            numpy.testing.assert_allclose(
                levels, numpy.array([200, 200 * (1 - share), 100 * share]) * left, atol=1)
        self.assertGreater(len(seen), 100)
        self.assertEqual(seen[-1], (5000, (0, 0, 0)))

    def test_a_queued_show_fades_from_the_last_look(self):
        self.show("one", 2, {1: 200})
        self.show("two", 9, {1: 200})
        for action in "hold", "zero", "fade", "release":
            seen = looks(self.packets(f"trigger: queue\nat_end: {action}",
                                      "0 play one; 1 play two fade 2", 6), 1)
            self.assertEqual([look for look in seen if look[0] < 6000], [(0, (200,))], action)

    def test_sound_crosses_without_a_dip(self):
        self.tone("one", 4, 100000)
        self.tone("two", 4, 100000)
        sound = self.sound("", "0 play one; 1 play two fade 1; 3 stop fade 0.5", 4)[:, 0]
        self.assertGreaterEqual(sound[:144000].min(), 99990)
        self.assertLess(numpy.abs(numpy.diff(sound)).max(), 50)
        self.assertEqual((sound[167000] > 0, sound[168000:].any()), (True, False))

    def test_safe_channels_and_outputs_without_a_master_snap(self):
        wet_show(self, "wet", 9)
        self.show("dry", 9, {9: 200})
        packets = self.packets(SAFE + 'outputs: [sacn, "sacn:master=off,shift=1"]',
                               "0 play wet; 1 play dry fade 2; 4 play wet fade 2; 7 stop fade 1", 9)
        self.assertEqual(looks(packets, 1, 2, 3, universe=20),
                         [(0, OPEN), (1000, SHUT), (4000, OPEN), (7000, SHUT)])
        held = dict(looks(packets, 9))  # the second wet show lacks that channel
        self.assertEqual([held[at] for at in (2000, 3000, 7500, 8000)], [(100,), (200,), (100,), (0,)])
        self.assertEqual({levels for _, levels in looks(packets, 9, universe=2)}, {(0,), (200,)})

    def test_lights_do_not_jump_when_a_fade_is_interrupted(self):
        self.show("one", 9, {2: 100})
        self.show("two", 9, {1: 200})
        for rules, order, command in itertools.product(
                ("at_end: hold", "at_end: fade"), ("1.5", "4"), ("stop", "pause", "all-stop")):
            seen = looks(self.packets(rules, f"0 play one; 1 play two fade 4; {order} {command}", 9), 1)
            levels = [level for at, (level,) in seen if at < 9000]
            self.assertLess(numpy.diff(levels).max(), 60, (rules, order, command))
            self.assertEqual(levels[-1], 0 if "fade" in rules and command != "pause" else 200)

    def test_a_stop_or_a_pause_during_a_fade_is_silent_at_once(self):
        self.tone("one", 4, 1000)
        self.tone("two", 4, 1000)
        for rules, command in itertools.product(("at_end: hold", "at_end: fade"), ("stop", "pause")):
            sound = self.sound(rules, f"0 play one; 1 play two fade 2; 1.5 {command}", 3)[:, 0]
            self.assertEqual((sound[71000] > 0, sound[72500:].any()), (True, False))


class Commands(Case):
    def test_a_trigger_is_ignored_restarts_or_queues(self):
        self.show("a", 2, {1: 1})
        for policy, starts in ("ignore", [1]), ("restart", [1, 2, 2.5]), ("queue", [1, 3, 5]):
            self.run_venue(f"trigger: {policy}", "1 play a; 2 play a; 2.5 play a", 9)
            self.assertEqual([at for at, *_ in self.starts()], starts)
        self.run_venue("trigger: queue", "1 play a; 2 play a; 2.5 stop; 6 play a", 12)
        self.assertEqual([at for at, *_ in self.starts()], [1, 6])

    def test_the_schedule_plays_in_each_zone(self):
        self.show("a", 2, {1: 200})
        start = datetime.datetime(2027, 1, 1, 20, 59, 58, tzinfo=datetime.timezone.utc).timestamp()
        self.run_venue("""
            timezone: UTC
            zones: {x: {}, y: {}}
            schedule:
            - {play: a, zone: y, at: "21:00", fade: 1}
            - {play: a, at: "21:00"}
            - {do: zone y stop, at: "21:00:01"}""", "", 6, "--start-at", int(start))
        self.assertEqual([told[:3] for told in self.told],
                         [(2, "start", "x"), (2, "start", "y"), (3, "end", "y"), (4, "end", "x")])

    def test_a_scheduled_loop_ends_in_its_time_and_empties_a_queue(self):
        self.show("a", 2, {1: 1})
        self.show("b", 2, {1: 2})
        start = datetime.datetime(2027, 1, 1, 20, 59, 58, tzinfo=datetime.timezone.utc).timestamp()
        self.run_venue("""
            timezone: UTC
            trigger: queue
            schedule: [{play: a, at: "21:00", until: "21:00:05", loop: true}]""",
                       "0 play b; 0 loop on; 1 play b; 8 play a", 14, "--start-at", int(start))
        self.assertEqual([told[:2] for told in self.told],
                         [(0, "start"), (2, "end"), (2, "start"), (7, "end"), (8, "start"), (10, "end")])
        self.assertIn("the queue is emptied", self.said)

    def test_cues_beside_a_wait_or_near_the_end_act_on_every_pass(self):
        self.show("door", 0.1, {1: 1})
        self.show("gate", 2, {2: 1}, more="""cues:
            - {name: gate, at: 1, do: wait}
            - {name: open, at: 1, do: zone d play door}""")
        self.run_venue("zones: {m: {idle: gate}, d: {}}", "2 go; 5 go; 8 go", 9)
        self.assertEqual([at for at, zone, _ in self.starts() if zone == "d"], [2, 5, 8])
        self.show("late", 1, {2: 1}, more="cues: [{name: rest, at: 0.995, do: pause}]")
        self.run_venue("idle: door", "1 play late; 3 play", 4)
        self.assertIn((3.005, "main", "door"), self.starts())

    def test_a_cue_lifts_no_all_stop(self):
        self.show("a", 2, {1: 1}, more="cues: [{name: lift, at: 1.005, do: reset}]")
        self.run_venue("", "0 play a; 1.001 all-stop; 2 play a", 3)
        self.assertIn("an all-stop holds", self.said)
        self.show("a", 2, {1: 1},
                  more="cues: [{name: halt, at: 1, do: all-stop}, {name: lift, at: 1, do: reset}]")
        self.run_venue("", "0 play a; 2 play a", 3)
        self.assertIn("an all-stop holds", self.said)

    def test_a_cue_gives_its_command_on_its_sample(self):
        self.tone("door", 1, 5)
        self.tone("scene", 2, 100, "cues: [{name: open, at: 30001smp, do: zone doors play door}]")
        sound = self.sound("zones: {main: {}, doors: {}}", "7smp play scene", 3)[:, 0]
        self.assertSame(sound[:96007].tolist(), [0] * 7 + [100] * 30001 + [105] * 48000 + [100] * 17999)
        self.assertIn((0.625, "cue", "main", "open"), self.told)

    def test_a_loop_is_gapless_and_a_wait_shuts_the_valves(self):
        ramp = numpy.arange(1, 3 * 48000 + 1)
        self.write("ramp.wav", media.wav(ramp.reshape(-1, 1)))
        wet_show(self, "walk", 3)
        self.show("walk", 3, tracks="- {file: ramp.wav}\n- {file: valves.csv}", more="""cues:
            - {name: top, at: 0.5}
            - {name: hold, at: 1, do: loop top}
            - {name: gate, at: 2, do: wait}""")
        commands = "0 play walk; 1.7 go; 4 go"
        passes = ramp[:48000], ramp[24000:48000], ramp[24000:96000], ramp[:48000] * 0, ramp[96000:]
        self.assertSame(self.sound("", commands, 5)[:, 0].tolist(), numpy.concatenate(passes).tolist())
        self.assertEqual(looks(self.packets(SAFE, commands, 6), 1, 2, 3, universe=20),
                         [(0, OPEN), (3000, PAUSED), (4000, OPEN), (5000, SHUT)])
        self.assertIn((3, "wait", "main", "gate"), self.told)

    def test_cues_that_start_each_other_come_to_an_end(self):
        for name, other in ("a", "zone y play b"), ("b", "zone x play a"):
            self.show(name, 1, {1: 1}, more=f"cues: [{{name: again, at: 0, do: {other}}}]")
        self.run_venue("trigger: restart\nzones: {x: {}, y: {}}", "1 play a", 5)
        self.assertIn("10 times within a second", self.said)
        self.assertEqual([told[:2] for told in self.told[-2:]], [(2, "end")] * 2)

    def test_an_all_stop_holds_every_zone_until_the_reset(self):
        wet_show(self, "wet", 9)
        self.show("a", 9, {9: 1})
        packets = self.packets(SAFE + "zones: {x: {idle: a}, y: {}}",
                               "0 zone y play wet; 1 all-stop; 2 zone y play wet; 3 reset; "
                               "4 zone y play wet", 5)
        self.assertEqual(looks(packets, 1, 2, 3, universe=20)[:3],
                         [(0, OPEN), (1000, SHUT), (4000, OPEN)])
        self.assertIn("from line 3, is refused: an all-stop holds", self.said)
        self.assertEqual([told[2] for told in self.told if told[:2] == (1, "end")], ["x", "y"])

    def test_mistakes_are_refused_with_their_place(self):
        self.show("a", 1, {1: 1})
        many = ", ".join(f"z{n}: {{}}" for n in range(33))
        for rules, commands, *phrases in (
                (f"zones: {{{many}}}", "", "v.yaml: line 1", "up to 32"),
                ("zones: {a b: {}}", "", "line 1", "A to Z"),
                ("zones: {a: {}, A: {}}", "", "two zones"),
                ("zones: {a: {priorty: 1}}", "", "'priority'"),
                ("zones: {a: {idle: b}}", "", "no show 'b'"),
                ("zones: {a: {outputs: [front]}}", "", "no output has the label 'front'"),
                ("zones: {a: {}}\nschedule: [{play: a, zone: b, at: '9:00'}]", "", "line 2", "zone 'b'"),
                ("chase: {in: audio, ltc: 25}", "", "where each show starts"),
                ("chase: {in: audio, ltc: 25, shows: {a: 5, A: 5}}", "", "line 1", "both start"),
                ("chase: {in: audio, freewheel: 2}", "", "line 1", "'freewheel'"),
                ("", "1 play a loop", "line 1", "only 'fade TIME' can follow"),
                ("", "1 zone b stop", "do.txt: line 1", "zone 'b'"),
                ("", "# note; ; 1 play b", "do.txt: line 3", "no show 'b'"),
                ("", "1 pause fade 2", "do.txt: line 1"),
                ("", "play a", "do.txt: line 1", "'play'")):
            with self.subTest(rules=rules, commands=commands):
                self.refuses([*self.words(rules, commands, 2), "--wav", "x.wav"], *phrases)
        self.refuses(self.words("group: mqtt://127.0.0.1/x,role=bakup", "", 2), "role", status=2)
        self.write("s.yaml", "tracks: [{file: look.csv}]\ncues: [{name: a, at: 0, do: arm}]")
        self.refuses(["build", "s.yaml", "-o", "b.show"], "s.yaml: line 2", "arm")


class Chasing(Case):
    def test_timecode_chooses_the_show_and_its_loss_gives_safe_levels(self):
        wet_show(self, "act1", 3)
        counting_show(self, "bct2", 3)
        self.show("music", 9, {9: 77})
        counting_show(self, "source", 2, "edit_rate: 25")
        parts = []
        for start in "01:00:00:00", "02:00:01:00":
            packets = self.render("shows/source.show", "--lead-in", 0, "--out",
                                  f"avtp:iface=e,map=ltc,fps=25,offset={start}")
            parts += [numpy.concatenate([p.samples for p in wire.avtp(packets)])[:96000, :1],
                      numpy.zeros((96000, 1), "i4")]
        self.write("in.wav", media.wav(numpy.concatenate(parts)))
        packets = self.packets(SAFE + """zones:
            music: {idle: music}
            arena: {chase: {in: in.wav, ltc: 25, shows: {act1: "01:00:00:00", bct2: "02:00:00:00"}}}""",
                               "", 8)
        sent = {round(p.time / 25e6): venue.frame_of(p) for p in wire.changes(packets)
                if p.universe == 1}
        self.assertEqual([sent[n] for n in range(20, 80)], [("a", n) for n in range(20, 80)])
        self.assertEqual([sent[n] for n in range(180, 235)], [("b", n - 120) for n in range(180, 235)])
        valves = looks(packets, 1, 2, 3, universe=20)
        self.assertEqual([levels for _, levels in valves], [SHUT, OPEN, SHUT])
        self.assertAlmostEqual(valves[2][0], 2500, delta=100)
        self.assertEqual(looks(packets, 9), [(0, (77,))])
        self.run_venue("chase: {in: in.wav, ltc: 30, shows: {act1: '01:00:00:00'}}", "", 2)
        self.assertIn("is not at the rate of 'ltc'", self.said)

    def test_a_sync_signal_plays_the_show_that_it_names_until_a_person_stops_it(self):
        wet_show(self, "feature", 20)
        counting_show(self, "other", 20)
        steps = cinema.run(cinema.PLAYING, 48, 24 * 6) + [None] * 48
        self.write("in.wav", media.wav(cinema.signal(steps, self.info("shows/feature.show")["uuid"])))
        packets = self.packets(SAFE + "chase: {in: in.wav, shows: [feature]}",
                               "2 stop; 2.5 play other; 3 auto; 4 mute lights", 8)
        valves = looks(packets, 1, 2, 3, universe=20)
        self.assertEqual([levels for _, levels in valves][-4:], [OPEN, SHUT, OPEN, SHUT])
        numpy.testing.assert_allclose([at for at, _ in valves[-3:]], [2000, 3100, 6300], atol=150)
        self.assertEqual(valves[-3][0], 2000)
        sent = {round(p.time / 25e6): venue.frame_of(p) for p in wire.changes(packets)
                if p.universe == 1}
        for n in *range(20, 80), *range(140, 160):
            self.assertEqual(sent[n], ("f", n + 80))
        self.assertEqual(looks(packets, 4)[-1][1], (0,))
        self.assertIn("this zone chases a signal", self.said)


harness.main()
