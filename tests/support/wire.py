"""Decoders for what goes on the wire, written from the standards and sharing nothing with C."""
import collections
import fractions
import ipaddress
import math
import struct

import numpy

EPOCH = 10**18  # of a rendering, in nanoseconds
Packet = collections.namedtuple("Packet", "time address port data")
Sacn = collections.namedtuple("Sacn", "time universe sequence priority terminated levels address")
Idn = collections.namedtuple("Idn", "time command sequence channel kind stamp config duration "
                                    "points last once")
Otp = collections.namedtuple("Otp", "time system folio page last stamp points")
Avtp = collections.namedtuple("Avtp",
                              "time sequence stamp uncertain count samples stream restarted data")
Sync = collections.namedtuple("Sync",
                              "at status index playout duration rate composition offsets picture sound",
                              defaults=((0, 0), None, None))
POINT = numpy.dtype([("x", ">i2"), ("y", ">i2"), ("rgb", "u1", 3), ("i", "u1")])


def nearest(value):
    return math.floor(fractions.Fraction(value) + fractions.Fraction(1, 2))


def nanos(samples, rate=48000):
    return samples * 10**9 // rate


def read_pcap(source, epoch=EPOCH):
    """Times are in nanoseconds after `epoch`. An Ethernet frame that is not UDP has port None."""
    with open(source, "rb") as file:
        assert file.read(24)[:4] == b"\x4d\x3c\xb2\xa1"
        while header := file.read(16):
            seconds, fraction, size, _ = struct.unpack("<4I", header)
            frame = file.read(size)
            time = seconds * 10**9 + fraction - epoch
            if frame[12:14] == b"\x08\x00" and frame[23] == 17:
                port, length = struct.unpack_from(">HH", frame, 36)
                yield Packet(time, ".".join(map(str, frame[30:34])), port, frame[42:34 + length])
            elif frame[12:14] == b"\x86\xdd" and frame[20] == 17:
                port, length = struct.unpack_from(">HH", frame, 56)
                yield Packet(time, str(ipaddress.ip_address(frame[38:54])), port, frame[62:54 + length])
            else:
                yield Packet(time, frame[:6].hex(), None, frame)


def sacn(packets):
    found = []
    for time, address, _, data in packets:
        if data[4:13] != b"ASC-E1.17" or data[21] != 4:
            continue
        for at in 16, 38, 115:
            assert struct.unpack_from(">H", data, at)[0] == 0x7000 | len(data) - at
        universe, count, start_code = struct.unpack_from(">H8xHB", data, 113)
        assert count == len(data) - 125 and start_code == 0
        found.append(Sacn(time, universe, data[111], data[108], bool(data[112] & 0x40),
                          data[126:], address))
    return found


def sacn_syncs(packets):
    """The time, sequence number and address of each."""
    return [(p.time, *struct.unpack_from(">BH", p.data, 44)) for p in packets
            if p.data[4:13] == b"ASC-E1.17" and (p.data[21], p.data[43]) == (8, 1)]


def sacn_pages(packets):
    """The time, page, last page and universes of each discovery packet."""
    return [(p.time, p.data[118], p.data[119], numpy.frombuffer(p.data[120:], ">u2").tolist())
            for p in packets if p.data[4:13] == b"ASC-E1.17" and (p.data[21], p.data[43]) == (8, 2)]


def changes(packets):
    """The sACN packets whose levels differ from their universe's last."""
    last, found = {}, []
    for packet in sacn(packets):
        if last.get(packet.universe) != packet.levels:
            found.append(packet)
        last[packet.universe] = packet.levels
    return found


def idn_message(time, data):
    command, _, sequence, size, channel, kind, stamp = struct.unpack_from(">BBHHBBI", data)
    assert size == len(data) - 4 and len(data) <= 1454 and channel & 0x80
    at, config, duration, flags = 12, None, None, 0
    if channel & 0x40 and kind < 0xC0:
        config = data[12:16 + 4 * data[12]]
        at += len(config)
    if kind in (1, 2, 3):
        flags, duration = data[at], int.from_bytes(data[at + 1:at + 4], "big")
        at += 4
    return Idn(time, command, sequence, channel & 0x3F, kind, stamp, config, duration,
               numpy.frombuffer(data, POINT, offset=at), bool(channel & 0x40), bool(flags & 1))


def idn(packets, port=7255):
    return [idn_message(p.time, p.data) for p in packets if p.port == port and p.data[0] >= 0x40]


def frames(messages):
    """Whole frames, with their fragments joined."""
    found, parts = [], []
    for message in messages:
        if message.kind in (2, 3):
            assert not parts
        if message.kind in (2, 3, 0xC0):
            parts.append(message)
            assert message.stamp == (parts[0].stamp + len(parts) - 1) % 2**32
        if message.kind == 2 or (message.kind == 0xC0 and message.last):
            found.append(parts[0]._replace(points=numpy.concatenate([p.points for p in parts])))
            parts = []
    return found


