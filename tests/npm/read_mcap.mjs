// Reads a show with the MCAP project's own library, CRCs checked, and prints what it found as JSON.
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const { McapIndexedReader, McapStreamReader } = require("@mcap/core");
const { loadDecompressHandlers } = require("@mcap/support");

const RESTATED = 1;
const bytes = new Uint8Array(readFileSync(process.argv[2]));
const decompressHandlers = await loadDecompressHandlers();
const seen = { streamed: 0, indexed: 0, events: {} };

const stream = new McapStreamReader({ decompressHandlers, validateCrcs: true });
stream.append(bytes);
for (let record; (record = stream.nextRecord()); ) {
  seen.streamed += record.type === "Message" ? 1 : 0;
}
if (!stream.done()) {
  throw new Error("the stream has no end");
}

const reader = await McapIndexedReader.Initialize({
  decompressHandlers,
  readable: {
    size: async () => BigInt(bytes.length),
    read: async (offset, size) => bytes.subarray(Number(offset), Number(offset + size)),
  },
});
seen.profile = reader.header.profile;
for await (const message of reader.readMessages({ validateCrcs: true })) {
  const { topic } = reader.channelsById.get(message.channelId);
  seen.indexed += 1;
  seen.events[topic] = (seen.events[topic] ?? 0) + (message.data[0] & RESTATED ? 0 : 1);
  if (topic === "seats" && seen.events[topic] === 2) {
    seen.secondSeatTime = String(message.logTime);
  }
}
for await (const attachment of reader.readAttachments({ name: "manifest.json", validateCrcs: true })) {
  seen.manifest = JSON.parse(Buffer.from(attachment.data).toString());
}
console.log(JSON.stringify(seen));
