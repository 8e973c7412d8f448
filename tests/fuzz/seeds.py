#!/usr/bin/python3
"""Good input for each group of parsers, in their order in targets_*.c. As a program: seeds.py FOLDER."""
import gzip
import pathlib
import shutil
import struct
import subprocess
import sys
import tempfile

import zstandard

from support import cinema, harness, media, send, wire

FIXTURES = harness.ROOT / "tests" / "fixtures"
TABLE = b'Rig\ntime (ms);group;point;x (mm);y;z;rz;name\n5;1;1;1,5;0;0;90;"a ""b"""\n0;1;2;0;0;0;;\n'
QUERY = b"coding_UL=urn:smpte:ul:060e2b34.04010105.0e090604.00000000&start=0&count=2&accept=plaintext"
PTPD = b"""Port state         :  PTP_SLAVE
Best master ID     :  0011223344556677(unknown)/1
Offset from Master :  -0.000012345 s
UTC properties     :  UTC valid: Y, UTC offset: 37
"""
SOURCE = b"""title: a
edit_rate: 29.97
duration: 1:30
tracks:
- {name: b, clips: [{file: media, start: 1.5, loop: yes}]}
- {file: media, from: 1, to: c, fade_in: 1, fade_out: 2, gain: -3dB, channels: [2, 1-2]}
cues:
- &c {name: c, at: 5smp, osc: /a 1, text: b, do: wait}
- {name: d, at: 1, do: zone a play b fade 2}
"""
EDIT = b"""duration: 6
tracks:
- name: a
  clips:
  - {file: media, from: 0.5, to: 2, fade_in: 0.2, fade_out: 0.5}
  - {file: media, start: 1.2, fade_in: 0.4, fade_out: 0.3, loop: yes, length: 4, interpolate: 5}
"""
VENUE = b"""record: [sacn, {kind: audio, channels: 2}]
playlists: {a: [b]}
safe: [{universe: 1, channels: [1-3, 9], level: 7, when: [stop, lost]}]
closed: 12-24..01-02
outputs:
- idn: {masks: [[[0, 0], [1, 1]]], keystone: 0/0+1/0+1/1+0/1}
- sacn:route=1-4:9@::1
- {kind: artnet, patch: ["1-600:0/5x510@::1"]}
control: {dmx: {in: sacn, triggers: [{slot: 1/2, level: 3-4, do: play a}]}}
"""
NETWORKS = b"""<Networks GlobalFPPProxy=""><Controller Name="a" ActiveState="Active" Priority="5">
<network NetworkType="E131" ComPort="192.0.2.1" BaudRate="1" MaxChannels="510" NumUniverses="2"/>
<network NetworkType="DDP" ComPort="b.local" KeepChannelNumbers="1" MaxChannels="9"/></Controller>
<network NetworkType="ArtNet" ComPort="MULTICAST" BaudRate="0" MaxChannels="3" Enabled="Yes"/>
</Networks>"""
UNIVERSES = b"""{"channelOutputs": [{"type": "universes", "enabled": 1, "universes": [
{"type": 1, "id": 2, "startChannel": 1, "channelCount": 9, "universeCount": 2, "address": "192.0.2.1"},
{"type": 4, "startChannel": 30, "channelCount": 2000, "address": "a", "active": 1}]}]}"""
PARTNER = b"""{"version": 2, "run": "a", "name": "b", "backup": true, "leaving": false, "ptp": true,
"covering": false, "wall_offset": 1, "sends_from": 2, "stops": [0, 1, 2, 3], "shows": "c",
"schedule": "d", "versions": {"e": [[1, 2, 0], [1, 0, 1]]}, "zones": {}}"""
ZONES = b"""trigger: queue
zones:
  a: {idle: b, priority: 3, at_end: fade, fade: 2, outputs: [c]}
  d: {chase: {in: "artnet-timecode:iface=e", ltc: 25, shows: {b: "01:00:00:00"}}}
  e: {chase: {in: audio, dcs: 192.0.2.1, delay: 0.2, shows: [b]}}
schedule: [{play: b, zone: a, at: "9:00", fade: 1}]
"""


def datagrams(packets):
    return b"".join(struct.pack(">HB", len(data), 5) + data for data in packets[:12])


def pcapng(datagram):
    frame = send.ipv4(send.udp(datagram))
    blocks = ((0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)),
              (1, struct.pack("<HHIHHB3x", 101, 0, 0, 9, 1, 9)),
              (6, struct.pack("<5I", 0, 1, 2, len(frame), len(frame)) + frame + bytes(-len(frame) % 4)))
    return b"".join(struct.pack(f"<II{len(body)}sI", kind, len(body) + 12, body, len(body) + 12)
                    for kind, body in blocks)


def other_sounds():
    """The containers whose lengths and layouts are read by our own code."""
    tone = "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=0.004", "-fflags", "+bitexact"
    forms = "-f au", "-f w64", "-f wav -rf64 always", "-f flac", "-f mp3", "-f ogg -c:a libopus -ac 6"
    return [subprocess.run([*tone, *form.split(), "-"], capture_output=True, check=True).stdout
            for form in forms if shutil.which("ffmpeg")]


def manifest_and_records(show):
    start = show.index(b'{"version"', show.index(b"manifest.json"))
    manifest = show[start:][:int.from_bytes(show[start - 8:start], "little")]
    packed = show[show.index(b"\4\0\0\0zstd") + 16:]
    return manifest, zstandard.ZstdDecompressor().decompressobj().decompress(packed)


def package():
    with tempfile.TemporaryDirectory() as folder:
        folder = pathlib.Path(folder)
        cinema.package(folder, "feature", [[("MainPicture", "picture", 0, 4), ("AuxData", "aux", 1, 2)]],
                       {})
        return (folder / "ASSETMAP").read_bytes() + b"\0" + (folder / "feature").read_bytes()


