#!/usr/bin/python3
"""Venue files and their schedules, against Python's time zones and PyEphem's sun."""
import datetime
import re

import ephem

from support import harness


class Schedule(harness.Case):
    def starts(self, venue, first, last=None):
        self.write("venue.yaml", venue)
        self.lines = self.showlock("schedule", "venue.yaml", first, last or first).stdout.splitlines()
        return [line.split()[1] for line in self.lines]

    def test_the_sun_is_where_pyephem_has_it(self):
        for zone, north, east in (("Europe/Berlin", 48.27, 7.72), ("Australia/Sydney", -33.86, 151.21),
                                  ("America/Los_Angeles", 33.81, -117.92), ("Asia/Singapore", 1.25,
                                                                            103.8)):
            got = self.starts(f"timezone: {zone}\nlocation: {north}, {east}\nschedule:\n"
                              "- {play: a, at: [Sunrise - 1h, sunset+20m]}", "2027-01-01", "2027-12-31")
            self.assertEqual(len(got), 730)
            place = ephem.Observer()
            place.lat, place.lon, place.horizon, place.pressure = str(north), str(east), "-0:34", 0
            for index, start in enumerate(map(datetime.datetime.fromisoformat, got)):
                midnight = start.replace(hour=0).astimezone(datetime.timezone.utc)
                wanted = (place.next_rising, place.next_setting)[index % 2](ephem.Sun(), midnight)
                offset = start - wanted.datetime().replace(tzinfo=datetime.timezone.utc)
                self.assertAlmostEqual(offset.total_seconds(), (-3600, 1200)[index % 2], delta=10)

    def test_the_midnight_sun_does_not_set(self):
        self.assertEqual(
            self.starts(
                "timezone: Europe/Oslo\nlocation: [69.65, 18.96]\n"
                "schedule: [{play: a, at: sunset}]", "2027-06-01", "2027-07-01"), [])

    def test_a_loop_from_sunset_is_empty_where_the_sun_sets_after_its_end(self):
        venue = ("timezone: Europe/Berlin\nlocation: [52.5, 13.4]\nschedule:\n"
                 "- {play: a, at: sunset, until: '%s', loop: yes}")
        self.assertEqual(self.starts(venue % "21:00", "2027-06-21"), [])
        for until, end in ("21:00", "2027-12-21T21:00"), ("sunrise", "2027-12-22T08:1"):
            self.assertEqual(len(self.starts(venue % until, "2027-12-21")), 1)
            self.assertIn(f"until {end}", self.lines[0])

    def test_clock_changes_skip_nothing_and_repeat_nothing(self):
        venue = "timezone: America/New_York\nschedule: [{play: a, at: ['1:30', '2:30']}]"
        self.assertEqual(self.starts(venue, "2027-03-14"),
                         ["2027-03-14T01:30:00-05:00", "2027-03-14T03:30:00-04:00"])
        self.assertEqual(self.starts(venue, "2027-11-07"),
                         ["2027-11-07T01:30:00-04:00", "2027-11-07T02:30:00-05:00"])

    def test_days_dates_and_exceptions(self):
        for keys, days in (("days: fri-mon", [25, 26, 27, 28, 1, 2,
                                              3]), ("days: Tuesday, THU",
                                                    [29, 31]), ("dates: 12-31..01-02", [31, 1, 2]),
                           ("dates: []", []), ("dates: [2026-12-26, 2027-12-27]", [26]),
                           ("days: [sat, sun]\n  except: 2026-12-27..2027-01-02", [26, 3])):
            got = self.starts(f"schedule:\n- play: a\n  at: 9:05\n  {keys}", "2026-12-25", "2027-01-03")
            self.assertEqual([int(start[8:10]) for start in got], days, keys)

    def test_a_bad_venue_file_is_refused_with_its_line(self):
        entry = "schedule:\n- {play: a, at: %s}"
        mistakes = [
            ("timezone: Europe/Berlim", 1, "zone"), ("schedul: []", 1, "'schedule'"),
            (entry % "25:00", 2, "18:30"), (entry % "9", 2, "18:30"), (entry % "sunset", 2, "location"),
            (entry % "'9:00', every: 15, until: '10:00'", 2, "unit"),
            (entry % "'9:00', loop: true", 2, "'until'"), (entry % "'9:00', days: mo", 2, "mon"),
            (entry % "'9:00', dates: 2027-02-29", 2, "no day"), ("closed: 24.12.2026", 1, "2026-12-24"),
            ("location: [48,27, 7,72]", 1, "location"), ("at_end: dim", 1, "hold|fade|zero|release"),
            ("playlists:\n  a: []", 2, "show"), ("outputs:\n- sacn:max_rat=1", 2, "'max_rate'"),
            ("control:\n  osc: {listen: 0.0.0.0}", 2, "allow"), ("plugins: [gone.so]", 1, "gone.so"),
            ("control:\n  dmx:\n    in: sacn\n    triggers: [{slot: 1/1, do: arm}]", 4, "cannot arm")]
        for text, line, phrase in mistakes:
            with self.subTest(text):
                self.write("venue.yaml", text)
                for words in ["schedule",
                              "venue.yaml"], ["serve", "--shows", ".", "--venue", "venue.yaml"]:
                    self.refuses(words, f"venue.yaml: line {line}", phrase)

    def test_the_packaged_venue_file_is_good_with_and_without_its_examples(self):
        text = (harness.ROOT / "assets" / "package" / "venue.yaml").read_text()
        self.assertEqual(self.starts(text, "2027-01-01"), [])
        examples = re.sub("(?m)^#", "", text.split("\n\n", 1)[1])
        self.write("token.txt", "0123456789abcdef")
        self.assertEqual(len(self.starts(examples, "2027-01-01")), 17)


harness.main()
