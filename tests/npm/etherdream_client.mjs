// Finds an Ether Dream with npm's client, plays it three points, and prints what it was told.
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
const { EtherDream } = require("@laser-dac/ether-dream");
const { EtherConn } = require("@laser-dac/ether-dream/dist/EtherConn");

setTimeout(() => process.exit(1), 20000);
const [found] = await EtherDream.findFirst();
const dac = new EtherConn();
await dac.connect(found.ip, found.port);
const told = { name: found.name, states: [dac.playback_state] };
const ask = (method, ...first) => new Promise((done) => dac[method](...first, done))
  .then(() => told.states.push(dac.playback_state));
dac.rate = 1000;
await ask("sendPrepare");
// It writes negative numbers one too low, so there are none here.
const point = (i) => ({ x: 16384, y: 300 + Math.min(i, 2), r: 65535, g: 0, b: 256 });
await ask("sendPoints", Array.from({ length: 3000 }, (_, i) => point(i)));
await new Promise((done) => setTimeout(done, 100));
await ask("sendPing");
told.fullness = dac.fullness;
await ask("sendStop");
console.log(JSON.stringify(told));
process.exit(0);
