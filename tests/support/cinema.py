"""Cinema packages, sync signals, timecode and ST 430-10, made from the standards apart from the C."""
import struct
import subprocess
import uuid

import numpy

from support import media

STOPPED, PAUSED, PLAYING = 0, 1, 2
CODING = "060e2b34040101010f00000000000007"
KEY_ID, KEY = "11111111-2222-4333-8444-555555555555", "000102030405060708090a0b0c0d0e0f"
AUX, SOUND, SECRET = "0102010d0d01030117010d01", "010201010d01030116010101", "020401010d010301027e0100"


def ber(value):
    return b"\x83" + len(value).to_bytes(3, "big") + value


def klv(key, value):
    return bytes.fromhex("060e2b34" + key) + ber(value)


def local_set(key, properties):
    return klv(key, b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in properties))


def aes(way, iv, data, key=KEY):
    return subprocess.run(["openssl", "enc", way, "-aes-128-cbc", "-nopad", "-K", key, "-iv", iv.hex()],
                          input=data, capture_output=True, check=True).stdout


def encrypt(triplet, clear=0):
    key, _, value = next(media.triplets(triplet))
    iv = bytes(range(16, 32))
    secret = aes("-e", iv, b"CHUK" * 4 + value[clear:] + bytes(range(16 - len(value[clear:]) % 16)))
    return klv(
        SECRET, b"".join(
            map(ber, (bytes(16), clear.to_bytes(8, "big"), key, len(value).to_bytes(
                8, "big"), iv + secret[:16] + value[:clear] + secret[16:], b"", b"", b""))))


def decrypt(triplet):
    key, _, rest = next(media.triplets(triplet))
    assert key.hex() == "060e2b34" + SECRET
    items = []
    while rest:
        size = int.from_bytes(rest[1:4], "big")
        items, rest = items + [rest[4:4 + size]], rest[4 + size:]
    plain = aes("-d", items[4][:16], items[4][16:])
    assert len(items) == 8 and plain[:16] == b"CHUK" * 4
    return items[2] + ber(plain[16:16 + int.from_bytes(items[3], "big")])


CONTEXT = local_set("025301010d01040102020000", [(0x3C0A, bytes(16)), (0xFFFF, bytes(16)),
                                                 (0xFFFB, uuid.UUID(KEY_ID).bytes)])


def track_file(name, units, edit_rate=24, channels=0, rate=48000, encrypted=False):
    """`units` are lists of triplets. With `channels` it is sound."""
    details = [(0x3001, struct.pack(">II", edit_rate, 1)), (0x3002, len(units).to_bytes(8, "big"))]
    details += [(0x3D03, struct.pack(">II", rate, 1)), (0x3D07, channels.to_bytes(4, "big")),
                (0x3D01, bytes([0, 0, 0, 24]))] if channels else [(0x3E01, bytes.fromhex(CODING))]
    starts = numpy.cumsum([0] + [len(b"".join(unit)) for unit in units[:-1]])
    index = struct.pack(">II", len(units), 11) + b"".join(struct.pack(">3xQ", start) for start in starts)
    return (klv("020501010d01020101020400", bytes(88)) + CONTEXT * encrypted +
            local_set("025301010d01010101013700", [(0x4401, bytes(16) + id_of(name).bytes)]) +
            local_set("025301010d01010101014800" if channels else "025301010d01010101017300", details) +
            b"".join(b"".join(unit)
                     for unit in units) + local_set("025301010d01020101100100", [(0x3F0A, index)]))


def sound_units(samples, length=2000):
    return [[klv(SOUND,
                 media.wav(samples[at:at + length])[44:])] for at in range(0, len(samples), length)]


def id_of(name):
    return uuid.uuid5(uuid.NAMESPACE_OID, name)


