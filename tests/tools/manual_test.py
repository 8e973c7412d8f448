#!/usr/bin/python3
"""The manual's walk-throughs, run as they are printed, and its links."""
import itertools
import os
import re

from support import harness, lab, media, venue, wire

DOCS = harness.ROOT / "docs"


def commands(text):
    return "".join(re.findall(r"^    (.*\n)", text, re.M))


def anchors(page):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


class Manual(harness.Case):
    def test_the_first_show_and_each_guides_desk_work_run(self):
        guides = sorted(DOCS.glob("guide-*.md"))
        self.assertEqual(len(guides), 4)
        script = commands((DOCS / "first-show.md").read_text())
        for guide in guides:
            desk = re.search(r"## At a desk(.*?)(\n## |\Z)", guide.read_text(), re.S)[1]
            self.assertIn("showlock", commands(desk))
            script += commands(desk)
        (self.folder / "build").symlink_to(os.path.dirname(harness.SHOWLOCK))
        said = self.call("bash", "-ec", script).stdout
        self.assertEqual(said.count("The capture matches the show"), 2)
        self.assertEqual(sorted(path.stem for path in self.folder.glob("first/shows/*")),
                         ["beams", "draft", "harbour"])

    def test_each_recipe_prints_what_it_says(self):
        lab.need("mosquitto")
        recipes = (DOCS / "recipes.md").read_text().split("\n## ")[1:]
        self.assertEqual(len(recipes), 5)
        (self.folder / "build").symlink_to(os.path.dirname(harness.SHOWLOCK))
        script = "echo NEXT\n".join(map(commands, [(DOCS / "first-show.md").read_text(), *recipes]))
        for recipe, said in zip(recipes, self.call("bash", "-ec", script).stdout.split("NEXT\n")[1:],
                                strict=True):
            self.assertIn(re.search(r"```text\n(.*?)\n```", recipe, re.S)[1], said)
        valves = venue.valves(wire.read_pcap(self.folder / "first" / "screen.pcap"))
        self.assertEqual([level for level, _ in itertools.groupby(v[0] for v in valves)], [255, 0])
        self.check_the_loop_from_a_desk()

    def check_the_loop_from_a_desk(self):
        def changes(name):
            heard = self.levels(f"first/{name}.show", "--tracks", "lights" if name == "loop" else "sacn")
            return {round(at * 48): levels for at, _, levels in heard}

        def sound(name):
            self.showlock("export", f"first/{name}.show", "-o", f"{name}.wav")
            return media.read_wav(self.folder / f"{name}.wav").tolist()

        night, fixed, loop = changes("night"), changes("fixed"), changes("loop")
        self.assertEqual([self.info(f"first/{name}.show")["duration"] for name in ("fixed", "loop")],
                         [384000, 192000])
        self.assertSame(sound("fixed"), sound("song"))
        self.assertGreater(len(night), 100)
        outside = [{at: v for at, v in take.items() if not 144000 <= at <= 240000} for take in (night,
                                                                                                fixed)]
        self.assertEqual(*outside)
        self.assertNotEqual(night, fixed)
        self.assertEqual({at + 108000: v for at, v in loop.items() if 0 < at < 168000},
                         {at: v for at, v in fixed.items() if 108000 < at < 276000})
        self.assertAlmostEqual(loop[max(loop)][0], loop[0][0], delta=10)

    def test_every_link_leads_somewhere(self):
        for page in *harness.ROOT.glob("*.md"), *DOCS.glob("*.md"):
            for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
                target = page.parent / name if name else page
                self.assertTrue(target.exists(), f"{page.name}: {name}")
                if anchor:
                    self.assertIn(anchor, anchors(target), page.name)


harness.main()
