"""A test grandmaster in the house, and the real PTP daemons following it on the stage."""
import subprocess
import time

import numpy

from support import harness, lab, media, wire

CONFIGS = harness.ROOT / "assets" / "ptp"
# They are told to steer nothing, and are denied the right to as well.
HARMLESS = ["setpriv", "--bounding-set=-sys_time", "--inh-caps=-sys_time", "--pdeathsig", "KILL"]


class Grandmaster:
    def __init__(self, case, number=1, epoch=1000 * 10**9, ppm=100, utc_offset=0, flags=0):
        self.wall, self.epoch, self.ppm = time.time_ns(), epoch, ppm
        self.process = case.start(*case.net.house, harness.ROOT / "tests" / "support" / "grandmaster.py",
                                  "192.0.2.2", number, self.wall, epoch, ppm, case.patience, utc_offset,
                                  flags, stderr=None)

    def time(self, wall=None):
        since = (wall or time.time_ns()) - self.wall
        return self.epoch + since + since * self.ppm // 10**6

    def soon(self, seconds):
        """A whole second, at least that far off."""
        return self.time() // 10**9 + 1 + seconds


class Case(harness.Case):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)

    def daemon(self, place, *words):
        lab.need(words[0])
        return self.start(*place, "timeout", self.patience, *HARMLESS, *words, stdout=subprocess.DEVNULL)

    def ptp4l(self, name="ptp4l"):
        """Starts a follower of the test grandmaster, and returns the clock's spec."""
        self.daemon(self.net.stage, "ptp4l", "-i", "wire", "-S", "-s", "-q", "--free_running=1",
                    "--logAnnounceInterval=-2", "--logMinDelayReqInterval=-1",
                    f"--uds_address={self.folder}/{name}")
        return f"ptp4l:socket={self.folder}/{name}"

    def ptpd(self, name="ptpd"):
        self.daemon(self.net.stage, "ptpd", "-c", CONFIGS / "ptpd.conf", "-C", "-L", "-n", "-i", "wire",
                    f"--global:status_file={self.folder}/{name}", "--global:log_level=LOG_ERR")
        return f"ptpd:status={self.folder}/{name}"

    def gptp(self):
        """Two ptp4l with the shipped settings; the house leads, and says that its time is TAI."""
        for place, name, priority in (self.net.house, "leader", 100), (self.net.stage, "follower", 250):
            self.daemon(place, "ptp4l", "-f", CONFIGS / "gptp.cfg", "-i", "wire", "-S", "-q",
                        "--neighborPropDelayThresh=100000000", f"--priority1={priority}",
                        f"--uds_address={self.folder}/{name}")

        def ask(name, request):
            return self.call("pmc", "-u", "-b", 0, "-t", 1, "-s", self.folder / name, "-i",
                             self.folder / "pmc", request, status=None).stdout

        request = ("SET GRANDMASTER_SETTINGS_NP clockClass 6 clockAccuracy 0xfe "
                   "offsetScaledLogVariance 0xffff currentUtcOffset 37 leap61 0 leap59 0 "
                   "currentUtcOffsetValid 1 ptpTimescale 1 timeTraceable 0 frequencyTraceable 0 "
                   "timeSource 0xa0")
        harness.wait_for(lambda: "RESPONSE" in ask("leader", request), "the leader")
        harness.wait_for(
            lambda: "ptpTimescale          1" in ask("follower", "GET TIME_PROPERTIES_DATA_SET"), "gPTP")
        return f"ptp4l:socket={self.folder}/follower"

    def make_show(self, seconds):
        """DMX that counts its frames at 40 Hz, and sound that counts its samples from 1."""
        self.write("a.fseq", media.fseq(media.counting(40 * seconds), 25))
        self.write("a.wav", media.wav(numpy.arange(1, 48000 * seconds + 1, dtype="i4").reshape(-1, 1)))
        self.showlock("import", "a.fseq", "a.wav", "-o", "a.show")

    def play(self, *words, show="a.show", place=None, lead_in=0.3, **options):
        log = self.folder / f"player-{next(lab.NUMBERS)}.log"
        with open(log, "w") as file:
            player = self.start(*(place or self.net.stage), harness.SHOWLOCK, "play", show, "--lead-in",
                                lead_in, *words, stderr=file, **options)
        player.said = log.read_text
        return player

    def hear(self, player, phrase):
        harness.wait_for(lambda: phrase in player.said() or player.poll() is not None, f"'{phrase}'")
        self.assertIn(phrase, player.said())

    def ends(self, player, status=0):
        report = player.communicate(timeout=self.patience)[0]
        self.assertEqual(player.returncode, status, player.said())
        return report


def frame_times(packets, priority=None):
    """When each frame of that show was first sent."""
    return {int.from_bytes(p.levels[:3], "big"): p.time for p in reversed(wire.sacn(packets))
            if any(p.levels[:3]) and priority in (None, p.priority)}


def frame_errors(packets, master, start):
    """How late each frame came by the grandmaster's time, in nanoseconds and in order."""
    return numpy.array([master.time(time) - start * 10**9 - 25_000_000 * frame
                        for frame, time in sorted(frame_times(packets).items())])


def stamped_samples(packets, number):
    """For each stamp of an AAF stream, the first sample of its packet."""
    return {p.stamp: int(p.samples[0, 0]) for p in wire.avtp(packets, number)}


def leads_by_follow_up(packets):
    """How long before its stamp each AVTP packet came, by the time in the gPTP messages beside it."""
    syncs = {p.data[44:46]: p.time for p in packets if p.data[12:15] == b"\x88\xf7\x10"}
    ahead = [
        int.from_bytes(p.data[48:54], "big") * 10**9 + int.from_bytes(p.data[54:58], "big") -
        syncs[p.data[44:46]] for p in packets
        if p.data[12:15] == b"\x88\xf7\x18" and p.data[44:46] in syncs
    ]
    offset = sorted(ahead)[len(ahead) // 2]
    return numpy.array(
        [wire.lead(p.stamp, p.time + offset) for p in wire.avtp(packets) if p.stamp is not None])
