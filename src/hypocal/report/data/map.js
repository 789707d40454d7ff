// The catalogue's map. Events are painted straight into pixels, which stays quick for
// hundreds of thousands; their details are loaded only when one is picked.
"use strict";

const KM_PER_DEG = 111.195;
const VIRIDIS = ["#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154"];
const WHY_METHOD = {
  reported: "It could not be relocated, so this is an agency's location.",
  single: "Located alone; no cluster holds it, and no corrections apply.",
  corrected: "Located alone, with the 3-D Earth's times, its cluster's path terms or kriged corrections.",
  relative: "Relocated within a cluster that could not be calibrated.",
  direct: "Relocated within a cluster that near stations calibrate.",
  indirect: "Relocated within a cluster that reference events calibrate.",
};
const WHY_DEPTH = {
  near_stations: "resolved by near stations",
  depth_phases: "resolved by depth phases",
  free: "resolved sharply by near stations",
  near_readings: "resolved by near readings",
  local_readings: "resolved by local against regional readings",
  pn_pg: "resolved by Pn against Pg",
  joint_solve: "solved for with the 3-D Earth, but leaning on its neighbours' depths",
  searched: "not resolved, so placed where its readings make it likeliest",
  waveform: "held at its waveform depth",
  reference: "held at its reference depth",
  user: "held at the depth of an edit",
  cluster_default: "not resolved, so held at its cluster's typical depth",
  regional_default: "not resolved, so held at its neighbours' typical depth",
  default: "not resolved, and no neighbour is, so held at the default",
  reported: "as an agency reports it",
};

const byId = (id) => document.getElementById(id);
const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const events = Object.fromEntries(Object.entries(MAP.events).map(([name, text]) => [name, unpack(text)]));
const count = events.latitude.length;
const canvas = byId("map");
const context = canvas.getContext("2d");
const layer = document.createElement("canvas");
const squeeze = Math.max(Math.cos((MAP.view[2] + MAP.view[3]) / 2 * Math.PI / 180), 0.1);
const pages = new Map(MAP.pages);
const details = new Map();
const view = { x: 0, y: 0, scale: 1 };  // the centre in degrees, and pixels a degree of latitude
let visible = new Uint32Array(0);
let colours = new Uint32Array(count);
let picked = null;
let wanted = -1;
let pending = false;

function outline(text) {
  const points = unpack(text);
  const path = new Path2D();
  for (let i = 0; i < points.length; i += 2) path.lineTo(points[i] * squeeze, -points[i + 1]);
  return path;
}
const coasts = MAP.coasts.map(([level, text]) => [level % 2 ? "#f8f6f0" : "#dfeaf2", outline(text)]);
const lines = [["#a9a39a", MAP.borders.map(outline)], ["#7a3b2e", MAP.faults.map(outline)]];

function quantile(values, share) {
  const known = values.filter(Number.isFinite).sort();
  return known.length ? known[Math.floor(share * (known.length - 1))] : 0;
}
const shallowest = Math.min(quantile(events.depth_km, 0), 0);
const deepest = Math.max(quantile(events.depth_km, 0.98), shallowest + 1);
const usualMagnitude = quantile(events.magnitude, 0.5);
const toX = (lon) => canvas.width / 2 + (((lon - view.x + 540) % 360) - 180) * squeeze * view.scale;
const toY = (lat) => canvas.height / 2 - (lat - view.y) * view.scale;
const pixel = (hex) => 0xff000000 | [1, 3, 5].reduce((sum, at, k) => sum | parseInt(hex.substr(at, 2), 16) << 8 * k, 0);

function element(tag, text, parent) {
  const node = document.createElement(tag);
  node.textContent = text;  // never markup, so that names stay text
  parent.append(node);
  return node;
}

