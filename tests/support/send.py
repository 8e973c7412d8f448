"""Packets as other equipment would send them, and captures of them. Written from the standards."""
import ipaddress
import struct

XYRGB = (0x4200, 0x4010, 0x4210, 0x4010, 0x527E, 0x5214, 0x51CC)


def pdu(body):
    return struct.pack(">H", 0x7002 + len(body)) + body


def acn(vector, cid, inner):
    cid = bytes([cid]) * 16 if isinstance(cid, int) else cid
    return b"\0\x10\0\0ASC-E1.17\0\0\0" + pdu(struct.pack(">I", vector) + cid + pdu(inner))


def sacn(levels, sequence, universe=1, cid=1, priority=100, options=0, sync=0, start_code=0):
    values = pdu(struct.pack(">BBHHHB", 2, 0xA1, 0, 1, len(levels) + 1, start_code) + bytes(levels))
    return acn(4, cid, struct.pack(">I64sBHBBH", 2, b"Desk", priority, sync, sequence % 256, options,
                                   universe) + values)


def sacn_sync(sequence, address, cid=1):
    return acn(8, cid, struct.pack(">IBH2x", 1, sequence, address))


def art(opcode, body):
    return b"Art-Net\0" + struct.pack("<H", opcode) + b"\0\x0e" + body


def art_dmx(levels, sequence=0, universe=1):
    return art(0x5000, struct.pack("<BxH", sequence, universe) + struct.pack(">H", len(levels))
               + bytes(levels))


def ddp(data, offset=0, sequence=0, push=True):
    return struct.pack(">BBBBIH", 0x40 | push, sequence, 0, 1, offset, len(data)) + bytes(data)


def chunk(number, payload, nested=False):
    return struct.pack("<HH", number, len(payload) | nested << 15) + payload


def psn(trackers):
    """Each tracker has a position, and may have an orientation."""
    listed = b"".join(chunk(number, b"".join(
        chunk(field, struct.pack("<3f", *vector)) for field, vector in zip((0, 2), vectors)), True)
        for number, vectors in trackers.items())
    return chunk(0x6755, chunk(0, struct.pack("<Q4B", 0, 2, 3, 1, 1)) + chunk(1, listed, True), True)


def psn_info(names):
    listed = b"".join(chunk(number, chunk(0, name.encode()), True) for number, name in names.items())
    return chunk(0x6756, chunk(0, struct.pack("<Q4B", 0, 2, 3, 1, 1)) + chunk(1, b"Stage") +
                 chunk(2, listed, True), True)


def position(*metres):
    return 0, 1, struct.pack(">B3i", 0, *(round(m * 1e6) for m in metres))


def point(modules, group=1, number=1, priority=100, stamp=0):
    return modules, group, number, priority, stamp


def layer(vector, body):
    return struct.pack(">HH", vector, len(body)) + body


def otp_message(vector, inner, folio=0, cid=1, page=0, last=0):
    return b"OTP-E1.59\0\0\0" + layer(vector, struct.pack(
        ">2x16sIHH5x32s", bytes([cid]) * 16, folio, page, last, b"Winches") + inner)


def otp(points, folio, system=1, stamp=0, **header):
    body = b"".join(layer(1, struct.pack(">BHIQ5x", priority, group, number, sampled) + b"".join(
        layer(maker, struct.pack(">H", module) + data) for maker, module, data in modules))
        for modules, group, number, priority, sampled in points)
    return otp_message(1, layer(1, struct.pack(">BQB4x", system, stamp, 0x80) + body), folio, **header)


def otp_advert(kind, body, folio=0):
    """Kind 1 lists modules, 2 names and 3 systems."""
    return otp_message(2, layer(kind, bytes(4) + layer(1, body)), folio)


def otp_draft(points, sequence, system=1, stamp=0, cid=1, name=b"Winches"):
    body = b"".join(pdu(struct.pack(">IHI8xQ5x", 1, group, number, sampled) + b"".join(
        pdu(struct.pack(">HH", maker, module) + data) for maker, module, data in modules))
        for modules, group, number, _, sampled in points)
    return acn(9, cid, struct.pack(">IHHH7x32s", 0xFF000001, 1, sequence, sequence, name)
               + pdu(struct.pack(">IB8xQ5x", 1, system, stamp) + body))


def tags(words):
    return struct.pack(f">{len(words)}H", *words) + bytes(len(words) % 2 * 2)


def idn(kind, data=b"", stamp=0, mode=None, config=b"", service=0, channel=0, flags=1, last=False):
    """A channel message. A `mode` adds a configuration."""
    if mode is not None:
        data = bytes([len(config) // 4, flags, service, mode]) + config + data
    return struct.pack(">HBBI", 8 + len(data), 0x80 | 0x40 * (mode is not None or last) | channel, kind,
                       stamp % 2**32) + data


def samples(micros, data, flags=0):
    return struct.pack(">I", flags << 24 | micros) + data


def xyrgb(points):
    return b"".join(struct.pack(">hh3B", x, y, *colour) for x, y, colour in points)


def hello(message, sequence, command=0x40, group=0):
    return struct.pack(">BBH", command, group, sequence) + message


def port_of(data):
    return {b"Art-": 6454, b"OTP-": 5568, b"\0\x10\0\0": 5568}.get(data[:4], 56565
                                                                   if data[1:2] == b"g" else 7255)


def udp(data, port=None):
    return struct.pack(">4H", 40000, port or port_of(data), len(data) + 8, 0) + data


def ipv4(body, source=1, to="192.0.2.200", place=0):
    return struct.pack(">BxHHHBBH4B4s", 0x45, len(body) + 20, 7, place, 64, 17, 0, 192, 0, 2, source,
                       ipaddress.ip_address(to).packed) + body


def ipv6(body, following=17):
    return struct.pack(">IHBB", 6 << 28, len(body), following, 64) + bytes(range(32)) + body


def ethernet(packet):
    return bytes(12) + (b"\x86\xdd" if packet[0] >> 4 == 6 else b"\x08\x00") + packet


def pcap_of_frames(frames, link_type=1):
    """Of (milliseconds, frame)."""
    return struct.pack("<IHH8xII", 0xA1B23C4D, 2, 4, 65535, link_type) + b"".join(
        struct.pack("<4I", *divmod(10**18 + round(ms * 10**6), 10**9), len(frame), len(frame)) + frame
        for ms, frame in frames)


def pcap(datagrams):
    """Of (milliseconds, payload), optionally with the last byte of the sender's address."""
    return pcap_of_frames((ms, ethernet(ipv4(udp(data), *source))) for ms, data, *source in datagrams)


def pcap_of_packets(packets):
    """Of wire.Packet."""
    return pcap_of_frames((p.time / 10**6, ethernet(ipv4(udp(p.data, p.port), to=p.address)))
                          for p in packets)
