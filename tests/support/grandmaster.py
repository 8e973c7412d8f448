#!/usr/bin/python3
"""A PTP grandmaster over UDP whose time has an epoch and a rate of its own. It ends by itself.

Usage: grandmaster.py ADDRESS NUMBER WALL_NS PTP_NS PPM SECONDS UTC_OFFSET FLAGS
"""
import select
import socket
import struct
import sys
import time

GROUP, EVENT, GENERAL = "224.0.1.129", 319, 320
SYNC, DELAY_REQUEST, FOLLOW_UP, DELAY_RESPONSE, ANNOUNCE = 0, 1, 8, 9, 11
SO_TIMESTAMPING, SOFTWARE_STAMPS = 37, 0x1A
address = sys.argv[1]
number, wall, epoch, ppm, seconds, utc_offset, announced = map(int, sys.argv[2:])
identity = bytes.fromhex("020000fffe0000") + bytes([number])


def open_port(port):
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    udp.bind(("", port))
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(address))
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                   socket.inet_aton(GROUP) + socket.inet_aton(address))
    return udp


def send(kind, sequence, interval, body):
    control = {SYNC: 0, FOLLOW_UP: 2, DELAY_RESPONSE: 3, ANNOUNCE: 5}[kind]
    flags = {SYNC: 0x200, ANNOUNCE: announced}.get(kind, 0)
    header = struct.pack(">BBH2xH12x8sHHBb", kind, 2, 34 + len(body), flags, identity,
                         1, sequence % 2**16, control, interval)
    (event if kind == SYNC else general).sendto(header + body,
                                                (GROUP, EVENT if kind == SYNC else GENERAL))


def receive(flags=0):
    """A message, and the kernel's stamp of it in our own time."""
    data, notes, _, _ = event.recvmsg(256, 256, flags | socket.MSG_DONTWAIT)
    whole, fraction = next(struct.unpack_from("qq", note) for level, kind, note in notes
                           if (level, kind) == (socket.SOL_SOCKET, SO_TIMESTAMPING))
    since = whole * 10**9 + fraction - wall
    whole, fraction = divmod(epoch + since + since * ppm // 10**6, 10**9)
    return data, whole.to_bytes(6, "big") + fraction.to_bytes(4, "big")


def serve(count):
    try:
        send(FOLLOW_UP, count, -3, receive(socket.MSG_ERRQUEUE)[1])
    except BlockingIOError:
        request, stamp = receive()
        if request[0] & 0xF == DELAY_REQUEST:
            send(DELAY_RESPONSE, int.from_bytes(request[30:32], "big"), -1, stamp + request[20:30])


event, general = open_port(EVENT), open_port(GENERAL)
event.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPING, SOFTWARE_STAMPS)
start = time.monotonic()
for count in range(8 * seconds):
    if count % 2 == 0:
        send(ANNOUNCE, count // 2, -2,
             struct.pack(">10xhxBBBHB8sHB", utc_offset, 10, 6, 0x21, 0xFFFF, 128, identity, 0, 0xA0))
    send(SYNC, count, -3, bytes(10))
    while (left := start + (count + 1) / 8 - time.monotonic()) > 0:
        if select.select([event], [], [], left)[0]:
            serve(count)
