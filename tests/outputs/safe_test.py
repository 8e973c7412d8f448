#!/usr/bin/python3
"""Safe levels, `at_end` and what reaches no output, on the virtual clock."""
import itertools

from support import cinema, harness, media, venue, wire
from support.venue import OPEN, PAUSED, SAFE, SHUT, counting_show, wet_show

OUTPUTS = "sacn:master=off", "sacn:sync=9", "artnet", "idn-dmx:universes=20,latency=0"


def timeline(packets):
    """(milliseconds, levels) for each change of the valves."""
    timed = [(round(p.time / 1e6), levels) for p in packets for levels in venue.valves([p])]
    return [next(group) for _, group in itertools.groupby(timed, lambda pair: pair[1])]


class SafeLevels(harness.Case):
    def setUp(self):
        super().setUp()
        wet_show(self, "wet", 2)
        counting_show(self, "dry", 2)
        self.write("v.yaml", SAFE)

    def lamp(self, *words):
        """(milliseconds, level) of the lamp beside the valves, in every sACN packet."""
        return [(round(p.time / 1e6), p.levels[3]) for p in wire.sacn(self.render(*words))
                if p.universe == 20 and len(p.levels) > 3]

    def test_they_hold_before_a_show_between_shows_and_at_the_exit(self):
        for out in OUTPUTS:
            changes = timeline(self.render("shows/wet.show", "shows/dry.show", "shows/wet.show",
                                           "--venue", "v.yaml", "--out", out))
            self.assertLess(changes[0][0], -1900)
            self.assertEqual([changes[0][1], *changes[1:]],
                             [SHUT, (0, OPEN), (2000, SHUT), (4000, OPEN), (6000, SHUT)], out)

    def test_they_are_routed_and_need_no_show_that_has_the_universe(self):
        packets = wire.sacn(self.render("shows/dry.show", "--venue", "v.yaml", "--out", "sacn:shift=5"))
        self.assertEqual({tuple(p.levels[:3]) for p in packets if p.universe == 25}, {SHUT})

    def test_a_followed_signal_that_pauses_stops_or_is_lost_shuts_the_valves(self):
        wet_show(self, "wet", 20)
        steps = (cinema.run(cinema.PLAYING, 0, 24) + cinema.run(cinema.PAUSED, 24, 24) +
                 cinema.run(cinema.PLAYING, 24, 24) + cinema.run(cinema.STOPPED, 0, 24) +
                 cinema.run(cinema.PLAYING, 0, 24) + [None] * 120)
        self.write("in.wav", media.wav(cinema.signal(steps, self.info("shows/wet.show")["uuid"])))
        for out in OUTPUTS:
            self.showlock("follow", "shows/wet.show", "--in", "in.wav", "--venue", "v.yaml", "--out",
                          out,
                          "--pcap", "out.pcap")
            changes = timeline(wire.read_pcap(self.folder / "out.pcap"))
            self.assertEqual([c for c in changes if c[0] > 0][:-1],
                             [(1000, PAUSED), (2000, OPEN), (3000, SHUT), (4000, OPEN)], out)
            self.assertEqual(changes[-1][1], SHUT)
            self.assertAlmostEqual(changes[-1][0], 5300, delta=50)  # as soon as lasers go dark

    def test_at_end_says_what_the_other_channels_do(self):
        words = "shows/wet.show", "--venue", "v.yaml", "--out", "sacn", "--at-end"
        self.write("v.yaml", SAFE + "fade: 1")
        self.assertEqual(self.lamp(*words, "hold")[-1][1], 255)
        self.assertEqual({level for at, level in self.lamp(*words, "zero") if at >= 2000}, {0})
        fade = dict(self.lamp(*words, "fade"))
        self.assertEqual([fade[at] for at in (2250, 2500, 2750, 3000)], [191, 127, 64, 0])
        self.assertEqual(timeline(self.render(*words, "fade"))[-1], (2000, SHUT))
        self.refuses(["render", *words, "dim", "--pcap", "x.pcap"], "--at-end", "zero", status=2)

    def test_a_universe_that_the_next_show_lacks_follows_at_end(self):
        words = "shows/wet.show", "shows/dry.show", "--venue", "v.yaml", "--out", "sacn"
        for action, wanted in ("hold", 255), ("zero", 0), ("fade\nfade: 1", 127):
            self.write("v.yaml", f"at_end: {action}")
            self.assertEqual([level for at, level in self.lamp(*words) if at <= 2500][-1], wanted)
        self.write("v.yaml", "at_end: release")
        late = [p for p in wire.sacn(self.render(*words)) if p.universe == 20 and p.time >= 2e9]
        self.assertEqual([p.terminated for p in late], [True] * 3)

    def test_a_bad_rule_is_refused_with_its_line(self):
        for rule, phrase in (("universe: 1, channels: 1", "level"),
                             ("universe: 1, channels: 0-4, level: 0", "1 to 512"),
                             ("universe: 1, channels: 513, level: 0", "1 to 512"),
                             ("universe: 1, channels: 1, level: 256", "255"),
                             ("universe: 1, channels: 1, level: 0, when: [halt]", "pause"),
                             ("universe: 20, channels: 3-9, level: 0", "already")):
            self.write("v.yaml", f"{SAFE}- {{{rule}}}")
            self.refuses(["check", "--venue", "v.yaml"], "v.yaml: line 4", phrase)


