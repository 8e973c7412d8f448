// The panel's pictures: lasers, DMX levels and lateness.

export const SERIES_COLOURS = ["#4cc38a", "#6cb2ff", "#d9a0ff", "#e5c35b", "#5fd4d4", "#ff9e7a"];
const DIM = "#858f9c";

// Sizes a canvas for its screen, and clears it. Drawing is then in CSS pixels.
function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.fillStyle = DIM;
  return { pen, width, height };
}

export function formatMicros(micros) {
  return micros < 1000 ? `${Math.round(micros)} µs` : `${(micros / 1000).toFixed(1)} ms`;
}

export function drawLaser(canvas, { name, real, cut, beams }) {
  const { pen, width } = prepare(canvas);
  const scale = width / 65536;
  pen.fillStyle = cut ? "#ff6b62" : DIM;
  pen.fillText(name + (cut ? ": beam cut" : real ? "" : " (not sent)"), 6, 16);
  pen.translate(width / 2, width / 2);
  pen.lineWidth = 1.5;
  pen.lineCap = "round";
  for (let i = 3; i < beams.length; i += 3) {
    if (!beams[i + 2]) continue;
    pen.strokeStyle = `#${beams[i + 2].toString(16).padStart(6, "0")}`;
    pen.beginPath();
    pen.moveTo(beams[i - 3] * scale, -beams[i - 2] * scale);
    pen.lineTo(beams[i] * scale + 0.01, -beams[i + 1] * scale);
    pen.stroke();
  }
}

export function drawLevels(canvas, universe) {
  const { pen, width, height } = prepare(canvas);
  if (!universe) {
    pen.fillText("No DMX", 6, 16);
    return;
  }
  const columns = universe.levels.length > 128 ? 32 : universe.levels.length > 16 ? 16 : 4;
  const across = width / columns;
  const down = Math.min(height / Math.ceil(universe.levels.length / columns), 2 * across);
  universe.levels.forEach((level, slot) => {
    const [x, y] = [(slot % columns) * across, Math.floor(slot / columns) * down];
    const bar = ((down - 1) * level) / 255;
    pen.fillStyle = "#12151a";
    pen.fillRect(x, y, across - 1, down - 1);
    pen.fillStyle = "#b08a3c";
    pen.fillRect(x, y + down - 1 - bar, across - 1, bar);
  });
}

// On a logarithmic scale from 10 µs to 100 ms, with now at the right.
export function drawLateness(canvas, outputs) {
  const { pen, width, height } = prepare(canvas);
  const seconds = Math.max(60, ...outputs.map((output) => output.worst_us.length));
  const left = 52;
  const yOf = (micros) =>
    height - 10 - ((Math.log10(Math.min(Math.max(micros, 10), 1e5)) - 1) / 4) * (height - 32);
  pen.fillText(`Worst lateness of each second, over ${Math.round(seconds / 60)} min`, left, 14);
  for (const [micros, label] of [[10, "10 µs"], [1e3, "1 ms"], [1e5, "100 ms"]]) {
    pen.fillStyle = DIM;
    pen.fillText(label, 4, yOf(micros) + 4);
    pen.fillStyle = "#1e232b";
    pen.fillRect(left, yOf(micros), width, 1);
  }
  outputs.forEach(({ worst_us: worst }, index) => {
    pen.strokeStyle = SERIES_COLOURS[index % SERIES_COLOURS.length];
    pen.beginPath();
    worst.forEach((micros, i) =>
      pen.lineTo(width - ((worst.length - 1 - i) / seconds) * (width - left), yOf(micros)));
    pen.stroke();
  });
}
