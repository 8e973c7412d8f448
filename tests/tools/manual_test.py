#!/usr/bin/python3
"""The manual's walk-throughs, run as they are printed, and its links."""
import os
import re

from support import harness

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
                         ["beams", "draft", "harbour", "walk"])

    def test_every_link_leads_somewhere(self):
        for page in *harness.ROOT.glob("*.md"), *DOCS.glob("*.md"):
            for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
                target = page.parent / name if name else page
                self.assertTrue(target.exists(), f"{page.name}: {name}")
                if anchor:
                    self.assertIn(anchor, anchors(target), page.name)


harness.main()
