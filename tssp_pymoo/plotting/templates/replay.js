"use strict";
const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const rack = byId("rack");
const slider = byId("time");

const homes = Object.values(plan.cranes).map((crane) => crane.home);
const [left, right] = [Math.min(0, homes[0][0]), Math.max(plan.columns + 1, homes[1][0])];
const low = Math.min(1, homes[0][1], homes[1][1]) - 0.5;
const high = Math.max(plan.layers, homes[0][1], homes[1][1]) + 0.5;
const x = (column) => 20 + (1060 * (column - left)) / (right - left);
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
  draw(rack, "line", { x1: 5, x2: 1095, y1: 306, y2: 306, stroke: "#444", "stroke-width": 3 });
  const step = 5 * Math.ceil(plan.columns / 80);
  for (let column = step; column <= plan.columns; column += step) {
    draw(rack, "text", { x: x(column), y: 324, "text-anchor": "middle", "font-size": 12 }, column);
  }
  for (const [side, crane] of Object.entries(plan.cranes)) {
    for (const stop of crane.trips.flatMap((trip) => trip.stops)) {
      stop.mark = draw(rack, "rect", { ...slotBox(stop.column, stop.layer), class: `order ${side}` });
      draw(stop.mark, "title", {}, `${stop.id}: ${stop.type} at (${stop.column}, ${stop.layer})`);
    }
  }
  for (const [side, crane] of Object.entries(plan.cranes)) {
    crane.mast = draw(rack, "g", { id: `${side}-crane`, class: `crane ${side}` });
    draw(crane.mast, "line", { y1: 4, y2: 306 });
    crane.carriage = draw(crane.mast, "rect", { x: -8, width: 16, height: 16 });
  }
}

function positionAt(waypoints, time) {
  const next = waypoints.findIndex(([at]) => at > time);
  if (next <= 0) return waypoints.at(next)[1];
  const [[t0, a], [t1, b]] = [waypoints[next - 1], waypoints[next]];
  return a + ((b - a) * (time - t0)) / (t1 - t0);
}

function show(time) {
  byId("clock").textContent = `${time.toFixed(1)} s`;
  for (const [side, crane] of Object.entries(plan.cranes)) {
    const [column, layer] = [positionAt(crane.columns, time), positionAt(crane.layers, time)];
    Object.assign(crane.mast.dataset, { column, layer });
    crane.mast.setAttribute("transform", `translate(${x(column)})`);
    crane.carriage.setAttribute("y", y(layer) - 8);
    let loaded = false;
    let status = time < (crane.trips.at(-1)?.end ?? 0) ? "waiting" : "no more trips";
    crane.trips.forEach((trip, index) => {
      const underWay = trip.start <= time && time < trip.end;
      if (underWay) status = `trip ${index + 1}, ${trip.stops.map((stop) => stop.id).join(" then ")}`;
      for (const stop of trip.stops) {
        const done = time >= stop.start + plan.handling;
        const inSlot = done === (stop.type === "storage");
        stop.mark.classList.toggle("done", done);
        stop.mark.classList.toggle("full", inSlot);
        loaded ||= underWay && !inSlot;
      }
    });
    crane.mast.classList.toggle("full", loaded);
    byId(`${side}-status`).textContent =
      `${side} crane at column ${column.toFixed(1)}, layer ${layer.toFixed(1)}: ${status}`;
  }
}

let frame = null;

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  byId("play").textContent = "Play";
}

function play() {
  if (slider.valueAsNumber >= plan.makespan) slider.value = 0;
  byId("play").textContent = "Pause";
  let before = null;
  frame = requestAnimationFrame(function advance(now) {
    const time = slider.valueAsNumber + ((now - (before ?? now)) / 1000) * byId("speed").value;
    before = now;
    slider.value = time;
    show(slider.valueAsNumber);
    if (time >= plan.makespan) pause();
    else frame = requestAnimationFrame(advance);
  });
}

drawRack();
slider.addEventListener("input", () => show(slider.valueAsNumber));
byId("play").addEventListener("click", () => (frame === null ? play() : pause()));
show(slider.valueAsNumber);
