// Ids, places and times as the operator reads them.

const LONGEST_SHOWN = 28;  // characters

// Long ids mostly differ at their ends, so the middle is left out. The whole is in the tooltip.
function shortened(text, most = LONGEST_SHOWN) {
  const letters = [...text], half = Math.floor((most - 1) / 2);
  return letters.length <= most ? text : `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

const named = text => html("bdi", {title: shortened(text) !== text && text}, shortened(text));
const short = value => String(Math.round(value * 10) / 10);
const capital = text => text[0].toUpperCase() + text.slice(1);
const craneName = side => html("b", {class: side}, side);

const FOREIGN_WORD = /[^\s,]*[^\0-\x7f][^\s,]*/.source;
const AWKWARD_ID = new RegExp(`(${FOREIGN_WORD}(?: (?:${FOREIGN_WORD}|\\d+\\b))*|\\S{25,})`);

// A sentence of the service. Any id in it that is long, or may run from right to left, is set apart.
const sentence = text => text.split(AWKWARD_ID).map((part, index) => index % 2 ? named(part) : part);

function slotName({column, layer, row, depth}) {
  const point = html("span", {class: "unbroken"}, `(${short(column)}, ${short(layer)})`);
  return [point, row && [" row ", named(row)], (depth ?? 1) !== 1 && ` depth ${depth}`];
}

// The fields of the slot that an order's load goes to, and how a request names them.
function targetOf(order) {
  if (order.type === "retrieval") return null;
  const prefix = order.type === "move" ? "to_" : "";
  const slot = Object.fromEntries(["column", "layer", "row", "depth"].map(key => [key, order[prefix + key]]));
  return {slot, prefix};
}

function wayOf(order) {
  const station = order.station ? named(order.station) : "I/O point", target = targetOf(order);
  return [order.type === "storage" ? station : slotName(order), target ? slotName(target.slot) : station];
}

function commandName(command) {
  const place = command.station ? ["station ", named(command.station)] : slotName(command);
  return command.kind === "drive" ? ["drive to ", place] : [`${command.kind} `, named(command.order), " at ", place];
}

function duration(seconds) {
  if (seconds < 120) return `${Math.max(Math.round(seconds), 0)} s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * 86400 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

const secondsBetween = (from, to) => (new Date(to) - new Date(from)) / 1000;

function clockTime(time, now) {
  const moment = new Date(time), isToday = moment.toDateString() === new Date(now).toDateString();
  return isToday ? moment.toLocaleTimeString() : moment.toLocaleString();
}

function craneState(crane) {
  if (crane.state === "down") return html("span", {class: "bad"}, "down");
  if (crane.silent) return html("span", {class: "bad"}, "silent");
  return html("span", {}, crane.command ? "busy" : crane.loads.length ? "waits" : "idle");
}
