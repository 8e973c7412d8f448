#!/usr/bin/python3
"""What the real ptp4l and PTPd do with UTC offsets, and the sockets of ptp4l."""
import socket
import struct
import threading

import numpy

from support import harness, lab, ptp, wire

VALID, TIMESCALE, TRACEABLE = 0x04, 0x08, 0x10


class Daemons(ptp.Case):
    def setUp(self):
        super().setUp()
        self.make_show(1)

    def assert_time(self, master, clock, place=None):
        stop = self.net.capture("live")
        self.ends(self.play("--clock", clock, "--out", "avtp:to=192.0.2.2,format=crf,class=b", lead_in=0,
                            place=place))
        leads = [p.stamp - master.time(p.time) for p in wire.avtp(stop())]
        self.assertLess(abs(numpy.median(leads) - 51e6), 50e6)

    def check(self, daemon, offset, flags):
        with self.subTest(offset=offset, flags=flags):
            self.net = lab.Network(self)
            self.assert_time(ptp.Grandmaster(self, utc_offset=offset, flags=TIMESCALE | flags), daemon())

    def test_ptp4l_gives_the_masters_time_whatever_utc_offset_is_announced(self):
        for offset, flags in ((0, 0), (0, VALID), (36, 0), (36, VALID | TRACEABLE), (37, 0),
                              (37, VALID | TRACEABLE)):
            self.check(lambda: self.ptp4l(f"ptp4l-{offset}-{flags}"), offset, flags)

    def test_ptpd_does_too(self):
        for offset, flags in (0, VALID), (36, VALID), (37, 0):
            self.check(lambda: self.ptpd(f"ptpd-{offset}"), offset, flags)

    def relay(self, refused):
        """Passes requests on to ptp4l but refuses those IDs, as the read-only socket of linuxptp 4 does
        with one."""
        front, back = (socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) for _ in range(2))
        name = f"{self.folder}/relay-{len(refused)}"
        front.bind(name)
        back.bind(f"{name}-back")
        front.settimeout(self.patience)
        back.settimeout(0.01)

        def run():
            with front, back:
                while (heard := front.recvfrom(256))[0]:
                    request, asker = heard
                    try:
                        if request[0] >> 4:
                            continue
                        if request[52:54].hex() in refused:
                            error = struct.pack(">BxHHH2s4x", 2, 2, 8, 6, request[52:54])
                            front.sendto(request[:46] + error, asker)
                            continue
                        back.sendto(request, f"{self.folder}/ptp4l")
                        front.sendto(back.recv(256), asker)
                    except OSError:
                        pass
        threading.Thread(target=run, daemon=True).start()
        self.addCleanup(back.sendto, b"", name)
        return f"ptp4l:socket={name}"

    def test_a_read_only_socket_serves_and_a_refusal_is_told_as_one(self):
        master = ptp.Grandmaster(self)
        self.ptp4l()
        self.assert_time(master, self.relay(["c004"]))
        player = self.play("--clock", self.relay(["c004", "c000"]) + ",wait=1", "--out",
                           "sacn:to=192.0.2.2")
        self.ends(player, 1)
        self.assertIn("ptp4l refuses TIME_STATUS_NP", player.said())

    def test_the_newer_default_socket_is_found(self):
        master = ptp.Grandmaster(self)
        self.ptp4l()
        own_run = (f"mount -t tmpfs none /run && ln -s {self.folder} /run/ptp && "
                   'mount -o remount,ro /run && exec "$@"')
        self.assert_time(master, "ptp4l", [*self.net.stage, "unshare", "-m", "sh", "-c", own_run, "sh"])


if __name__ == "__main__":
    harness.main()
