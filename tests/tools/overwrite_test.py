#!/usr/bin/python3
"""The one rule for writing where a file is already."""
import os
import pathlib

from support import harness, lab, media

WRITERS = {
    "show": "import music.wav -o", "built.show": "build show.yaml -o", "d.show": "demo --seconds 1 -o",
    "p.show": "pattern --seconds 1 -o", "pcap": "render show.yaml --pcap",
    "wav": "render show.yaml --wav",
    "png": "preview show.yaml --png", "p.png": "pattern --png", "e.wav": "export show.yaml -o",
    "ild": "export show.yaml -o", "fseq": "export show.yaml --tracks lights -o",
    "csv": "export show.yaml --tracks rig -o", "mxf": "export show.yaml -o",
    "json": "play show.yaml --to 0.1 --lead-in 0 --out sacn:to=127.0.0.1:9 --stats",
}
SOURCES = "music.wav", "ring.ild", "lights.fseq", "rig.csv", "show.yaml"


class Overwriting(harness.Case):
    def setUp(self):
        super().setUp()
        self.write("music.wav", media.wav(media.noise(4800, 2), 44100, 2))
        self.write("ring.ild", media.ild(media.circle(99)))
        self.write("lights.fseq", media.fseq(media.counting(9), 25))
        self.write("rig.csv", "time,group,point,x,y,z\n0,1,1,1,2,3\n")
        self.write("show.yaml", "tracks:\n" + "".join(f"- file: {name}\n" for name in SOURCES[:-1]))

    def contents(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}

    def keeps(self, words, *phrases, status=1):
        before = self.contents()
        self.refuses(words, *phrases, status=status)
        self.assertTrue(self.contents() == before)

    def test_nothing_that_the_job_reads_is_replaced_even_by_force_or_through_a_link(self):
        self.keeps("export show.yaml -o ./".split(), "is an input", status=2)
        for name, command in WRITERS.items():
            for link in (os.symlink, os.link) if "show.yaml" in command or "music" in command else ():
                with self.subTest(command):
                    link(self.folder / "music.wav", self.folder / f"x.{name}")
                    self.keeps([*command.split(), f"x.{name}", "--force"], "is an input", status=2)
                (self.folder / f"x.{name}").unlink()
        self.write("venue.yaml", "outputs: [sacn]")
        self.write("keys", f"{'1' * 32} {'2' * 32}\n")
        for name in *SOURCES, "venue.yaml", "keys":
            self.keeps(f"render show.yaml --venue venue.yaml --keys keys --force --pcap {name}".split(),
                       "is an input", status=2)
        self.showlock("build", "show.yaml", "-o", "a.show")
        self.keeps("export a.show --keys keys --aux-mxf --force -o keys".split(), "an input", status=2)
        self.showlock("render", "music.wav", "--wav", "sync.wav")
        self.keeps("follow music.wav --in sync.wav --force --pcap sync.wav".split(), "an input",
                   status=2)
        self.keeps("render show.yaml --pcap a --wav ./a".split(), "the same file", status=2)

    def test_every_command_replaces_its_own_result_and_keeps_its_mode_and_owner(self):
        owner = (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
        for name, command in WRITERS.items():
            with self.subTest(command):
                path = self.write(f"x.{name}", "")
                os.chown(path, *owner)
                path.chmod(0o640)
                for _ in range(2):
                    inode = path.stat().st_ino
                    self.showlock(*command.split(), path.name)
                    status = path.stat()
                    self.assertNotEqual(status.st_ino, inode)
                    self.assertEqual((status.st_mode & 0o777, status.st_uid, status.st_gid),
                                     (0o640, *owner))
                path.chmod(0o444)
                self.keeps([*command.split(), path.name], "is read-only", "--force")

    def test_a_file_of_another_kind_needs_force(self):
        for name, command in WRITERS.items():
            with self.subTest(command):
                path = self.write(f"x.{name}", '{"notes": "of the night, and more"}\n')
                self.keeps([*command.split(), path.name], "exists, and is not", "--force")
                self.showlock(*command.split(), path.name, "--force")
                self.assertNotIn(b"of the night", path.read_bytes())
        self.write("a.wav", media.wav(media.noise(99, 1)))
        self.keeps("import -o a.wav music.wav".split(), "is not a show")

    def test_recordings_and_shows_that_do_not_open_are_kept(self):
        self.showlock("build", "show.yaml", "-o", "k.show")
        self.write("k.show", (self.folder / "k.show").read_bytes()[:-99])
        self.keeps("import music.wav -o k.show".split(), "does not open", "recover")
        for name in "ola.show", "ola.csv":
            self.write(name, "OLA Show\n1 1,2,3\n25\n1 4,5,6\n")
        self.keeps("import music.wav -o ola.show".split(), "is a recording")
        self.keeps("export rig.csv -o ola.csv".split(), "is a recording")

    def test_a_folder_export_replaces_only_what_it_wrote(self):
        self.showlock("build", "show.yaml", "-o", "a.show")
        before = self.contents()
        said = self.showlock("export", "a.show", "-o", "./", status=1).stderr
        self.assertIn("music.wav is kept", said)
        self.assertLessEqual(before.items(), self.contents().items())

        self.showlock("export", "a.show", "-o", "out/")
        self.showlock("export", "a.show", "--to", 0.05, "-o", "out/")
        self.assertEqual(len(media.read_wav(self.folder / "out/music.wav")), 2400)
        (self.folder / "out/.showlock-export").unlink()  # as the first release left it
        self.showlock("export", "a.show", "--to", 0.05, "-o", "out/")
        edited = self.write("out/rig.csv", (self.folder / "out/rig.csv").read_text() + "9,1,1,0,0,0\n")
        self.assertIn("rig.csv is kept",
                      self.showlock("export", "a.show", "-o", "out/", status=1).stderr)
        self.assertIn("9,1,1", edited.read_text())
        self.showlock("export", "a.show", "-o", "out/", "--force")
        self.assertNotIn("9,1,1", edited.read_text())
        edited.write_text("mine")
        (self.folder / "out/ring.ild").unlink()
        self.assertIn("rig.csv exists", self.showlock("export", "a.show", "-o", "out/", status=1).stderr)
        self.assertEqual((edited.read_text(), (self.folder / "out/ring.ild").exists()), ("mine", True))

    def test_a_file_is_on_the_disk_before_it_gets_its_name_and_the_name_after(self):
        synced = self.write("synced", "")
        with lab.preloaded(self, "libmishaps.so"):
            self.showlock("build", "show.yaml", "-o", "a.show")
        draft, folder = synced.read_text().splitlines()
        self.assertRegex(draft, r"/a\.show\..*\.part$")
        self.assertEqual(folder, str(self.folder))


class Packages(harness.Case):
    def test_the_scripts_take_either_libcurl_and_let_apt_remove_nothing(self):
        (self.folder / "bin").mkdir()
        for name, body in (("dpkg-query", 'case "$*" in *gnutls-dev|*libltc-dev) exit 1;; esac\n'
                                          "echo installed"),
                           ("apt-get", 'echo "$*" >>asked'), ("sudo", '"$@"')):
            self.write(f"bin/{name}", f"#!/bin/sh\n{body}\n").chmod(0o755)
        self.env["PATH"] = f"{self.folder}/bin:{self.env['PATH']}"
        self.call("bash", "-c", 'source "$0"; install_packages "${build_packages[@]}"',
                  pathlib.Path(harness.ROOT, "tools", "common.sh"))
        words = (self.folder / "asked").read_text().splitlines()[-1].split()
        self.assertIn("--no-remove", words)
        self.assertEqual([word for word in words if word.startswith("lib")], ["libltc-dev"])


harness.main()
