// The npm package sacn as a desk and as a receiver, on universe 3.
// Usage: node sacn_peer.mjs send|receive ADDRESS-OF-THE-INTERFACE
import { Receiver, Sender } from "sacn";

const [role, iface] = process.argv.slice(2);
const sleep = (millis) => new Promise((done) => setTimeout(done, millis));

if (role === "send") {
  const sender = new Sender({ universe: 3, iface, reuseAddr: true });
  await sleep(200);
  for (let level = 1; level <= 20; level++) {
    const payload = { 1: level, 512: 255 - level };
    await sender.send({ payload, sourceName: "npm desk", useRawDmxValues: true });
    await sleep(30);
  }
  sender.close();
} else {
  const receiver = new Receiver({ universes: [3], iface, reuseAddr: true });
  receiver.on("packet", (packet) => console.log(packet.sourceName, packet.payloadAsBuffer.toString("hex")));
  receiver.on("PacketOutOfOrder", (error) => console.log(error.message));
  await sleep(200);
  console.log("ready");
  await sleep(60000);
  receiver.close();
}
