// The panel's state and controls. Whatever comes from a show is set as text, never as markup.
import { SERIES_COLOURS, drawLaser, drawLateness, drawLevels, formatMicros } from "./draw.js";

const SILENCE_MS = 3000; // the status comes twice a second
const PATIENCE_MS = 10000;
const SAFE_VERBS = ["stop", "disarm", "blackout", "all-stop"]; // only these are sent offline
const VENUE_VERBS = ["arm", "disarm", "blackout", "all-stop", "reset", "schedule"]; // of no zone
const LOCK_COLOURS = { locked: "good", unlocked: "bad" };
const $ = (id) => document.getElementById(id);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

let token = localStorage.getItem("token");
let status = null;
let zone = null; // the one of the status that the controls are for
let zoneName = localStorage.getItem("zone");
let heardAt = 0;
let shows = [];
let held = null; // the slider under a finger
let armAskedUntil = 0;
let resetAskedUntil = 0;
let toastTimer = 0;
let online = false;
let pending = new AbortController(); // for the requests that a stop or a blackout cancels

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Children are replaced only when their content changes, so that no button vanishes under a finger.
function fill(parent, content, make) {
  const key = JSON.stringify(content);
  if (parent.key !== key) parent.replaceChildren(...content.map(make));
  parent.key = key;
}

function label(target, text, className) {
  if (target.textContent !== text) target.textContent = text;
  if (className !== undefined) target.className = className;
}

