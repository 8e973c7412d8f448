"""Writes and reads other programs' files, sharing nothing with the importers."""
import io
import struct
import wave
import zlib

import numpy
import zstandard

WHITE, DARK = (255, 255, 255), (0, 0, 0)


def ild_section(format_code, records, count=None):
    count = len(records) if count is None else count
    return struct.pack(">4s3xB16xH6x", b"ILDA", format_code, count) + b"".join(records)


def ild(*frames):
    """True-colour frames of (x, y, (red, green, blue))."""
    return b"".join(
        ild_section(5, [struct.pack(">hh4B", x, y, 0 if any(c) else 0x40, *c[::-1])
                        for x, y, c in frame]) for frame in frames) + ild_section(5, [])


def circle(count, colour=WHITE, radius=12000, centre=(0, 0)):
    angles = numpy.linspace(0, 2 * numpy.pi, count)
    return [(centre[0] + round(radius * numpy.cos(a)), centre[1] + round(radius * numpy.sin(a)),
             colour) for a in angles]


def default_palette():
    sevenths = [round(255 * i / 7) for i in range(8)]
    steps = [0, 32, 64, 96, 128, 160, 192, 224, 255]
    return ([(255, 16 * i, 0) for i in range(16)] + [(v, 255, 0) for v in steps[:0:-1]]
            + [(0, 255, v) for v in sevenths]
            + [(0, v, 255) for v in (227, 198, 170, 142, 113, 85, 56, 28)]
            + [(v, 0, 255) for v in steps[:8]] + [(255, v, 255) for v in steps[:8]]
            + [(255, v, v) for v in steps[:0:-1]])


def read_ild(data):
    frames, palette, colours, at = [], default_palette(), [], 0
    while data[at:at + 4] == b"ILDA" and (count := int.from_bytes(data[at + 24:at + 26], "big")):
        code = data[at + 7]
        size = (8, 6, 3, 3, 10, 8)[code]
        records = [data[at + 32 + i * size:][:size] for i in range(count)]
        at += 32 + count * size
        if code == 2:
            palette = [tuple(r) for r in records]
        elif code == 3:
            colours = [tuple(r) for r in records]
        else:
            frame = []
            for i, record in enumerate(records):
                status, *rest = record[6 if code in (0, 4) else 4:]
                colour = tuple(rest[::-1]) if code > 3 else (
                    colours[i] if i < len(colours) else (palette + [DARK] * 256)[rest[0]])
                frame.append((*struct.unpack_from(">hh", record),
                              DARK if status & 0x40 else colour))
            frames.append(frame)
            colours = []
    return frames


def fseq(frames, step, packing=0, per_block=10, ranges=(), song=""):
    """Version 2, of an array of frames by channels. Packing 1 is zstd and 2 is zlib."""
    frames = numpy.asarray(frames, "u1")
    pack = (bytes, zstandard.ZstdCompressor(write_content_size=False).compress,
            zlib.compress)[packing]
    firsts = range(0, len(frames), per_block if packing else len(frames))
    blocks = [pack(frames[first:first + firsts.step].tobytes()) for first in firsts]
    table = b"".join(struct.pack("<II", f, len(b)) for f, b in zip(firsts, blocks) if packing)
    count = len(table) // 8
    table += b"".join(v.to_bytes(3, "little") for pair in ranges for v in pair)
    size = 32 + len(table)
    if song:
        table += struct.pack("<H2s", len(song.encode()) + 5, b"mf") + song.encode() + b"\0"
    return struct.pack("<4sHBBHIIBxBBB9x", b"PSEQ", 32 + len(table), 1, 2, size, frames.shape[1],
                       len(frames), step, count >> 8 << 4 | packing, count & 255,
                       len(ranges)) + table + b"".join(blocks)


def counting(count, channels=4):
    """Frames whose first three channels are the frame's number."""
    frames = numpy.zeros((count, channels), "u1")
    frames[:, :3] = numpy.arange(count, dtype=">u4").view("u1").reshape(-1, 4)[:, 1:]
    return frames


def noise(frames, channels, seed=1):
    return numpy.random.default_rng(seed).integers(-2**23, 2**23, (frames, channels), "i4")


def wav(samples, rate=48000, width=3, chunk=b""):
    """`chunk` goes between the format and the data."""
    samples = numpy.asarray(samples, "<i4")
    out = io.BytesIO()
    with wave.open(out, "wb") as file:
        file.setparams((samples.shape[1], width, rate, 0, "NONE", ""))
        file.writeframes(samples.reshape(-1, 1).view("u1")[:, :width].tobytes())
    body = out.getvalue()[8:36] + chunk + out.getvalue()[36:]
    return b"RIFF" + struct.pack("<I", len(body)) + body


def read_wav(path, first=0):
    with wave.open(str(path)) as file:
        assert file.getsampwidth() == 3
        file.setpos(first)
        packed = numpy.frombuffer(file.readframes(file.getnframes()), "u1").reshape(-1, 3)
        wide = numpy.zeros((len(packed), 4), "u1")
        wide[:, 1:] = packed
        return (wide.view("<i4") >> 8).reshape(-1, file.getnchannels())


def transport_stream(spans, first=5 * 27_000_000):
    """MPEG-TS packets, each numbered. A span is (packets, milliseconds), and starts with a PCR."""
    packets, pcr = [], first
    for count, millis in *spans, (1, 0):
        field = pcr // 300 % 2**33 << 15 | 0x7E00 | pcr % 300
        packets.append((b"\x47\x01\x01\x20\xb7\x10" + field.to_bytes(6, "big")).ljust(188, b"\xff"))
        packets += [b"\x47\x1f\xff\x10" + (len(packets) + n).to_bytes(184, "big")
                    for n in range(count - 1)]
        pcr += millis * 27_000
    return packets


def triplets(data):
    """The key, whole bytes and value of each KLV triplet."""
    at = 0
    while at < len(data):
        size = data[at + 16] & 0x7F if data[at + 16] & 0x80 else 0
        length = int.from_bytes(data[at + 17:at + 17 + size], "big") if size else data[at + 16]
        end = at + 17 + size + length
        yield data[at:at + 16], data[at:end], data[end - length:end]
        at = end
