// What an operator can do, and what is offered for which trouble. dialog.js says what a remedy has.

const slotFields = ({column, layer, row, depth}, rack) => [
  numberField("Column", "column", column, {min: 1, max: rack.columns}),
  numberField("Layer", "layer", layer, {min: 1, max: rack.layers}),
  textField("Row", "row", row),
  numberField("Depth", "depth", depth ?? 1, {min: 0}),
];
const slotFrom = ({column, layer, row, depth}) =>
  ({column: Number(column), layer: Number(layer), row: row.trim() || null, depth: Number(depth)});
const emptied = ({column, layer, row, depth}) => ({column, layer, row, depth, full: false});
const craneReport = (side, report) => ["PUT", `/cranes/${side}`, {...report, by_operator: true}];

const tryAgain = (order, fullSlot) => ({
  label: "Try again", title: ["Try ", named(order.id), " again"],
  advice: fullSlot ? ["Confirm only if the slot ", slotName(fullSlot), " is empty now."] :
    "A crane will be sent to the same place again.",
  requests: () => [
    ...fullSlot ? [["PUT", "/slots", emptied(fullSlot)]] : [],
    ["PATCH", orderPath(order.id), {paused: false}],
  ],
  done: "The order goes on.",
});

const fetchAnyway = order => ({
  ...tryAgain(order), label: "Fetch anyway", title: ["Fetch the load of ", named(order.id)],
  advice: ["A crane will fetch whatever is at ", slotName(order), "."],
});

const pauseOrder = (order, paused) => ({
  label: paused ? "Pause" : "Resume", title: [paused ? "Pause " : "Resume ", named(order.id)],
  advice: paused ? "It gets no further command, and any load waits on its fork." : "Cranes will serve it again.",
  requests: () => [["PATCH", orderPath(order.id), {paused}]],
  done: paused ? "The order is paused." : "The order goes on.",
});

const otherSlot = (aisle, order) => ({
  label: "Choose another slot", title: ["Another slot for ", named(order.id)],
  advice: "Choose one that is empty, and tell the warehouse system.",
  fields: slotFields(targetOf(order).slot, aisle.rack),
  requests: values => {
    const fields = Object.entries(slotFrom(values)).map(([key, value]) => [targetOf(order).prefix + key, value]);
    return [["PATCH", orderPath(order.id), Object.fromEntries(fields)]];
  },
  done: "The order has that slot.",
});

const otherStation = (aisle, order) => ({
  label: "Choose another station", title: ["Another station for ", named(order.id)],
  advice: "Its load will be set down there.",
  fields: [choiceField("Station", "station", Object.keys(aisle.stations).map(name => [name, name]))],
  requests: ({station}) => [["PATCH", orderPath(order.id), {station}]],
  done: "The order has that station.",
});

const otherCrane = (aisle, order) => ({
  label: "Choose a crane", title: ["The crane for ", named(order.id)], advice: "Only that one will serve it.",
  fields: [choiceField("Crane", "crane", [["", "Either"], ...Object.keys(aisle.cranes).map(side => [side, side])])],
  requests: ({crane}) => [["PATCH", orderPath(order.id), {crane: crane || null}]],
  done: "The order is changed.",
});

const cancel = order => ({
  label: "Cancel", title: ["Cancel ", named(order.id)], advice: "Its load stays where it is. This cannot be undone.",
  requests: () => [["DELETE", orderPath(order.id)]],
  done: "The order is cancelled.",
});

const bookOff = (id, label = "Book off") => ({
  label, title: ["Book off ", named(id)],
  advice: "Confirm only once people have dealt with its load. Its fork counts as free. This cannot be undone.",
  fields: [choiceField("The load", "state", [
    ["cancelled", "Did not reach its target: cancelled"], ["done", "Is at its target: done"],
  ])],
  requests: ({state}) => [["PUT", `${orderPath(id)}/outcome`, {state}]],
  done: "The order has ended.",
});

const slotIsEmpty = slot => ({
  label: "The slot is empty", title: ["Mark ", slotName(slot), " as empty"],
  advice: "Confirm only if someone has looked. Forks will be sent into it, and past it.",
  requests: () => [["PUT", "/slots", emptied(slot)]],
  done: "The slot counts as empty.",
});