def rendered():
    with tempfile.NamedTemporaryFile() as file:
        file.write(gzip.decompress((FIXTURES / "version-1.pcap.gz").read_bytes()))
        file.flush()
        return list(wire.read_pcap(file.name))


def groups():
    show, packets = (FIXTURES / "version-1.show").read_bytes(), rendered()
    manifest, records = manifest_and_records(show)

    def sent(port, start=b""):
        return [p.data for p in packets if p.port == port and p.data.startswith(start)]
    item = cinema.klv(cinema.SOUND, bytes(48))
    sound = cinema.sound_units(media.noise(20, 1), 10)
    examples = (harness.ROOT / "assets/package/venue.yaml").read_text().split("\n\n", 1)[1]
    levels = [send.sacn(b"\1\2", 1, sync=7), send.sacn_sync(1, 7),
              send.sacn(b"\3", 2, cid=2, start_code=0xDD)]
    artnet = [send.art_dmx(b"\1\2", 1), send.art(0x5200, bytes(2)), send.art(0x2000, bytes(2))]
    hellos = [bytes([command, 0, 0, 1]) for command in (8, 0x10, 0x12, 0x0C)]
    return {
        "media": [
            [media.ild(media.circle(5), media.circle(3))],
            [media.fseq(media.counting(6, 40), 25, packing, 2, [(3, 40)]) for packing in range(3)] +
            [b"ESEQ" + struct.pack("<4I", 1, 4, 9, 4) + bytes(12)],
            [b"".join(media.transport_stream([(3, 5)] * 3))],
            [media.wav(media.noise(40, 8), width=2)],
            [media.wav(media.noise(40, 2)), media.wav(media.noise(40, 1), 44100), *other_sounds()],
            [media.fseq(media.counting(2), 25, song="C:\\a\\b.mp3")]],
        "text": [
            [TABLE, b"# frame,universe,Ch1,2/3 (%)\n1,1,50%,7.5\n",
             b"time [msec],x,y,z,red\n0,1,2,3,4\n",
             "time,universe,slot,value\n0:01.5,1,1,255\n".encode("utf-16")],
            [b"OLA Show\n1 0,1,2\n25\n2 3\n"],
            [f"{cinema.KEY_ID} {cinema.KEY}\n".encode()],
            [PTPD],
            [b"# a\n1:30 zone a stop fade 2\n5smp level sound 80%\n"]],
        "yaml": [[SOURCE], [examples.replace("#", "").encode(), VENUE, ZONES]],
        "edit": [[b"time,universe,slot,value\n0,1,1,9\n1,2,3,200\n2,1,1,0\n\0" + EDIT,
                  b"time,x,y,z\n0,1,2,3\n2,0,0,0\n\0" + EDIT]],
        "controllers": [[NETWORKS, UNIVERSES]],
        "cinema": [
            [cinema.track_file("a", [[item]] * 2), cinema.track_file("a", sound, channels=1)],
            [package()],
            [cinema.encrypt(item)],
            [struct.pack(">BII", 1, 0, len(manifest)) + manifest]],
        "capture": [
            [send.pcap(list(enumerate(levels))), send.pcap(list(enumerate(sent(7255)[:3]))),
             send.pcap_of_frames([(0, send.ethernet(send.ipv6(send.udp(levels[0]))))]),
             pcapng(levels[0]), gzip.compress(pcapng(levels[0])),
             zstandard.compress(pcapng(levels[0]))]],
        "show": [[show]],
        "content": [[manifest + b"\0" + records]],
        "streams": [
            [datagrams(levels + sent(5568, b"\0"))],
            [datagrams(artnet)],
            [datagrams(sent(5568, b"OTP")), datagrams([send.otp_draft([], 1)])],
            [datagrams(sent(7255)), datagrams(hellos)],
            [datagrams(sent(17220)), datagrams([data[4:] for data in sent(17220)])],
            [media.wav(cinema.signal([(2, 0), (2, 1)], "0" * 32, duration=200))[44:]],
            [datagrams([send.ddp(bytes(600), 500, push=False), send.ddp(b"\1", 0, 2), send.ddp(b"")])],
            [datagrams([send.psn_info({7: "Lift"}), send.psn({7: ((1, 2, 3), (0, 1, 0))})])]],
        "messages": [
            [b"\0\4\4\0\x09\0\1\6\3\0\2\x24\0\0\0\0", b"\xfe\1\x08\x10" + bytes(24),
             b"\x0d\2\0\x68" + bytes(42) + b"\2\0\0\1\0\x34\xc0\0" + bytes(50), b"\x28\1" + bytes(60),
             b"\xd8" * 14 + bytes(22), b"a?" + bytes(20), b"\x85Helios 1\0"],
            [cinema.klv("020501010207020102000000", bytes(30)), QUERY],
            [b"/play\0\0\0,sf\0abc\0\0\0\0\0", b"#bundle\0" + bytes(11) + b"\x0c/arm\0\0\0\0,T\0\0"],
            [b"level sound 80%", b"00:01:30;12", b'/a 1 2.5 "b"', b"Bearer [::1]:80", b"30000/1001"],
            [b'{"show": "a", "loop": true}', b'{"master": "sound", "value": 0.5}', PARTNER]],
    }


def write(folder):
    for group, parsers in groups().items():
        (folder / group).mkdir(parents=True, exist_ok=True)
        for number, seeds in enumerate(parsers):
            for index, seed in enumerate(seeds):
                (folder / group / f"{number}-{index}").write_bytes(bytes([number]) + seed)


if __name__ == "__main__":
    write(pathlib.Path(sys.argv[1]))
