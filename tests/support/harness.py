"""Runs unittest cases as TAP, and gives them the program and a scratch folder."""
import collections
import json
import os
import pathlib
import re
import signal
import subprocess
import sys
import tempfile
import time
import unittest

from support import wire

ROOT = pathlib.Path(__file__).resolve().parents[2]
SHOWLOCK = os.environ.get("SHOWLOCK", str(ROOT / "build" / "showlock"))
SAMPLES = ROOT.parent / "shared" / "samples"
Event = collections.namedtuple("Event", "ms track content points")


def sample(name):
    if not (SAMPLES / name).exists():
        raise unittest.SkipTest("the sample files are absent")
    return SAMPLES / name


def wait_for(condition, what, patience=30):
    limit = time.monotonic() + patience
    while time.monotonic() < limit:
        result = condition()
        if result:
            return result
        time.sleep(0.05)
    raise AssertionError(f"timed out waiting for {what}")


class Case(unittest.TestCase):
    patience = 120  # seconds for one command

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="showlock-")
        self.addCleanup(scratch.cleanup)
        self.folder = pathlib.Path(scratch.name)
        # No test may reach a real display or sound server.
        self.env = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
        self.env["PULSE_SERVER"] = f"unix:{self.folder}/sound"

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def call(self, *words, status=0):
        done = subprocess.run([str(w) for w in words], cwd=self.folder, env=self.env,
                              stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace", timeout=self.patience)
        if status is not None:
            self.assertEqual(done.returncode, status, f"{words}\n{done.stderr}")
        return done

    def showlock(self, *words, status=0):
        return self.call(SHOWLOCK, *words, status=status)

    def start(self, *words, **options):
        """Starts a process that ends with the test, and by itself if the test is killed."""
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True,
                   "stderr": subprocess.PIPE, **options}
        process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *map(str, words)],
                                   cwd=self.folder, env=self.env, **options)

        def end():
            process.terminate()
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
        self.addCleanup(end)
        return process

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=self.patience)
        self.assertEqual(process.returncode, status, err)
        return out, err

    def refuses(self, words, *phrases, status=1):
        """The command fails, says all of `phrases`, and leaves no file behind."""
        before = set(self.folder.iterdir())
        done = self.showlock(*words, status=status)
        for phrase in phrases:
            self.assertIn(phrase, done.stderr)
        self.assertEqual(set(self.folder.iterdir()), before)

    def info(self, show):
        return json.loads(self.showlock("info", show, "--json").stdout)

    def render(self, *words):
        self.said = self.showlock("render", *words, "--pcap", "out.pcap").stderr
        return list(wire.read_pcap(self.folder / "out.pcap"))

    def events(self, show, *words):
        """What `dump` prints, as (milliseconds, track, content, laser points)."""
        done = self.showlock("dump", show, "--full", *words)
        self.said, found = done.stderr, []
        for cells in (line.split("\t") for line in done.stdout.splitlines()):
            if cells[0]:
                found.append(Event(int(cells[0]) / 48, cells[2], cells[4], []))
            else:
                found[-1].points.append((int(cells[1]), int(cells[2]), cells[3]))
        return found

    def levels(self, show, *words):
        """Every change of DMX levels, as (milliseconds, universe, levels)."""
        return [(e.ms, int(m[1]), bytes(map(int, m[2].split()))) for e in self.events(show, *words)
                if (m := re.fullmatch(r"universe (\d+), \d+ slots:?([ \d]*)", e.content))]

    def assertSame(self, got, wanted):
        """Equality of long sequences, without printing the whole of them."""
        for index, (a, b) in enumerate(zip(got, wanted)):
            if a != b:
                self.fail(f"item {index}: {str(a)[:300]} is not {str(b)[:300]}")
        self.assertEqual(len(got), len(wanted))


class TapResult(unittest.TestResult):
    def startTest(self, test):
        super().startTest(test)
        self.failures, self.errors, self.skipped = [], [], []
        signal.signal(signal.SIGALRM, lambda *_: test.fail("it hangs"))
        signal.setitimer(signal.ITIMER_REAL, 300, 20)

    def stopTest(self, test):
        faults = self.failures + self.errors
        name = test.id().split(".")[-1].removeprefix("test_").replace("_", " ")
        skip = f" # SKIP {self.skipped[0][1]}" if self.skipped else ""
        print(f"{'not ok' if faults else 'ok'} {self.testsRun} - {name}{skip}", flush=True)
        for which, text in faults:
            print("\n".join("# " + line for line in f"{which}\n{text}".splitlines()),
                  file=sys.stderr)


def main():
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{word}*" for word in sys.argv[1:]] or None
    suite = loader.loadTestsFromModule(sys.modules["__main__"])
    print(f"1..{suite.countTestCases()}", flush=True)
    suite.run(TapResult())
