// What an operator can do, and what is offered for which trouble. dialog.js says what a remedy has.

const slotFields = ({column, layer, row, depth}, rack) => [
  numberField("Column", "column", column, {min: 1, max: rack.columns}),
  numberField("Layer", "layer", layer, {min: 1, max: rack.layers}),
  textField("Row", "row", row),
  numberField("Depth", "depth", depth ?? 1, {min: 0}),
];
const slotFrom = ({column, layer, row, depth}) =>
  ({column: Number(column), layer: Number(layer), row: row.trim() || null, depth: Number(depth)});
const craneReport = (side, report) => ["PUT", `/cranes/${side}`, {...report, by_operator: true}];

const orderSubject = ({id, etag}) => ({path: orderPath(id), etag});
const craneSubject = (side, {etag}) => ({path: `/cranes/${side}`, etag});
const slotPath = ({column, layer, row, depth}) => `/slots?${new URLSearchParams({column, layer, depth, ...row && {row}})}`;
const stationPath = name => `/stations/${encodeURIComponent(name)}`;

const tryAgain = (order, fullSlot) => ({
  label: "Try again", title: ["Try ", named(order.id), " again"], subject: orderSubject(order),
  advice: fullSlot ? ["Confirm only if the slot ", slotName(fullSlot), " is empty now."] :
    "A crane will be sent to the same place again.",
  request: () => ["PATCH", orderPath(order.id), fullSlot ? {slot_empty: true} : {paused: false}],
  done: "The order goes on.",
});

const fetchAnyway = order => ({
  ...tryAgain(order), label: "Fetch anyway", title: ["Fetch the load of ", named(order.id)],
  advice: ["A crane will fetch whatever is at ", slotName(order), "."],
});

const pauseOrder = (order, paused) => ({
  label: paused ? "Pause" : "Resume", title: [paused ? "Pause " : "Resume ", named(order.id)],
  subject: !paused && orderSubject(order),
  advice: paused ? "It gets no further command, and any load waits on its fork." : "Cranes will serve it again.",
  request: () => ["PATCH", orderPath(order.id), {paused}],
  done: paused ? "The order is paused." : "The order goes on.",
});

const otherSlot = (aisle, order) => ({
  label: "Choose another slot", title: ["Another slot for ", named(order.id)], subject: orderSubject(order),
  advice: "Choose one that is empty, and tell the warehouse system.",
  fields: slotFields(targetOf(order).slot, aisle.rack),
  request: values => {
    const fields = Object.entries(slotFrom(values)).map(([key, value]) => [targetOf(order).prefix + key, value]);
    return ["PATCH", orderPath(order.id), Object.fromEntries(fields)];
  },
  done: "The order has that slot.",
});

// The open ones come first, so that no closed one is chosen by default.
function stationChoices({stations}) {
  const names = Object.keys(stations).sort((a, b) => stations[b].open - stations[a].open);
  return names.map(name => [name, stations[name].open ? name : `${name} (closed)`]);
}

const otherStation = (aisle, order, label = "Choose another station") => ({
  label, title: ["Another station for ", named(order.id)], subject: orderSubject(order),
  advice: order.type === "storage" ? "Its load must be waiting there." : "Its load will be set down there.",
  fields: [choiceField("Station", "station", stationChoices(aisle))],
  request: ({station}) => ["PATCH", orderPath(order.id), {station}],
  done: "The order has that station.",
});

const otherCrane = (aisle, order) => ({
  label: "Choose a crane", title: ["The crane for ", named(order.id)], advice: "Only that one will serve it.",
  subject: orderSubject(order),
  fields: [choiceField("Crane", "crane", [["", "Either"], ...Object.keys(aisle.cranes).map(side => [side, side])])],
  request: ({crane}) => ["PATCH", orderPath(order.id), {crane: crane || null}],
  done: "The order is changed.",
});

const cancel = order => ({
  label: "Cancel", title: ["Cancel ", named(order.id)], advice: "Its load stays where it is. This cannot be undone.",
  subject: orderSubject(order),
  request: () => ["DELETE", orderPath(order.id)],
  done: "The order is cancelled.",
});

const bookOff = (order, label = "Book off") => ({
  label, title: ["Book off ", named(order.id)], subject: orderSubject(order),
  advice: "Confirm only once people have dealt with its load. Its fork counts as free. This cannot be undone.",
  fields: [choiceField("The load", "state", [
    ["cancelled", "Did not reach its target: cancelled"], ["done", "Is at its target: done"],
  ])],
  request: ({state}) => ["PUT", `${orderPath(order.id)}/outcome`, {state}],
  done: "The order has ended.",
});

const slotIsEmpty = slot => ({
  label: "The slot is empty", title: ["Mark ", slotName(slot), " as empty"],
  subject: {path: slotPath(slot), etag: slot.etag},
  advice: "Confirm only if someone has looked. Forks will be sent into it, and past it.",
  request: () => ["PUT", "/slots", {column: slot.column, layer: slot.layer, row: slot.row, depth: slot.depth, full: false}],
  done: "The slot counts as empty.",
});