def package(folder, name, reels, files, edit_rate=24):
    """A reel is a list of (element, asset's name, entry point, duration)."""
    folder.mkdir(exist_ok=True)
    text = "".join(f"<Reel><Id>{id_of(f'reel {n}').urn}</Id><AssetList>" + "".join(
        f"\n<{element}><Id>{id_of(asset).urn}</Id><EditRate>{edit_rate} 1</EditRate><EntryPoint>{entry}"
        f"</EntryPoint><Duration>{duration}</Duration></{element}>"
        for element, asset, entry, duration in reel) + "</AssetList></Reel>"
                   for n, reel in enumerate(reels))
    files = {
        **files,
        name: f"<?xml version='1.0'?>\n<CompositionPlaylist><Id>{id_of(name).urn}</Id>"
        f"<ContentTitleText>{name}</ContentTitleText><ReelList>{text}</ReelList>"
        "</CompositionPlaylist>".encode()
    }
    for asset, content in files.items():
        (folder / asset).write_bytes(content)
    (folder / "ASSETMAP").write_text("<AssetMap><AssetList>" + "".join(
        f"<Asset><Id>{id_of(path.name).urn}</Id><ChunkList><Chunk><Path>file:///{path.name}</Path>"
        "</Chunk></ChunkList></Asset>" for path in sorted(folder.iterdir())) + "</AssetList></AssetMap>")


def blocks(body):
    """The range that a reply covers, and its (edit unit, edit rate, item, context) blocks."""
    (key, whole, covered), *rest = media.triplets(body)
    assert key.hex() == "060e2b34027f01010c03010100000000" and whole[16] == 0x84
    found = []
    for key, whole, value in rest:
        index, numerator, denominator, _, size = struct.unpack_from(">III16sQ", value)
        context = value[44 + size:]
        assert (key[11], whole[16], value[36 + size:44 + size]) == (2, 0x84, len(context).to_bytes(
            8, "big"))
        found.append((index, numerator / denominator, value[36:36 + size], context))
    return struct.unpack(">II", covered), found


def signal(steps, composition, duration=2000, rate=48000, playout=7, screen=0, picture=None):
    """One edit unit for each (status, index); None is silence. `picture` gives its (index, UUID)."""
    samples = numpy.zeros((len(steps), duration), "i4")
    for row, step in zip(samples, steps):
        if step:
            unit, asset = picture(step[1]) if picture else (2**32 - 1, uuid.UUID(int=0))
            words = numpy.frombuffer(
                struct.pack(">3H2IH5I16sI16x16s", 0xAAF0, 42, *step, playout, duration, 1, rate, 0,
                            screen, unit, asset.bytes, 2**32 - 1,
                            uuid.UUID(str(composition)).bytes), ">u2")
            row[:88:2] = words
            row[0] += 0x10000
            row[1:88:2] = -row[:88:2]
    return samples.reshape(-1, 1)


def run(status, first, count):
    return [(status, first + n * (status == PLAYING)) for n in range(count)]


def read_ltc(channel, frame_length):
    """(first sample, (hours, minutes, seconds, frames), drop-frame) of each frame of clean timecode."""
    edges = numpy.flatnonzero(numpy.diff(channel > 0)) + 1
    bits, starts, at = "", [], 0
    while at + 2 < len(edges):
        one = edges[at + 1] - edges[at] < 0.75 * frame_length / 80
        bits, starts, at = bits + "01"[int(one)], starts + [int(edges[at])], at + 1 + one
    found = []
    for start in range(len(bits) - 79):
        word = bits[start:start + 80]
        if word.endswith("0011111111111101"):
            assert word.count("0") % 2 == 0
            fields = [int(word[at:at + 4][::-1], 2) + 10 * int(word[at + 8:at + 8 + tens][::-1], 2)
                      for at, tens in ((48, 2), (32, 3), (16, 3), (0, 2))]
            found.append((starts[start], tuple(fields), word[10] == "1"))
    return found


class Link:
    """ST 430-10 messages over a socket, as (kind, value)."""

    def __init__(self, connection):
        connection.settimeout(30)
        self.connection, self.stream = connection, connection.makefile("rb")

    def send(self, kind, value):
        self.connection.sendall(klv(f"02050101020702{kind:04x}000000", value))

    def receive(self):
        header = self.stream.read(20)
        if not header:
            return None, b""
        assert header[:11].hex() == "060e2b3402050101020702" and header[16] == 0x83
        return int.from_bytes(header[11:13], "big"), self.stream.read(int.from_bytes(header[17:], "big"))

    def close(self):
        self.stream.close()
        self.connection.close()