function applyFilters() {
  const limit = (id, unset) => byId(id).value === "" ? unset : Number(byId(id).value);
  const [from, to, least] = [limit("from", -Infinity), limit("to", Infinity), limit("magnitude", null)];
  const end = Number.isInteger(to) ? to + 1 : to;  // a whole year counts to its end
  const quality = byId("quality").value;
  const kept = [];
  for (let i = 0; i < count; i++) {
    if (events.year[i] < from || events.year[i] >= end) continue;
    if (least !== null && !(events.magnitude[i] >= least - 1e-4)) continue;
    if (quality === "gt5" ? !(events.gt_km[i] <= 5) : quality !== "all" && !(events.semi_major_km[i] <= quality)) continue;
    kept.push(i);
  }
  visible = Uint32Array.from(kept.sort((a, b) => events.method[a] - events.method[b]));
  const byDepth = byId("colour").value === "depth";
  const step = (deepest - shallowest) / (VIRIDIS.length - 1);
  const key = byDepth ? VIRIDIS.map((hex, k) => [`${+(shallowest + k * step).toPrecision(2)} km`, hex]) : Object.entries(MAP.methods);
  const palette = key.map(([, hex]) => pixel(hex));
  const shade = (i) => Math.min(Math.max(Math.round((events.depth_km[i] - shallowest) / step), 0), VIRIDIS.length - 1);
  colours = colours.map((_, i) => palette[byDepth ? shade(i) : events.method[i]] ?? pixel("#8a8a8a"));
  byId("legend").replaceChildren();
  for (const [name, hex] of key) {
    const item = element("span", "", byId("legend"));
    element("i", "", item).style.background = hex;
    item.append(name);
  }
  byId("shown").textContent = `${visible.length.toLocaleString("en")} of ${count.toLocaleString("en")} events`;
  redraw();
}

function paintEvents() {
  const { width, height } = canvas;
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const zoom = view.scale * (MAP.view[3] - MAP.view[2]) / height;
  const usual = Math.min(Math.max(90 * Math.sqrt(zoom / (visible.length + 1)), 0.8), 3.5) * devicePixelRatio;
  for (const i of visible) {
    const x = Math.round(toX(events.longitude[i])), y = Math.round(toY(events.latitude[i]));
    if (x < 0 || y < 0 || x >= width || y >= height) continue;
    const radius = usual * Math.min(Math.max(1 + 0.4 * (events.magnitude[i] - usualMagnitude || 0), 0.7), 2.5);
    const reach = Math.floor(radius);
    for (let dy = Math.max(-reach, -y); dy <= Math.min(reach, height - 1 - y); dy++) {
      const half = Math.floor(Math.sqrt(radius * radius - dy * dy)), row = (y + dy) * width;
      for (let px = Math.max(x - half, 0); px <= Math.min(x + half, width - 1); px++) pixels[row + px] = colours[i];
    }
  }
  layer.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(layer, 0, 0);
}

function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * (size >= 5 * power ? 5 : size >= 2 * power ? 2 : 1);
}

function paintFrame() {
  const { width, height } = canvas, step = roundStep(height / view.scale / 3), unit = devicePixelRatio;
  const label = (value, sides) => `${+Math.abs(value).toFixed(4)}°${sides[+(value < 0)]}`;
  context.font = `${12 * unit}px system-ui, sans-serif`;
  context.fillStyle = "#1d252c";
  for (let k = -12; k <= 12; k++) {
    const lon = (Math.round(view.x / step) + k) * step, lat = (Math.round(view.y / step) + k) * step;
    context.fillRect(toX(lon), 0, 1, 6 * unit);
    context.fillText(label(((lon + 540) % 360) - 180, "EW"), toX(lon) + 3 * unit, 14 * unit);
    context.fillRect(0, toY(lat), 6 * unit, 1);
    if (Math.abs(lat) <= 90) context.fillText(label(lat, "NS"), 8 * unit, toY(lat) + 4 * unit);
  }
  const perKm = view.scale * squeeze / KM_PER_DEG / Math.max(Math.cos(view.y * Math.PI / 180), 0.05);
  const km = roundStep(width / 5 / perKm);
  context.fillRect(width - 20 * unit - km * perKm, height - 16 * unit, km * perKm, 3 * unit);
  context.fillText(`${+km.toPrecision(1)} km`, width - 20 * unit - km * perKm, height - 22 * unit);
}

