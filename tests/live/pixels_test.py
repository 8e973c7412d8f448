#!/usr/bin/python3
"""Art-Net as nodes need it, host names, and DDP and PosiStageNet on a network."""
import json
import sys

import numpy

from support import harness, lab, media, venue
from support.harness import SHOWLOCK, wait_for

# Prints what it hears. It misses its first polls, and counts no port though it marks one.
NODE = """
import json, socket, struct, sys, time
address, universe, missed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
node = socket.socket(type=socket.SOCK_DGRAM)
node.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
node.bind(("", 6454))
node.settimeout(30)
print(flush=True)
for _ in range(3000):
    data, (host, port) = node.recvfrom(999)
    if data[9] == 0x20 and host.split(".")[0] == address.split(".")[0] and (missed := missed - 1) < 0:
        reply = bytearray(b"Art-Net\\0\\0\\x21".ljust(239, b"\\0"))
        reply[174], reply[190] = 0x80, universe
        node.sendto(reply, (host, 6454))
    print(json.dumps([data[9], host, port, list(data[14:22])]), flush=True)
"""
POLL = """
import socket
asking, hearing = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
hearing.bind(("", 6454))
hearing.settimeout(20)
asking.sendto(b"Art-Net\\0\\0\\x20\\0\\x0e\\0\\0", ("192.0.2.1", 6454))
print(hearing.recvfrom(999)[1][1])
"""


class Pixels(harness.Case):
    def setUp(self):
        super().setUp()
        self.net = lab.Network(self)
        self.write("a.fseq", media.fseq(numpy.tile(media.counting(160, 512), 3), 25))

    def node(self, address, universe, missed=0):
        with open(self.folder / "node.log", "w") as log:
            self.start(*self.net.house, sys.executable, "-c", NODE, address, universe, missed,
                       stdout=log)
        wait_for(lambda: (self.folder / "node.log").read_text(), "the node")

    def heard(self, opcode):
        lines = (self.folder / "node.log").read_text().splitlines()[1:]
        return [each for each in map(json.loads, lines) if each[0] == opcode]

    def play(self, *words):
        return self.call(*self.net.stage, SHOWLOCK, "play", "a.fseq", *words).stderr

    def test_a_node_in_a_second_subnet_that_misses_a_poll_has_the_first_frame_from_port_6454(self):
        for host, name in enumerate(self.net.names, 1):
            self.call("ip", "-n", name, "address", "add", f"198.51.100.{host}/24", "brd", "+", "dev",
                      "wire")
        self.node("198.51.100.2", 2, missed=1)
        said = self.play("--lead-in", 0, "--out", "artnet:iface=wire")
        data = self.heard(0x50)
        self.assertEqual(data[0][1:], ["198.51.100.1", 6454, [2, 0, 2, 0, 0, 0, 0, 0]])
        self.assertEqual({port for _, _, port, _ in data + self.heard(0x20)}, {6454})
        self.assertIn("no node takes universe 1+3", said)

    def test_it_sends_to_a_broadcast_address_from_the_port_that_it_records_on(self):
        self.node("203.0.113.1", 0)
        for listen in "iface=wire", "listen=0.0.0.0":
            recorder = lab.Recorder(self, "a.fseq", "--to", 2.5, "--lead-in", 0, "--force", "--in",
                                    f"artnet:{listen}", "--out", "artnet:to=192.0.2.255",
                                    before=self.net.stage)
            self.call(*self.net.house, SHOWLOCK, "play", "a.fseq", "--to", 0.5, "--lead-in", 0, "--out",
                      "artnet:to=192.0.2.1,shift=10")
            recorder.finish()
            self.assertEqual({number for _, number, _ in self.levels("got.show", "--tracks", "artnet")},
                             {11, 12, 13})
        self.assertEqual({port for _, host, port, _ in self.heard(0x50) if host == "192.0.2.1"}, {6454})
        self.assertGreater(len(self.heard(0x50)), 300)

    def test_a_poll_from_any_port_is_answered_from_and_to_6454_and_a_missing_node_is_told(self):
        recorder = lab.Recorder(self, "--in", "artnet:iface=wire", before=self.net.stage)
        self.assertEqual(self.call(*self.net.house, sys.executable, "-c", POLL).stdout, "6454\n")
        recorder.stop(1)
        self.assertIn("nothing listens at 192.0.2.2:6454", self.play("--out", "artnet:to=192.0.2.2"))

    def test_a_name_that_is_not_found_is_the_fault_of_its_own_output_alone(self):
        recorder = lab.Recorder(self, "--in", "ddp:listen=127.0.0.1", before=self.net.stage)
        said = self.play("--lead-in", 0, "--out", "ddp:host=nowhere.invalid", "--out",
                         "ddp:host=localhost")
        self.assertIn("ddp nowhere.invalid: cannot find the address", said)
        self.assertIn("3 universes", recorder.stop())
        self.assertSame([each[1:] for each in self.levels("got.show")][:3],
                        [each[1:] for each in self.levels("a.fseq")][:3])
        self.assertEqual(self.levels("got.show")[-1][1:], self.levels("a.fseq")[-1][1:])

    def test_posistagenet_crosses_a_network_by_multicast_in_other_axes(self):
        self.write("a.csv", "time,group,point,x,y,z,name\n0,1,7,1,2,3,Lift\n0.5,1,7,4,5,6,\n")
        recorder = lab.Recorder(self, "--in", "psn:iface=wire,axes=z-up", before=self.net.house)
        self.call(*self.net.stage, SHOWLOCK, "play", "a.csv", "--lead-in", 0.2, "--out",
                  "psn:iface=wire,axes=z-up")
        self.assertIn("1 tracker from showlock", recorder.stop())
        self.assertEqual(list(dict.fromkeys(e.content for e in self.events("got.show"))),
                         [e.content for e in self.events("a.csv")])


class Services(harness.Case):
    def test_a_reload_reads_the_controllers_again(self):
        venue.counting_show(self, "a", 60)
        displays = [lab.Receiver(self, 4048) for _ in range(2)]
        text = '<Networks><network NetworkType="DDP" ComPort="%s" MaxChannels="3"/></Networks>'
        self.write("net.xml", text % displays[0].to[3:])
        service = venue.Service(self, venue="controllers: net.xml")
        service.post("play", show="a")
        wait_for(lambda: len(displays[0].packets) > 5, "frames")
        self.write("net.xml", text % displays[1].to[3:])
        service.post("reload")
        wait_for(lambda: len(displays[1].packets) > 5, "frames at the new address")
        self.assertEqual({len(p.data) for p in displays[1].packets}, {13})


harness.main()
