"use strict";
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const rack = byId("rack");
const slider = byId("time");
const slots = new Map(); // the stops at each column and layer, in turn

const points = [...Object.values(plan.cranes).map((c) => c.home), ...Object.values(plan.stations)];
const [columns, layers] = [0, 1].map((axis) => points.map((point) => point[axis]));
const [left, right] = [Math.min(0, ...columns), Math.max(plan.columns + 1, ...columns)];
const [low, high] = [Math.min(1, ...layers) - 0.5, Math.max(plan.layers, ...layers) + 0.5];
const across = Math.max(rack.clientWidth, 300); // so that letters keep their size on any screen
rack.setAttribute("viewBox", `0 0 ${across} 330`);
const x = (column) => 20 + ((across - 40) * (column - left)) / (right - left);
const y = (layer) => 300 - (290 * (layer - low)) / (high - low);

function draw(parent, name, attributes, text) {
  const element = document.createElementNS(rack.namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function slotBox(column, layer, columns = 1, layers = 1) {
  const [width, height] = [x(columns) - x(0), y(0) - y(layers)];
  return { x: x(column - 0.5), y: y(layer - 0.5) - height, width, height };
}

function drawRack() {
  draw(rack, "rect", { ...slotBox(1, 1, plan.columns, plan.layers), fill: "#f4f5f7" });
  for (let layer = 1; layer < plan.layers; layer += Math.ceil(plan.layers / 40)) {
    const level = y(layer + 0.5);
    draw(rack, "line", { x1: x(0.5), x2: x(plan.columns + 0.5), y1: level, y2: level, stroke: "#ddd" });
  }
  draw(rack, "line", { x1: 5, x2: across - 5, y1: 306, y2: 306, stroke: "#444", "stroke-width": 3 });
  const step = 5 * Math.ceil((14 * plan.columns) / across);
  for (let column = step; column <= plan.columns; column += step) {
    draw(rack, "text", { x: x(column), y: 324, "text-anchor": "middle", "font-size": 12 }, column);
  }
  for (const [name, [column, layer]] of Object.entries(plan.stations)) {
    const box = slotBox(column, layer);
    draw(rack, "rect", { ...box, class: "station" });
    const anchor = column - left < 3 ? "start" : right - column < 3 ? "end" : "middle";
    draw(rack, "text", { x: x(column), y: box.y - 4, "text-anchor": anchor, "font-size": 11 }, name);
  }
  for (const [side, crane] of Object.entries(plan.cranes)) {
    for (const stop of crane.trips.flatMap((trip) => trip.stops).filter((s) => !s.at_station)) {
      stop.mark = draw(rack, "rect", { ...slotBox(stop.column, stop.layer), class: `order ${side}` });
      draw(stop.mark, "title", {}, `${stop.id}: ${stop.type} at (${stop.column}, ${stop.layer})`);
    }
  }
  const stops = Object.values(plan.cranes).flatMap((c) => c.trips.flatMap((trip) => trip.stops));
  for (const stop of stops.filter((s) => s.mark).sort((a, b) => a.start - b.start)) {
    const slot = `${stop.column} ${stop.layer}`;
    slots.set(slot, [...(slots.get(slot) ?? []), stop]);
  }
  for (const [side, crane] of Object.entries(plan.cranes)) {
    crane.mast = draw(rack, "g", { id: `${side}-crane`, class: `crane ${side}` });
    for (const kind of ["halo", "mast"]) draw(crane.mast, "line", { y1: 4, y2: 306, class: kind });
    draw(crane.mast, "path", { d: "M-16 306h32l-6-10h-20z" });
    const width = plan.shuttles > 1 ? 11 : 16;
    crane.forks = Array.from({ length: plan.shuttles }, (_, fork) =>
      draw(crane.mast, "rect", { x: (fork - plan.shuttles / 2) * width, width, height: 16 }),
    );
  }
}

function positionAt(waypoints, time) {
  const next = waypoints.findIndex(([at]) => at > time);
  if (next <= 0) return waypoints.at(next)[1];
  const [[t0, a], [t1, b]] = [waypoints[next - 1], waypoints[next]];
  return a + ((b - a) * (time - t0)) / (t1 - t0);
}

const DAY = 86400;
const ofDay = (clock) => clock.split(":").reduce((sum, part, at) => sum + part * 60 ** (2 - at), 0);

function clockAt(time) {
  const seconds = ofDay(plan.start) + Math.round(time);
  const days = Math.floor(seconds / DAY);
  return new Date(1000 * seconds).toJSON().slice(11, 19) + (days ? ` +${days}d` : "");
}

function show(time) {
  byId("clock").textContent = `${time.toFixed(1)} s${plan.start ? `, ${clockAt(time)}` : ""}`;
  for (const stops of slots.values()) {
    const shown = stops.find((stop) => time < stop.end) ?? stops.at(-1);
    for (const stop of stops) stop.mark.style.display = stop === shown ? "" : "none";
  }
  for (const [side, crane] of Object.entries(plan.cranes)) {
    const [column, layer] = [positionAt(crane.columns, time), positionAt(crane.layers, time)];
    Object.assign(crane.mast.dataset, { column, layer });
    crane.mast.setAttribute("transform", `translate(${x(column)})`);
    let loads = 0;
    let status = time < (crane.trips.at(-1)?.end ?? 0) ? "idle" : "no more trips";
    crane.trips.forEach((trip, index) => {
      const underWay = trip.start <= time && time < trip.end;
      if (trip.sets_off <= time && time < trip.start) status = `on its way to load for trip ${index + 1}`;
      if (underWay) {
        const ids = trip.stops.map((stop) => stop.id).filter((id, at, all) => id !== all[at - 1]);
        [status, loads] = [`trip ${index + 1}, ${ids.join(" then ")}`, trip.loaded];
      }
      for (const stop of trip.stops) {
        const done = time >= stop.end;
        stop.mark?.classList.toggle("done", done);
        stop.mark?.classList.toggle("unreleased", time < (stop.release ?? 0));
        stop.mark?.classList.toggle("full", done !== stop.picks_up);
        if (underWay && done) loads += stop.picks_up ? 1 : -1;
      }
    });
    const isDown = crane.outages.some(([begins, ends]) => begins <= time && time < (ends ?? Infinity));
    crane.mast.classList.toggle("down", isDown);
    if (isDown) status = "down";
    crane.forks.forEach((fork, index) => {
      fork.setAttribute("y", y(layer) - 8);
      fork.classList.toggle("full", index < loads);
    });
    byId(`${side}-status`).textContent =
      `${side} crane at column ${column.toFixed(1)}, layer ${layer.toFixed(1)}: ${status}`;
  }
}

let frame = null;

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  byId("play").textContent = "Play";
  remember();
}

// The browser keeps this with the page's entry in its history, and gives it back on Back.
function remember() {
  history.replaceState({ time: slider.valueAsNumber, speed: byId("speed").value }, "");
}

function goTo(time) {
  slider.value = time;
  show(slider.valueAsNumber);
}

function play() {
  if (slider.valueAsNumber >= plan.makespan) slider.value = 0;
  byId("play").textContent = "Pause";
  let before = null;
  frame = requestAnimationFrame(function advance(now) {
    const time = slider.valueAsNumber + ((now - (before ?? now)) / 1000) * byId("speed").value;
    before = now;
    goTo(time);
    if (time >= plan.makespan) pause();
    else frame = requestAnimationFrame(advance);
  });
}

// Any time that the report prints, as seconds from the start. NaN for anything else.
function secondsOf(typed) {
  const text = typed.replace(/ s, .*/, "").replace(/(\d),(\d)/, "$1.$2");
  const lasting = /^(?:(\d+) ?h ?)?(?:(\d+) ?min ?)?(?:(\d+\.?\d*) ?s?)?$/.exec(text);
  if (text && lasting) return ofDay(lasting.slice(1).map((part) => part ?? 0).join(":"));
  const clock = /^(?:(\d{4}-\d\d-\d\d) )?((?:[01]?\d|2[0-3])(?::[0-5]\d){1,2})(?: ?\+(\d+)d)?$/.exec(text);
  if (!plan.start || !clock) return NaN;
  const [, date, time, more] = clock;
  const days = date ? (Date.parse(date) - Date.parse(plan.date)) / DAY / 1000 : more;
  const since = ofDay(time) - ofDay(plan.start);
  return days === undefined ? (since + DAY) % DAY : since + days * DAY;
}

function goToTyped() {
  const typed = byId("typed");
  const time = secondsOf(typed.value.trim());
  const rounding = /min$/.test(typed.value.trim()) ? 30 : 1; // the end is printed rounded
  const isInside = time >= 0 && time <= plan.makespan + rounding;
  typed.setCustomValidity(isInside || !typed.value ? "" : "Type a time within the plan.");
  if (!isInside) return typed.reportValidity();
  goTo(time);
  pause();
}

drawRack();
byId("typed").addEventListener("change", goToTyped);
byId("controls").addEventListener("submit", (event) => {
  event.preventDefault();
  goToTyped();
});
byId("play").addEventListener("click", () => (frame === null ? play() : pause()));
slider.addEventListener("input", () => show(slider.valueAsNumber));
for (const event of ["change", "click", "hashchange", "beforeunload"]) addEventListener(event, remember);

// The wave's page links to the moment at which an order is done.
const linked = /^#at=([\d.]+)$/.exec(location.hash);
byId("speed").value = history.state?.speed ?? byId("speed").value;
goTo(history.state?.time ?? linked?.[1] ?? 0);
if (linked && !history.state) byId("replay").scrollIntoView();
