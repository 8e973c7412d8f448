#!/usr/bin/python3
"""What is installed works away from the checkout, and the examples build against it alone."""
import pathlib
import re
import shutil

from support import harness, lab

BUILD = pathlib.Path(harness.SHOWLOCK).parent


class Install(harness.Case):
    def check_program(self, program):
        self.assertIn("nothing is sent", self.call(program, "demo", "--seconds", 0.3).stderr)
        self.call(program, "demo", "--seconds", 1, "-o", "demo.show")

    def check_examples(self, program, player, plugin):
        self.assertIn("0 s\n", self.call(player, "demo.show", f"sacn:{lab.Receiver(self, 0).to}").stdout)
        # Only the cards' helper program can say this, so both have found it.
        for words in (player, "demo.show"), (program, "play", "demo.show", "--out"):
            self.assertIn("no sound card 'absent9'",
                          self.call(*words, "audio:device=absent9", status=1).stderr)
        self.assertIn("gone.show", self.call(player, "gone.show", "sacn", status=1).stderr)
        self.assertRegex(self.call(program, "play", "demo.show", "--plugin", plugin, "--lead-in", 0.2,
                                   "--out", "levels:slots=2,file=lines").stdout, r"levels +\d+")
        self.assertRegex((self.folder / "lines").read_text(), r"(?m)^\d+ universe 1: \d+ \d+$")

    def test_cmake_installs_into_any_prefix(self):
        prefix = self.folder / "some where"
        self.call("cmake", "--install", BUILD, "--prefix", prefix)
        program = prefix / "bin" / "showlock"
        self.check_program(program)
        self.call("cmake", "-S", prefix / "share/doc/showlock/examples", "-B", "made", "-G", "Ninja",
                  f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_C_FLAGS=-Wall -Wextra -Wpedantic -Werror")
        self.call("cmake", "--build", "made")
        self.check_examples(program, "made/play", "made/levels.so")

        exported = self.call("nm", "-D", "--defined-only", "-j", next(prefix.rglob("libshowlock.so")))
        self.assertEqual(
            set(exported.stdout.split()),
            set(
                re.findall(r"(?m)^[\w *]+?\b(showlock_\w+)\((?!void \*context)",
                           (prefix / "include/showlock.h").read_text())))
        page = self.call("man", "--warnings", "-l", prefix / "share/man/man1/showlock.1.gz")
        self.assertEqual(page.stderr, "")
        self.assertIn("--token-file", page.stdout)
        self.assertEqual(self.call("bash", "-c", """. "$0"; COMP_WORDS=(showlock serve --sh) COMP_CWORD=2
            _showlock; echo "${COMPREPLY[@]}" """, next(prefix.rglob("completions/showlock"))).stdout,
                         "--shows\n")

    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", self.folder / "out")
        package, = (self.folder / "out").glob("showlock_*.deb")
        self.assertRegex(self.call("dpkg-deb", "-f", package, "Depends").stdout, "liblo7.*libportaudio2")
        self.call("dpkg-deb", "-x", package, "root")
        shutil.rmtree(self.folder / "out")
        usr = self.folder / "root" / "usr"
        self.check_program(usr / "bin/showlock")
        self.assertIn("ExecStart=/usr/bin/showlock serve",
                      (usr / "lib/systemd/system/showlock.service").read_text())
        libraries = next(usr.rglob("pkgconfig")).parent
        self.env.update(PKG_CONFIG_PATH=str(libraries / "pkgconfig"), LD_LIBRARY_PATH=str(libraries))
        for source in usr.glob("share/doc/showlock/examples/*/*.c"):
            shutil.copy(source, self.folder)
            self.call("sh", "-c", re.search(r"Build it with: (.*\))", source.read_text())[1])
        self.check_examples(usr / "bin/showlock", "./play", "levels.so")


harness.main()