const correctSlot = aisle => ({
  label: "Correct a slot", title: "Correct a slot", advice: "No fork is sent into a full slot, or past it.",
  fields: [slotFields({}, aisle.rack), choiceField("It is", "content", [["full", "Full"], ["empty", "Empty"]])],
  lookUp: async values => {
    const path = slotPath(slotFrom(values)), {full, etag} = await call("GET", aislePath(aisle) + path);
    const words = full === null ? "Nothing is known of this slot." : `This slot counts as ${full ? "full" : "empty"} now.`;
    return {subject: {path, etag}, words};
  },
  request: values => ["PUT", "/slots", {...slotFrom(values), full: values.content === "full"}],
  done: "The slot is corrected.",
});

// The fields are empty, since the last reported place is just what may be wrong.
const reportPosition = (side, crane, label = "Report position") => ({
  label, title: `Where is the ${side} crane?`, subject: craneSubject(side, crane),
  advice: "Confirm only if it stands still there. The other crane may then come up to it.",
  fields: [numberField("Column", "column", null, {step: "any"}),
    numberField("Layer", "layer", null, {step: "any", required: false})],
  request: ({column, layer}) => craneReport(side, {column: Number(column), layer: layer ? Number(layer) : null}),
  done: "The position is noted.",
});

const setCraneDown = (side, label = "Set the crane down") => ({
  label, title: `Take the ${side} crane out of service`,
  advice: "It gets no further command until an operator sets it up. This does not stop a crane that moves.",
  request: () => craneReport(side, {state: "down"}),
  done: "The crane is down. Once it stands still, report its position to free the rail beyond it.",
});

const setCraneUp = (side, crane) => ({
  label: "Set the crane up", title: `Put the ${side} crane back into service`, subject: craneSubject(side, crane),
  advice: `It will get commands, and move. If it is not at column ${short(crane.column)}, report its position first.`,
  request: () => craneReport(side, {state: "up"}),
  done: "The crane is up.",
});

const reopen = (name, {etag}) => ({
  label: "Reopen", title: ["Reopen station ", named(name)], advice: "Cranes will be sent there again.",
  subject: {path: stationPath(name), etag},
  request: () => ["PUT", stationPath(name), {open: true}],
  done: "The station is open.",
});

const closeStation = names => ({
  label: "Close a station", title: "Close a station", advice: "No further command goes there.",
  fields: [choiceField("Station", "station", names.map(name => [name, name]))],
  request: ({station}) => ["PUT", stationPath(station), {open: false}],
  done: "The station is closed.",
});

const setAisle = (aisle, paused) => ({
  label: paused ? "Pause the aisle" : "Resume the aisle", title: paused ? "Pause the aisle" : "Resume the aisle",
  subject: !paused && {path: "", etag: aisle.etag},
  advice: paused ? "The cranes still move until the loads on their forks are down." : "The cranes will move again.",
  request: () => ["PATCH", "", {paused}],
  done: paused ? "The aisle is paused." : "The aisle goes on.",
});

function craneRemedies(aisle, side, loads = []) {
  // A crane that is up keeps the rail of its command, wherever it is said to be.
  const crane = aisle.cranes[side], placing = (crane.state === "down" || !crane.command) && reportPosition(side, crane);
  const lockingOut = !crane.locked_out && setCraneDown(side, crane.state === "down" ? "Keep it down" : undefined);
  if (crane.state === "up") return [lockingOut, placing];
  const unloading = loads.map(order => bookOff(order, ["Book off ", named(order.id)]));
  return [placing, unloading, lockingOut, setCraneUp(side, crane)];
}

const stopRemedies = aisle => aisle.stopped.cranes.map(side => reportPosition(side, aisle.cranes[side], `Place ${side}`));

function orderRemedies(aisle, order) {
  const isLoaded = Object.values(aisle.cranes).some(crane => crane.loads.includes(order.id));
  const hasBegun = isLoaded || order.state === "under_way";
  const needsAStation = order.type === "retrieval" || (order.type === "storage" && !isLoaded);
  return {
    isLoaded,
    newSlot: targetOf(order) && otherSlot(aisle, order),
    newStation: needsAStation && otherStation(aisle, order),
    reassign: !hasBegun && Object.keys(aisle.cranes).length > 1 && otherCrane(aisle, order),
    end: [!hasBegun && cancel(order), bookOff(order)],
  };
}

function remediesFor(aisle, {code, crane, station, order, slot, held_up}) {
  if (code === "position-unknown" || code === "gap-broken") return stopRemedies(aisle);
  if (code === "crane-down" || code === "crane-silent") return craneRemedies(aisle, crane, held_up);
  if (code === "strayed") return [reportPosition(crane, aisle.cranes[crane])];
  if (code === "aisle-paused") return [setAisle(aisle, false)];
  if (code === "station-closed") {
    const rerouting = held_up.map(own => otherStation(aisle, own, ["Another station for ", named(own.id)]));
    return [reopen(station, aisle.stations[station]), rerouting];
  }
  if (!order) return [];
  const {isLoaded, newSlot, newStation, end} = orderRemedies(aisle, order);
  switch (code) {
    case "slot-empty": return [tryAgain(order), end];
    case "slot-full": return [newSlot, tryAgain(order, slot), end];
    case "refused": return [tryAgain(order), isLoaded && newSlot, newStation, end];
    case "paused": return [pauseOrder(order, false), end];
    case "no-load": return [fetchAnyway(order), end];
    default: return [newSlot, slot && slotIsEmpty(slot), end];
  }
}
