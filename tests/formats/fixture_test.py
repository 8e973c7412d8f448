#!/usr/bin/python3
"""tests/fixtures/version-1.show stands for what users have stored. It is never made again."""
import gzip

from support import harness, wire

FIXTURES = harness.ROOT / "tests" / "fixtures"
SHOW = FIXTURES / "version-1.show"
OUTPUTS = ("sacn", "idn", "otp", "avtp:to=192.0.2.2", "avtp-video:iface=eth0", "osc:to=192.0.2.2:53000",
           "text:to=192.0.2.2:23")


class Version1(harness.Case):
    def test_it_opens_whole(self):
        self.showlock("check", SHOW)
        self.assertEqual({track["kind"] for track in self.info(SHOW)["tracks"]},
                         {"laser", "dmx", "transform", "audio", "aux", "video"})
        self.assertEqual(self.showlock("dump", SHOW, "--full").stdout,
                         gzip.decompress((FIXTURES / "version-1.txt.gz").read_bytes()).decode())

    def test_it_renders_as_it_did(self):
        packets = self.render(SHOW, "--lead-in", 0, "--wav", "a.wav",
                              *(f"--out={out}" for out in OUTPUTS))
        wanted = self.write("wanted.pcap", gzip.decompress(
            (FIXTURES / "version-1.pcap.gz").read_bytes()))
        wanted = list(wire.read_pcap(wanted))
        # That release closed IDN's last channel and then its link; one packet does both.
        channel, link = [i for i, packet in enumerate(wanted) if packet.port == 7255][-2:]
        wanted[channel] = wanted[channel]._replace(data=b"\x44" + wanted[channel].data[1:])
        self.assertSame(list(map(wire.otp_as_released, packets)), wanted[:link] + wanted[link + 1:])
        self.assertSame((self.folder / "a.wav").read_bytes(),
                        gzip.decompress((FIXTURES / "version-1.wav.gz").read_bytes()))


harness.main()