function paintPicked() {
  const { event, origins } = picked, [x, y] = [toX(event.longitude), toY(event.latitude)], unit = devicePixelRatio;
  context.strokeStyle = context.fillStyle = "#000";
  context.lineWidth = 1.5 * unit;
  context.beginPath();
  context.arc(x, y, 6 * unit, 0, 2 * Math.PI);
  context.stroke();
  if (event.semi_major_km !== null) {
    const perKm = view.scale / KM_PER_DEG, turn = (event.major_azimuth_deg - 90) * Math.PI / 180;
    context.beginPath();
    context.setTransform(squeeze / Math.cos(event.latitude * Math.PI / 180), 0, 0, 1, x, y);
    context.ellipse(0, 0, event.semi_major_km * perKm, event.semi_minor_km * perKm, turn, 0, 2 * Math.PI);
    context.resetTransform();
    context.stroke();
  }
  context.lineWidth = 0.7 * unit;
  for (const origin of origins.filter((o) => o.latitude !== null)) {
    const [ox, oy] = [toX(origin.longitude), toY(origin.latitude)];
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(ox, oy);
    context.stroke();
    context.fillRect(ox - 2.5 * unit, oy - 2.5 * unit, 5 * unit, 5 * unit);
    if (Math.hypot(ox - x, oy - y) > 14 * unit) context.fillText(origin.author ?? origin.bulletin, ox + 5 * unit, oy - 4 * unit);
  }
}

function paint() {
  pending = false;
  context.fillStyle = "#dfeaf2";
  context.fillRect(0, 0, canvas.width, canvas.height);
  const { scale } = view;
  context.setTransform(scale, 0, 0, scale, canvas.width / 2 - view.x * squeeze * scale, canvas.height / 2 + view.y * scale);
  context.lineWidth = 0.8 * devicePixelRatio / scale;
  context.strokeStyle = "#8b98a3";
  for (const [fill, path] of coasts) {
    context.fillStyle = fill;
    context.fill(path);
    context.stroke(path);
  }
  for (const [colour, paths] of lines) {
    context.strokeStyle = colour;
    paths.forEach((path) => context.stroke(path));
  }
  context.resetTransform();
  paintEvents();
  paintFrame();
  if (picked) paintPicked();
}

function redraw() {
  if (!pending) requestAnimationFrame(paint);
  pending = true;
}

function showWholeRegion() {
  layer.width = canvas.width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 1);
  layer.height = canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
  const [west, east, south, north] = MAP.view;
  view.x = (west + east) / 2;
  view.y = (south + north) / 2;
  view.scale = Math.min(canvas.width / (east - west) / squeeze, canvas.height / (north - south));
  redraw();
}