def wave(messages, latency=40_000_000):
    """The points of a wave stream, and the show time of each in seconds."""
    chunks = [m for m in messages if m.kind == 1]
    times = [(m.time + latency + 1000 * m.duration * numpy.arange(len(m.points)) / len(m.points))
             for m in chunks]
    return numpy.concatenate([m.points for m in chunks]), numpy.concatenate(times) / 1e9


def lit(points):
    return points["rgb"].any(axis=1) | (points["i"] > 0)


def plain(points):
    return list(zip(points["x"].tolist(), points["y"].tolist(),
                    map(tuple, points["rgb"].tolist())))


def otp_points(data):
    points, at = {}, 97
    while at < len(data):
        vector, length, _, group, number, stamp = struct.unpack_from(">HHBHIQ", data, at)
        assert vector == 1
        point, inner, at = {"stamp": stamp}, at + 24, at + 4 + length
        while inner < at:
            _, size, module = struct.unpack_from(">3H", data, inner)
            if module == 1:
                options, *place = struct.unpack_from(">B3i", data, inner + 6)
                point["position"] = tuple(v * (1000 if options & 0x80 else 1) for v in place)
            if module == 3:
                point["rotation"] = struct.unpack_from(">3I", data, inner + 6)
            inner += 4 + size
        points[group, number] = point
    assert at == len(data)
    return points


def otp(packets):
    found = []
    for time, _, _, data in packets:
        if data.startswith(b"OTP-E1.59\0\0\0"):
            folio, page, last = struct.unpack_from(">IHH", data, 34)
            length, system, stamp = struct.unpack_from(">HBQ", data, 81)
            assert struct.unpack_from(">H", data, 14)[0] == len(data) - 16 == length + 67
            assert len(data) <= 1472
            found.append(Otp(time, system, folio, page, last, stamp, otp_points(data)))
    return found


def otp_as_released(packet):
    """The first release gave points the time 0, which OTPLib drops, where they now have 1 µs."""
    data, at = bytearray(packet.data), 97
    while data.startswith(b"OTP-E1.59\0\0\0\0\1") and at < len(data):
        if data[at + 11:at + 19] == (1).to_bytes(8, "big"):
            data[at + 18] = 0
        at += 4 + int.from_bytes(data[at + 2:at + 4], "big")
    return packet._replace(data=bytes(data))


def avtp_packet(time, data):
    """`samples` are rows of channels for sound, (stamp, packet) pairs for video, and None for CRF."""
    subtype, flags, sequence, uncertain, stream, stamp, length = struct.unpack_from(">4BQI4xH", data)
    assert flags & 0xF0 == 0x80
    stamp, count, samples = stamp if flags & 1 else None, None, None
    if subtype == 4:
        stamp, uncertain = int.from_bytes(data[20:28], "big"), flags & 1
    elif subtype == 2:
        words = numpy.frombuffer(data[24:24 + length], ">i4")
        assert (data[16], data[19]) == (2, 32) and not (words & 0xFF).any()
        samples = (words >> 8).reshape(-1, data[18])
    elif data[28] == 0xA0:
        count, samples = data[27], list(struct.iter_unpack(">I188s", data[32:24 + length]))
    else:
        words = numpy.frombuffer(data[32:24 + length], ">i4")
        assert (words >> 24 == 0x40).all() and data[30:32] == b"\xff\xff"
        count, samples = data[27], (words << 8 >> 8).reshape(-1, data[25])
    return Avtp(time, sequence, stamp, bool(uncertain), count, samples, stream, bool(flags & 8), data)


def avtp(packets, number=None):
    """The packets of all streams, or of the one whose ID ends with `number`."""
    found = (avtp_packet(p.time, p.data[4 if p.port else 18:]) for p in packets
             if p.port == 17220 or p.port is None and p.data[16:18] == b"\x22\xf0"
             and p.data[12:14] == b"\x81\x00")
    return [p for p in found if number in (None, p.stream & 0xFFFF)]


def lead(stamp, time):
    """How far a 32-bit stamp lies after a time."""
    return (stamp - time + 2**31) % 2**32 - 2**31


def sync(channel):
    """The ST 430-14 packets in a channel of 24-bit samples. Everything between them must be 0."""
    found = []
    starts = numpy.flatnonzero(channel[:len(channel) - 87] == 0x01AAF0)
    for at, following in zip(starts, [*starts[1:], None]):
        lead, tail = channel[at:at + 88:2], channel[at + 1:at + 88:2]
        assert (lead == -tail).all() and (lead[1:] >> 16 == 0).all()
        assert following is None or not channel[at + 88:following].any()
        body = (lead & 0xFFFF).astype(">u2").tobytes()
        length, status, index, playout, duration, one, rate, output, screen = struct.unpack_from(
            ">HHIIHIIiI", body, 2)
        assert (length, one) == (42, 1)
        files = [None if unit == 2**32 - 1 else (unit, uuid.hex())
                 for unit, uuid in struct.iter_unpack(">I16s", body[32:72])]
        found.append(Sync(int(at), status, index, playout, duration, rate, body[72:].hex(),
                          (output, screen), *files))
    return found