function formatTime(samples, rate, tenths = false) {
  const all = Math.floor((10 * samples) / rate);
  const two = (number) => String(number % 60).padStart(2, "0");
  const minutes = Math.floor(all / 600);
  const head = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`;
  return `${head}:${two(Math.floor(all / 10))}${tenths ? `.${all % 10}` : ""}`;
}

// In the venue's own time, wherever the tablet thinks it is.
function formatMoment(text) {
  const day = new Date(`${text.slice(0, 10)}T12:00Z`);
  const options = { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" };
  return `${day.toLocaleDateString("en-GB", options)} ${text.slice(11, 19)}`;
}

function toast(text) {
  label($("toast"), text);
  $("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("toast").hidden = true), 6000);
}

function request(path, options = {}) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  return fetch(`api/v1/${path}`, { headers, ...options });
}

function cancellable() {
  const own = new AbortController();
  const timer = setTimeout(() => own.abort(), PATIENCE_MS);
  pending.signal.addEventListener("abort", () => clearTimeout(timer) ?? own.abort(),
    { signal: own.signal });
  return own.signal;
}

function cancelPending() {
  pending.abort();
  pending = new AbortController();
}

async function read(path) {
  const response = await request(path, { signal: cancellable() });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// The ticket lets the player refuse a command that was held up on its way.
async function order(verb, values = {}) {
  const names = status?.zones.length > 1 && !VENUE_VERBS.includes(verb);
  const body = names ? { zone: zone.name, ...values } : values;
  const safe = SAFE_VERBS.includes(verb);
  if (!safe && !online) return toast(`There is no connection, so “${verb}” was not sent.`);
  if (safe) cancelPending(); // a browser has few connections, and this must not queue for one
  const age = Math.round(performance.now() - heardAt);
  const path = safe ? verb : `${verb}?ticket=${status.ticket}&age=${age}`;
  try {
    const response = await request(path, {
      method: "POST", body: JSON.stringify(body),
      signal: safe ? AbortSignal.timeout(PATIENCE_MS) : cancellable(),
    });
    const reply = await response.json();
    if (response.ok) takeStatus(reply);
    else toast(`“${verb}” was refused: ${reply.error}`);
  } catch {
    toast(`No answer to “${verb}”. It may not have been done.`);
  }
}

function button(text, verb, body, properties = {}) {
  return element("button", { onclick: () => order(verb, body), ...properties }, text);
}

function setSlider(slider, value) {
  if (slider !== held) slider.value = value;
  slider.style.setProperty("--fill", `${(100 * slider.value) / (Number(slider.max) || 100)}%`);
}

function showPosition() {
  if (!status) return;
  const { state, rate, duration, loop } = zone;
  const age = Math.min(performance.now() - heardAt, SILENCE_MS);
  const moved = zone.position + (state === "playing" ? (age * rate) / 1000 : 0);
  $("scrub").max = duration;
  setSlider($("scrub"), loop ? moved % duration : Math.min(moved, duration));
  const position = Number($("scrub").value);
  label($("position"), formatTime(position, rate, true));
  label($("remaining"), `−${formatTime(duration - position, rate)} of ${formatTime(duration, rate)}`);
}

// What a zone is doing, and its colour.
function describeZone({ state, title, held_by: heldBy, chase, position, duration, rate, loop }) {
  if (chase && chase.state !== "locked") return [`Signal ${chase.state}`, LOCK_COLOURS[chase.state] ?? "warn"];
  if (heldBy) return [`GO · ${heldBy}`, "warn"];
  if (state === "stopped") return ["Stopped", "dim"];
  if (state === "paused") return [`Paused · ${title}`, "warn"];
  return [`${loop ? "↻" : `−${formatTime(duration - position, rate)}`} ${title}`, "good"];
}

function chooseZone(name) {
  zoneName = name;
  localStorage.setItem("zone", name);
  zone = status.zones.find((each) => each.name === name);
  showZone();
}

function showZones() {
  $("zones").hidden = status.zones.length < 2;
  fill($("zones"), status.zones.map((each) => each.name), (name) =>
    element("button", { onclick: () => chooseZone(name) }, element("b", {}, name), element("small")));
  status.zones.forEach((each, index) => {
    $("zones").children[index].ariaPressed = each === zone;
    label($("zones").children[index].lastChild, ...describeZone(each));
  });
}

function showTransport() {
  const { state, show, by, next, chase, queue } = zone;
  const cause = { schedule: " by the schedule", idle: " as the idle show" }[by] ?? "";
  const coming = queue.length ? ` · then ${queue.join(", ")}`
    : next && status.schedule ? ` · next: ${next.show}, ${formatMoment(next.start)}` : "";
  label($("title"), zone.title ?? "No show is loaded");
  label($("state"), state[0].toUpperCase() + state.slice(1) + cause + coming);
  for (const id of ["play", "pause", "loop", "scrub"]) $(id).disabled = !show || Boolean(chase);
  label($("auto"), chase ? "Follow the signal" : "Back to schedule");
  $("chase").hidden = !chase;
  if (chase) {
    label($("chase"), `${chase.source === "sync" ? "Sync signal" : "Timecode"} ${chase.state} · ${chase.signal}`,
      LOCK_COLOURS[chase.state] ?? "warn");
  }
  $("go").hidden = !zone.held_by;
  label($("go"), `GO · ${state === "playing" ? "looping to" : "waiting at"} ${zone.held_by}`);
  $("play").ariaPressed = state === "playing";
  $("pause").ariaPressed = state === "paused";
  $("loop").ariaPressed = zone.loop;
  label($("schedule"), status.schedule ? "On" : "Off", status.schedule ? "" : "warn");
  $("schedule").ariaPressed = status.schedule;
  $("slots").classList.toggle("off", !status.schedule);
  showPosition();
}

function showShows() {
  const loaded = shows.find((show) => show.name === zone.show);
  fill($("shows"), shows.map((show) => [show, show === loaded, !zone.chase]), ([show, isLoaded, isFree]) => {
    const detail = show.trouble ??
      `${show.playlist ? "playlist" : show.name} · ${formatTime(show.duration, show.rate)}`;
    const disabled = Boolean(show.trouble) || !isFree;
    return element("li", { className: isLoaded ? "loaded" : "" },
      element("span", { className: "name" }, element("b", {}, show.title),
        element("small", { className: show.trouble ? "bad" : "dim" }, detail)),
      button("Load", "load", { show: show.name }, { disabled }),
      button("Play", "play", { show: show.name }, { disabled }));
  });
  if (!shows.length) $("shows").replaceChildren(element("li", {}, "The folder has no .show files."));
  fill($("cues"), (!zone.chase && loaded?.cues) || [], (cue) => button(cue.name, "seek", { to: `${cue.at}smp` }));
  for (const cue of $("cues").children) cue.ariaPressed = cue.textContent === zone.cue;
  const mutable = Object.keys(loaded?.tracks ?? {}).filter((name) => loaded.tracks[name] !== "aux");
  const tracks = new Set([...mutable, ...zone.muted]);
  fill($("tracks"), [...tracks].map((track) => [track, zone.muted.includes(track)]),
    ([track, muted]) => button(`${muted ? "Unmute" : "Mute"} ${track}`, muted ? "unmute" : "mute",
      { track }, { className: muted ? "warn" : "" }));
}

function showLasers() {
  const dark = status.lasers === "dark";
  const asking = dark && performance.now() < armAskedUntil;
  label($("lasers"), `Lasers ${status.lasers}`,
    `chip ${{ dark: "dim", arming: "warn", armed: "bad" }[status.lasers]}`);
  label($("arm"), asking ? "Confirm" : dark ? "Arm" : "Disarm", asking ? "warn" : "");
  $("arm").disabled = dark && (!online || status.all_stop);
}

function showAllStop() {
  const asking = performance.now() < resetAskedUntil;
  $("latched").hidden = !status.all_stop;
  label($("reset"), asking ? "Confirm" : "Reset", asking ? "warn" : "");
  $("reset").disabled = !online;
}

function canPlay(name) {
  const names = [name, `${name}.show`].map((text) => text.toLowerCase());
  return !shows.length || shows.some((show) => !show.trouble && names.includes(show.name.toLowerCase()));
}

function showHealth() {
  const { clock, outputs, zones, group } = status;
  const down = outputs.filter((output) => output.trouble).length;
  if (status.all_stop) label($("health"), "All stop", "chip bad");
  else if (down) label($("health"), `${down} output${down > 1 ? "s" : ""} down`, "chip bad");
  else if (clock.state !== "locked") label($("health"), `Clock ${clock.state}`, "chip warn");
  else if (zones.some((each) => each.chase?.state === "unlocked")) label($("health"), "No signal", "chip warn");
  else if (group?.trouble) label($("health"), "See the partner", "chip warn");
  else if (outputs.some((output) => output.setback)) label($("health"), "See the outputs", "chip warn");
  else if (status.unreadable_chunks) label($("health"), "A show is damaged", "chip warn");
  else if (status.next && !canPlay(status.next.show)) label($("health"), "Next show missing", "chip warn");
  else if (status.recording.trouble) label($("health"), "Recording failed", "chip warn");
  else if (!outputs.length) label($("health"), "No outputs", "chip warn");
  else label($("health"), "All is well", "chip good");
  $("recording").hidden = !status.recording.on;
  label($("clock"), status.local_time.slice(11, 19));
  const ptp = clock.ptp ? ` · PTP ${clock.ptp.state}, ${formatMicros(clock.ptp.error_ns / 1000)}` : "";
  label($("lock"), `${clock.source} clock ${clock.state}${ptp}`);
  $("outputs").replaceChildren(...outputs.map((output, index) => {
    const dot = element("span", {}, "● ");
    dot.style.color = SERIES_COLOURS[index % SERIES_COLOURS.length];
    const count = (value) => element("td", { className: value ? "warn" : "" }, String(value));
    return element("tr", {},
      element("td", {}, dot, output.name, 
        element("div", { className: output.trouble ? "bad" : "warn" }, output.trouble ?? output.setback ?? "")),
      element("td", {}, output.packets.toLocaleString("en")), count(output.lost),
      count(output.underruns),
      element("td", {}, output.packets ? formatMicros(output.lateness_ns.p99 / 1000) : "–"));
  }));
}

function showLevels() {
  for (const slider of document.querySelectorAll("[data-master]")) {
    setSlider(slider, Math.round(100 * zone.levels[slider.dataset.master]));
    label(slider.nextElementSibling, `${slider.value} %`, slider.value < 100 ? "warn" : "");
  }
}

function showPartner() {
  const { group } = status;
  const trouble = group?.trouble;
  const role = group?.role === "main" ? "Main" : group?.sending ? "Backup, sending" : "Backup";
  label($("partner"), group ? `${role} · ${group.partner ?? "partner"} ${group.state}` : "",
    `chip ${group?.state !== "in step" ? "bad" : trouble ? "warn" : "good"}`);
  $("group").hidden = !trouble;
  if (trouble) label($("group"), `${trouble[0].toUpperCase()}${trouble.slice(1)}.`);
}

function showZone() {
  showZones();
  showTransport();
  showShows();
  showLevels();
}

function takeStatus(fresh) {
  status = fresh;
  zone = status.zones.find((each) => each.name === zoneName) ?? status.zones[0];
  heardAt = performance.now();
  showZone();
  showLasers();
  showAllStop();
  showHealth();
  showPartner();
}

function takeEntry(entry) {
  $("log").prepend(element("li", { className: entry.level === "warning" ? "warn" : "" },
    element("time", {}, formatMoment(entry.time)), entry.text));
  $("log").children[1000]?.remove();
}

function showConnection(state) {
  if (online && state !== "up") cancelPending();
  online = state === "up";
  if (!online) armAskedUntil = resetAskedUntil = 0;
  if (status) showLasers();
  if (status) showAllStop();
  $("offline").hidden = state !== "lost";
  $("login").hidden = state !== "locked";
  $("panel").hidden = state === "locked" || !status;
  document.body.classList.toggle("offline", state !== "up");
}

// EventSource cannot send a token, so the stream is read by hand.
async function readEvents() {
  const abort = new AbortController();
  let timer = setTimeout(() => abort.abort(), SILENCE_MS);
  const response = await request("events?after=0", { signal: abort.signal });
  if (!response.ok) return response.status === 401 ? "locked" : "lost";
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  $("log").replaceChildren();
  for (let rest = "", part; !(part = await reader.read()).done;) {
    clearTimeout(timer);
    timer = setTimeout(() => abort.abort(), SILENCE_MS);
    const events = (rest + part.value).split("\n\n");
    rest = events.pop();
    for (const event of events) {
      const data = JSON.parse(event.slice(event.indexOf("\ndata: ") + 7));
      (event.startsWith("event: log") ? takeEntry : takeStatus)(data);
    }
    showConnection("up");
    if (document.hidden) abort.abort(); // a browser has few connections, and blackout needs one
  }
  return "lost";
}

async function stayConnected() {
  for (;;) {
    while (document.hidden) await sleep(200);
    const state = await readEvents().catch(() => "lost");
    showConnection(state);
    if (state !== "locked") {
      await sleep(document.hidden ? 0 : 1000);
      continue;
    }
    await new Promise((resolve) => ($("login").onsubmit = (event) => resolve(event.preventDefault())));
    token = $("token").value.replace(/[^!-~]/g, "");
    localStorage.setItem("token", token);
    $("token").value = "";
    $("token").placeholder = "That token was not right";
  }
}

async function poll(ms, work) {
  for (;;) {
    const live = status && !document.hidden && online;
    if (live) await work().catch(() => sleep(500)); // the stream of events tells of a lost player
    await sleep(live ? ms : 100);
  }
}

async function refreshView() {
  const view = await read(`view?universe=${$("universe").value || 0}&zone=${zone.name}`);
  fill($("screens"), view.lasers.map((laser) => laser.name), () => element("canvas"));
  view.lasers.forEach((laser, index) => drawLaser($("screens").children[index], laser));
  fill($("universe"), view.universe_numbers, (value) =>
    element("option", { value, selected: value === view.universes[0]?.number }, `Universe ${value}`));
  $("universe").style.visibility = view.universe_numbers.length ? "" : "hidden";
  drawLevels($("dmx"), view.universes[0]);
  fill($("meters"), [...view.peaks.keys()], () => element("i"));
  view.peaks.forEach((peak, index) => {
    $("meters").children[index].style.width = `${Math.max(0, 100 + 33 * Math.log10(peak))}%`;
  });
}

async function refreshLists() {
  const [listed, schedule, lateness] = await Promise.all(["shows", "schedule", "lateness"].map(read));
  shows = listed.shows;
  showShows();
  drawLateness($("lateness"), lateness.outputs);
  fill($("slots"), schedule.slots.length ? schedule.slots : [null], (slot) => slot
    ? element("li", {}, element("time", {}, formatMoment(slot.start)),
      element("span", { className: "name" },
        (status.zones.length > 1 ? `${slot.zone}: ` : "") + slot.show + (slot.until ? `, looped until ${slot.until.slice(11, 16)}` : "")))
    : element("li", { className: "dim" }, "Nothing is scheduled for the next year."));
}

// Sends a fader's newest value, one request at a time, so that none overtakes another.
function sendLevels(slider) {
  let sending = false;
  return async () => {
    showLevels();
    if (sending) return;
    sending = true;
    const { name } = zone;
    for (let sent; sent !== slider.wanted;) {
      sent = slider.wanted;
      await order("level", { zone: name, master: slider.dataset.master, value: sent / 100 });
    }
    sending = false;
  };
}

for (const verb of ["play", "pause", "stop", "auto", "go"]) $(verb).onclick = () => order(verb);
for (const verb of ["blackout", "all-stop"]) {
  $(verb).onpointerdown = () => order(verb);
  $(verb).onclick = (event) => event.detail || order(verb);
}
$("loop").onclick = () => order("loop", { on: !zone.loop });
$("schedule").onclick = () => order("schedule", { on: !status.schedule });

// Arming takes two taps, and a double tap counts as one.
$("arm").onclick = () => {
  const left = armAskedUntil - performance.now();
  if (!status || left > 3600) return;
  const asks = status.lasers === "dark" && left <= 0;
  armAskedUntil = asks ? performance.now() + 4000 : 0;
  if (!asks) order(status.lasers === "dark" ? "arm" : "disarm");
  showLasers();
};

// So does a reset, since the schedule may start a show at once.
$("reset").onclick = () => {
  const left = resetAskedUntil - performance.now();
  if (left > 3600) return;
  resetAskedUntil = left <= 0 ? performance.now() + 4000 : 0;
  if (left > 0) order("reset");
  showAllStop();
};

$("scrub").oninput = () => (held = $("scrub"));
$("scrub").onchange = async () => {
  await order("seek", { to: `${$("scrub").value}smp` });
  held = null;
};
for (const slider of document.querySelectorAll("[data-master]")) {
  const send = sendLevels(slider);
  slider.oninput = () => {
    held = slider;
    slider.wanted = slider.value;
    send();
  };
}
for (const name of ["pointerup", "pointercancel", "keyup"])
  addEventListener(name, () => setTimeout(() => (held = null), 300));
addEventListener("keydown", (event) => event.key === "Escape" && order("blackout"));

setInterval(showPosition, 100);
stayConnected();
poll(50, refreshView);
poll(2000, refreshLists);
