// The npm package @jwetzell/posistagenet as a receiver and as a sender. Packets are lines of hex.
// Usage: node psn_peer.mjs decode FILE, or node psn_peer.mjs encode COUNT
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const { Decoder, Encoder, Tracker } = createRequire(import.meta.url)("@jwetzell/posistagenet");
const [role, argument] = process.argv.slice(2);

if (role === "decode") {
  const decoder = new Decoder();
  for (const line of readFileSync(argument, "utf8").split("\n")) decoder.decode(Buffer.from(line, "hex"));
  const { systemName, trackers } = decoder;
  console.log(JSON.stringify({ systemName, trackers }, (_, value) => typeof value === "bigint" ? Number(value) : value));
} else {
  const encoder = new Encoder("Stage", 2, 3);
  const trackers = Array.from({ length: Number(argument) }, (_, id) => {
    const tracker = new Tracker(id, `Tracker ${id}`);
    tracker.setPos(id, 2, -0.25);
    return tracker;
  });
  for (const packet of [...encoder.getInfoPackets(1, trackers), ...encoder.getDataPackets(1, trackers)])
    console.log(Buffer.from(packet).toString("hex"));
}