function showEvent(index) {
  const number = Math.floor(index / MAP.perFile);
  wanted = index;
  if (!details.has(number)) {
    element("script", "", document.body).src = `data/events-${number}.js`;
    return;
  }
  const [allEvents, allOrigins] = details.get(number);
  const event = allEvents[index % MAP.perFile], panel = byId("event");
  picked = { event, origins: allOrigins.filter((o) => o.event === index) };
  const fixed = (value, digits) => value === null ? "unknown" : value.toFixed(digits);
  panel.replaceChildren();
  element("h3", event.event_id, panel);
  const size = event.magnitude === null ? "" : `, ${event.magnitude_type ?? "magnitude"} ${fixed(event.magnitude, 1)}`;
  element("p", `${event.time.replace("T", " ").replace("Z", " UTC")}${size}`, panel);
  const how = element("p", `${WHY_METHOD[event.method]} Status: ${event.status}. `, panel);
  if (pages.has(event.cluster)) element("a", `Cluster ${event.cluster}`, how).href = pages.get(event.cluster);
  if (event.semi_major_km !== null) {
    const level = event.gt_km === null ? "" : ` (GT${event.gt_km})`;
    element("p", `90% ellipse: ${fixed(event.semi_major_km, 1)} by ${fixed(event.semi_minor_km, 1)} km${level}, from ${event.n_used} `
      + `readings. Gap ${fixed(event.gap_deg, 0)}°, secondary ${fixed(event.secondary_gap_deg, 0)}°.`, panel);
  }
  if (event.depth_km !== null) {
    const error = event.depth_uncertainty_km === null ? "" : ` ± ${fixed(event.depth_uncertainty_km, 1)}`;
    element("p", `Depth ${fixed(event.depth_km, 1)}${error} km: ${WHY_DEPTH[event.depth_basis]}.`, panel);
  }
  const table = element("table", "", panel);
  const addRow = (tag, cells) => { const row = element("tr", "", table); cells.forEach((cell) => element(tag, cell, row)); };
  addRow("th", ["Origin", "Lat.", "Lon.", "Depth"]);
  for (const o of picked.origins) {
    addRow("td", [[o.bulletin, o.author].filter(Boolean).join(": "), fixed(o.latitude, 3), fixed(o.longitude, 3), fixed(o.depth_km, 1)]);
  }
  redraw();
}

// Called by the scripts in data/.
function receiveEvents(number, ...tables) {
  details.set(number, tables.map((t) => t.data.map((row) => Object.fromEntries(t.columns.map((name, k) => [name, row[k]])))));
  if (Math.floor(wanted / MAP.perFile) === number) showEvent(wanted);
}

function pick(x, y) {
  let best = -1, least = 14 * devicePixelRatio;
  for (const i of visible) {
    const apart = Math.hypot(toX(events.longitude[i]) - x, toY(events.latitude[i]) - y);
    if (apart < least) [best, least] = [i, apart];
  }
  if (best >= 0) showEvent(best);
}

function zoomAt(e, factor) {
  const dx = e.offsetX * devicePixelRatio - canvas.width / 2, dy = e.offsetY * devicePixelRatio - canvas.height / 2;
  const scale = Math.min(Math.max(view.scale * factor, 2), 1e6);
  view.x += dx / squeeze * (1 / view.scale - 1 / scale);
  view.y -= dy * (1 / view.scale - 1 / scale);
  view.scale = scale;
  e.preventDefault();
  redraw();
}

let drag = null;
canvas.addEventListener("pointerdown", (e) => { drag = { x: e.clientX, y: e.clientY, moved: 0 }; });
addEventListener("pointermove", (e) => {
  if (!drag) return;
  const dx = e.clientX - drag.x, dy = e.clientY - drag.y;
  view.x -= dx * devicePixelRatio / squeeze / view.scale;
  view.y = Math.min(Math.max(view.y + dy * devicePixelRatio / view.scale, -90), 90);
  drag = { x: e.clientX, y: e.clientY, moved: drag.moved + Math.hypot(dx, dy) };
  redraw();
});
addEventListener("pointerup", (e) => {
  if (drag && drag.moved < 4) pick(e.offsetX * devicePixelRatio, e.offsetY * devicePixelRatio);
  drag = null;
});
canvas.addEventListener("wheel", (e) => zoomAt(e, Math.exp(-e.deltaY * (e.deltaMode ? 0.05 : 0.002))), { passive: false });
canvas.addEventListener("dblclick", (e) => zoomAt(e, 2));
byId("filters").addEventListener("input", applyFilters);
byId("filters").addEventListener("submit", (e) => e.preventDefault());
byId("reset").addEventListener("click", showWholeRegion);
addEventListener("resize", showWholeRegion);
byId("from").placeholder = Math.floor(quantile(events.year, 0));
byId("to").placeholder = Math.floor(quantile(events.year, 1));
showWholeRegion();
applyFilters();
