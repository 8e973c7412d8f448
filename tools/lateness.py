#!/usr/bin/python3
"""Measures how late DMX frames reach a receiver: tools/lateness.py [UNIVERSES [SECONDS]].

Needs root and a built showlock. It plays 40 frames a second, every slot changing, across a veth pair
between two network namespaces, and compares the kernel's receive stamp of each frame's first packet
with that frame's deadline.
"""
import os
import pathlib
import socket
import statistics
import struct
import subprocess
import sys
import tempfile
import time

SHOWLOCK = pathlib.Path(__file__).resolve().parents[1] / "build" / "showlock"
STEP_MS = 25
SO_RCVBUFFORCE, SO_TIMESTAMPNS = 33, 35
TERMINATED = 0x40


def write_fseq(path: pathlib.Path, universes: int, frames: int) -> None:
    with path.open("wb") as file:
        file.write(struct.pack("<4sHBBHIIB13x", b"PSEQ", 32, 0, 2, 32, universes * 512, frames,
                               STEP_MS))
        for frame in range(frames):
            file.write((frame.to_bytes(4, "big") + bytes([frame % 256]) * 508) * universes)


def receive(start: int) -> None:
    """Runs in the receiver's namespace."""
    late: dict[int, float] = {}
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 27)
        receiver.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        receiver.bind(("192.0.2.2", 5568))
        receiver.settimeout(20)
        while True:
            data, stamps, _, _ = receiver.recvmsg(1024, 64)
            if data[112] & TERMINATED:
                break
            seconds, nanos = struct.unpack("ll", stamps[0][2])
            frame = int.from_bytes(data[126:130], "big")
            if frame:  # frame 0 is sent through the lead-in too
                late.setdefault(frame, ((seconds - start) * 10**9 + nanos) / 1e3 - frame * STEP_MS * 1e3)
    values = list(late.values())
    tenth = len(values) // 10
    print(f"at the receiver, {len(values)} of {max(late)} frames: "
          f"median {statistics.median(values):.0f} us, "
          f"99 % {sorted(values)[len(values) * 99 // 100]:.0f} us, worst {max(values):.0f} us; "
          f"median of the first tenth {statistics.median(values[:tenth]):.0f} us, "
          f"of the last {statistics.median(values[-tenth:]):.0f} us")


def ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


def measure(show: pathlib.Path, seconds: int, stage: str, house: str) -> None:
    ip(f"link add wire netns {stage} type veth peer wire netns {house}")
    for host, name in enumerate((stage, house), 1):
        ip(f"-n {name} address add 192.0.2.{host}/24 dev wire")
        ip(f"-n {name} link set wire up")
    start = str(int(time.time()) + 4)
    with subprocess.Popen(["ip", "netns", "exec", house, sys.executable, __file__, "receive", start]):
        subprocess.run(["ip", "netns", "exec", stage, "timeout", str(seconds + 20), SHOWLOCK, "play",
                        show, "--start-at", start, "--out", "sacn:to=192.0.2.2"], check=True)


def main(universes: int = 1, seconds: int = 60) -> None:
    names = [f"showlock-{os.getpid()}-{side}" for side in ("stage", "house")]
    with tempfile.TemporaryDirectory() as folder:
        source, show = pathlib.Path(folder, "a.fseq"), pathlib.Path(folder, "a.show")
        write_fseq(source, universes, seconds * 1000 // STEP_MS)
        subprocess.run([SHOWLOCK, "import", source, "-o", show], check=True, stdout=subprocess.DEVNULL)
        try:
            for name in names:
                ip(f"netns add {name}")
            measure(show, seconds, *names)
        finally:
            for name in names:
                subprocess.run(["ip", "netns", "del", name], check=False)


if sys.argv[1:2] == ["receive"]:
    receive(int(sys.argv[2]))
else:
    main(*map(int, sys.argv[1:]))