class NothingIsIgnored(harness.Case):
    def setUp(self):
        super().setUp()
        wet_show(self, "wet", 1, venue.RING)
        self.write("v.yaml", "lead_in: 0.1\nidle: wet\nschedule:\ncontrol: {listen: 127.0.0.1:8480}\n"
                   f"outputs: ['sacn:to=127.0.0.1:9,universes=1,label=Stage']\n{SAFE}")

    def test_a_command_warns_of_what_it_leaves_out(self):
        done = self.showlock("play", "shows/wet.show", "--to", 0.1, "--venue", "v.yaml")
        for phrase in ("play does not use the keys 'idle', 'control'\n", "the track 'ring' (laser)",
                       "universe 20 of the track 'valves'", "safe: no output sends universe 20"):
            self.assertIn(phrase, done.stderr)
        self.assertRegex(done.stdout, r"(?m)^Stage +\d")
        self.assertEqual(self.showlock("check", "--venue",
                                       self.write("v.yaml", SAFE)).stdout.count("\n"), 1)

    def test_check_lists_it_for_every_command(self):
        text = self.showlock("check", "shows/wet.show", "--venue", "v.yaml").stdout
        for phrase in ("follow does not use the keys 'lead_in', 'idle', 'control'", "'ring'",
                       "serve does not use the key 'lead_in'", "universe 20 of the track"):
            self.assertIn(phrase, text)

    def test_schedule_warns_and_refuses_as_serve_does(self):
        self.write("v.yaml", "lead_in: 1\noutputs: ['sacn:iface=nothing9,standby=on,priority=90']")
        self.assertRegex(self.showlock("schedule", "v.yaml").stderr, "(?s)'lead_in'.*standby")
        for outputs, phrase in (("sacn", "to=ADDR"), ("'laser-audio'", "device="),
                                ("preview", "no window"),
                                ("'sacn:to=127.0.0.1,standby=on,priority=90'", "multicast"),
                                ("'idn:to=127.0.0.1', 'idn:to=127.0.0.1,size=0.5'", "both"),
                                ("'otp:to=127.0.0.1,label=a', 'sacn:to=127.0.0.1,label=A'", "label")):
            self.write("v.yaml", f"outputs: [{outputs}]")
            said = self.showlock("schedule", "v.yaml", status=None).stderr
            self.assertIn(phrase, said)
            self.assertEqual(said, self.showlock("serve", "--shows", "shows", "--venue", "v.yaml",
                                                 status=None).stderr.replace("help serve",
                                                                             "help schedule"))


harness.main()