const correctSlot = aisle => ({
  label: "Correct a slot", title: "Correct a slot", advice: "No fork is sent into a full slot, or past it.",
  fields: [slotFields({}, aisle.rack), choiceField("It is", "content", [["full", "Full"], ["empty", "Empty"]])],
  requests: values => [["PUT", "/slots", {...slotFrom(values), full: values.content === "full"}]],
  done: "The slot is corrected.",
});

// The fields are empty, since the last reported place is just what may be wrong.
const reportPosition = side => ({
  label: "Report position", title: `Where is the ${side} crane?`,
  advice: "Confirm only if it stands still there. The other crane may then come up to it.",
  fields: [numberField("Column", "column", null, {step: "any"}),
    numberField("Layer", "layer", null, {step: "any", required: false})],
  requests: ({column, layer}) => [craneReport(side, {column: Number(column), layer: layer ? Number(layer) : null})],
  done: "The position is noted.",
});

const setCraneDown = side => ({
  label: "Set the crane down", title: `Take the ${side} crane out of service`,
  advice: "It gets no further command. This does not stop a crane that moves.",
  requests: () => [craneReport(side, {state: "down"})],
  done: "The crane is down. Once it stands still, report its position to free the rail beyond it.",
});

const setCraneUp = (side, {column}) => ({
  label: "Set the crane up", title: `Put the ${side} crane back into service`,
  advice: `It will get commands, and move. If it is not at column ${short(column)}, report its position first.`,
  requests: () => [craneReport(side, {state: "up"})],
  done: "The crane is up.",
});

const stationReport = (name, open) => ["PUT", `/stations/${encodeURIComponent(name)}`, {open}];

const reopen = name => ({
  label: "Reopen", title: ["Reopen station ", named(name)], advice: "Cranes will be sent there again.",
  requests: () => [stationReport(name, true)],
  done: "The station is open.",
});

const closeStation = names => ({
  label: "Close a station", title: "Close a station", advice: "No further command goes there.",
  fields: [choiceField("Station", "station", names.map(name => [name, name]))],
  requests: ({station}) => [stationReport(station, false)],
  done: "The station is closed.",
});

const setAisle = paused => ({
  label: paused ? "Pause the aisle" : "Resume the aisle", title: paused ? "Pause the aisle" : "Resume the aisle",
  advice: paused ? "The cranes still move until the loads on their forks are down." : "The cranes will move again.",
  requests: () => [["PATCH", "", {paused}]],
  done: paused ? "The aisle is paused." : "The aisle goes on.",
});

function craneRemedies(side, crane) {
  // A crane that is up keeps the rail of its command, wherever it is said to be.
  if (crane.state === "up") return [setCraneDown(side), !crane.command && reportPosition(side)];
  const unloading = crane.loads.map(id => bookOff(id, ["Book off ", named(id)]));
  return [reportPosition(side), unloading, setCraneUp(side, crane)];
}

function orderRemedies(aisle, order) {
  const isLoaded = Object.values(aisle.cranes).some(crane => crane.loads.includes(order.id));
  const hasBegun = isLoaded || order.state === "under_way";
  return {
    isLoaded,
    reroute: targetOf(order) ? otherSlot(aisle, order) : otherStation(aisle, order),
    reassign: !hasBegun && Object.keys(aisle.cranes).length > 1 && otherCrane(aisle, order),
    end: [!hasBegun && cancel(order), bookOff(order.id)],
  };
}

function remediesFor(aisle, {code, crane, station, order, slot}) {
  if (code === "crane-down" || code === "crane-silent") return craneRemedies(crane, aisle.cranes[crane]);
  if (code === "position-unknown") return [reportPosition(crane)];
  if (code === "station-closed") return [reopen(station)];
  if (code === "aisle-paused") return [setAisle(false)];
  if (!order) return [];
  const {isLoaded, reroute, end} = orderRemedies(aisle, order);
  switch (code) {
    case "slot-empty": return [tryAgain(order), end];
    case "slot-full": return [reroute, tryAgain(order, slot), end];
    case "refused": return [tryAgain(order), isLoaded && reroute, end];
    case "paused": return [pauseOrder(order, false), end];
    case "no-load": return [fetchAnyway(order), end];
    default: return [targetOf(order) && reroute, slot && slotIsEmpty(slot), end];
  }
}
