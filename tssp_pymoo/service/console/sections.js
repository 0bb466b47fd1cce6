// The parts of the page, each made from what the service last answered.

const MANY_AISLES = 9;  // From so many on, their cards are smaller
const MANY_SILENT = 4;  // cranes

function buttons(aisle, remedies) {
  if (!shown.overview.may_change) return null;
  return html("div", {class: "buttons"}, remedies.flat(Infinity).filter(Boolean).map(remedy => {
    const button = html("button", {onclick: () => openDialog(aisle, remedy)}, remedy.label);
    button.dataset.key = button.textContent;  // so that no button turns into another under a finger
    return button;
  }));
}

const troubleCount = aisles => aisles.reduce((sum, own) => sum + own.troubles.length + own.more_troubles, 0);

function aisleCard(aisle) {
  const {waiting, under_way, failed, overdue, longest_wait} = aisle.figures;
  const troubles = troubleCount([aisle]), halt = aisle.stopped ? "stopped" : aisle.paused && "paused";
  return html(
    "button", {
      class: `aisle${troubles ? " troubled" : ""}`, "data-key": aisle.name,
      "aria-pressed": String(aisle === selectedAisle()), onclick: () => goTo("detail", {aisle: aisle.name}),
    },
    html("span", {class: "title"}, html("b", {}, "Aisle ", named(aisle.name)),
      halt ? html("span", {class: "bad"}, halt) : troubles > 0 && html("span", {class: "bad"}, `${troubles} to check`)),
    smallPicture(aisle),
    html("span", {class: "states"}, Object.entries(aisle.cranes).map(
      ([side, crane]) => html("span", {}, craneName(side), " ", craneState(crane)))),
    html("span", {class: "figures faint"}, `${waiting + under_way + failed} open`,
      longest_wait > 0 && `, the oldest for ${duration(longest_wait)}`,
      overdue > 0 && [", ", html("span", {class: "warn unbroken"}, `${overdue} overdue`)]),
  );
}

function whomItHoldsUp(aisle, orders, more) {
  if (!orders.length) return ", and holds up no order";
  const carrier = ({id}) => Object.keys(aisle.cranes).find(side => aisle.cranes[side].loads.includes(id));
  const names = orders.map((order, turn) => [
    turn > 0 && ", ", carrier(order) && ["the ", craneName(carrier(order)), " crane with "], named(order.id)]);
  return [", and holds up ", names, more > 0 && ` and ${more} more`];
}

function whatHappened(aisle, {code, crane, station, order, cause, held_up, more_held_up}) {
  if (order) return [html("b", {}, named(order.id)), ": ", sentence(order.why)];
  const {column, stretch: [low, high], loads} = aisle.cranes[crane] ?? {stretch: [], loads: []};
  const where = crane && (low === high ? `at column ${short(column)}` : `between columns ${short(low)} and ${short(high)}`);
  const carrying = loads.map(id => [", with the load of ", named(id)]);
  switch (code) {
    case "crane-down": return [html("b", {class: "bad"}, `The ${crane} crane is down`), ` ${where}`, carrying, cause && `: ${cause}`];
    case "gap-broken":
    case "position-unknown": return [html("b", {class: "bad"}, "The aisle is stopped"), `: ${aisle.stopped.why}`];
    case "crane-silent":
      return [html("b", {class: "bad"}, `The ${crane} crane is silent`), `: its controller does not call. It is taken to be ${where}`];
    case "strayed": return [html("b", {}, `The ${crane} crane may be anywhere`), ` ${where}, and holds that rail`];
    case "station-closed":
      return [html("b", {}, "Station ", named(station), " is closed"), whomItHoldsUp(aisle, held_up, more_held_up)];
    case "aisle-paused": return html("b", {}, "The aisle is paused");
    default: return html("b", {class: "warn"}, `Overdue orders: ${aisle.figures.overdue}`);
  }
}

function troubleItem(aisle, trouble) {
  const {code, since, crane, station, order} = trouble;
  const showOverdue = () => goTo("listing", {aisle: aisle.name, selection: "overdue", search: ""});
  const whereAndWhen = html(
    "p", {class: "faint"}, "Aisle ", named(aisle.name), crane && [", ", craneName(crane), " crane"],
    since && [`, since ${clockTime(since, aisle.now)}`, ` (${duration(secondsBetween(since, aisle.now))})`],
  );
  return html(
    "li", {"data-key": JSON.stringify([aisle.name, code, order?.id ?? station ?? crane])},
    html("div", {}, html("p", {}, whatHappened(aisle, trouble)), whereAndWhen),
    code === "overdue" ? html("div", {class: "buttons"}, html("button", {onclick: showOverdue}, "Show them")) :
      buttons(aisle, remediesFor(aisle, trouble)),
  );
}

// What stops most work comes first, whichever aisle it is in.
const GRAVITY = ["gap-broken", "crane-down", "position-unknown", "crane-silent", "slot-full", "refused", "strayed",
  "slot-empty", "aisle-paused", "station-closed"];
const gravity = ({code}) => GRAVITY.includes(code) ? GRAVITY.indexOf(code) : GRAVITY.length;

function attention(aisles) {
  const items = aisles.flatMap(aisle => aisle.troubles.map(trouble => [aisle, trouble]));
  const more = aisles.reduce((sum, aisle) => sum + aisle.more_troubles, 0);
  items.sort(([, a], [, b]) => gravity(a) - gravity(b));
  // So many have one cause, such as the network, and must not bury the rest.
  const silent = items.filter(([, {code}]) => code === "crane-silent");
  const areMany = silent.length >= MANY_SILENT;
  const listed = areMany ? [...items.filter(item => !silent.includes(item)), ...silent] : items;
  if (!items.length) return html("h2", {class: "good"}, "Nothing needs attention");
  return [
    html("h2", {class: "bad"}, `Needs attention: ${items.length + more}`),
    areMany && html("p", {class: "bad"}, `${silent.length} cranes are silent, and are listed last. Check the network.`),
    html("ul", {}, listed.map(item => troubleItem(...item)),
      more > 0 && html("li", {class: "faint"}, `${more} more will appear as these are dealt with.`)),
  ];
}

function detail(aisle) {
  const seen = crane => crane.last_seen ? `${duration(secondsBetween(crane.last_seen, aisle.now))} ago` : "never";
  const loadsOf = side => aisle.troubles.find(own => own.code === "crane-down" && own.crane === side)?.held_up;
  const cranes = Object.entries(aisle.cranes).map(([side, crane]) => [
    side, craneName(side), craneState(crane), slotName(crane),
    html("span", {class: "unbroken"}, [...new Set(crane.stretch.map(short))].join(" to ")),
    crane.command ? commandName(crane.command) : "none",
    crane.loads.map((id, turn) => [turn > 0 && ", ", named(id)]), seen(crane),
    buttons(aisle, craneRemedies(aisle, side, loadsOf(side))),
  ]);
  const open = Object.keys(aisle.stations).filter(name => aisle.stations[name].open);
  return [
    html("div", {class: "heading"}, html("h2", {}, "Aisle ", named(aisle.name)),
      buttons(aisle, [setAisle(aisle, !aisle.paused), correctSlot(aisle), open.length > 0 && closeStation(open)])),
    largePicture(aisle),
    table("cranes", ["Crane", "State", "At", "Holds columns", "Command", "Carries", "Last seen", ""], cranes),
  ];
}

function orderState(aisle, order) {
  const crane = order.served_by ? [" by ", craneName(order.served_by)] : [];
  if (order.ended_at) {
    return [`${capital(order.state)} at ${clockTime(order.ended_at, aisle.now)}`, order.state === "done" && crane];
  }
  return [
    order.overdue && html("span", {class: "warn"}, `Overdue since ${clockTime(order.due, aisle.now)}. `),
    order.state === "failed" && html("span", {class: "bad"}, "Failed. "),
    order.why ? sentence(order.why.replace(/^(it|its|the|a|station) /, capital)) : ["Under way", crane],
  ];
}

function orderRow(aisle, order) {
  const waited = secondsBetween(order.release, order.ended_at ?? aisle.now);
  const change = shown.overview.may_change && !order.ended_at &&
    html("button", {onclick: () => offerChanges(aisle, order)}, "Change");
  return [order.id, named(order.id), ...wayOf(order), String(order.priority ?? ""),
    waited < 0 ? "" : duration(waited), orderState(aisle, order), change];
}

function offerChanges(aisle, order) {
  const {newSlot, newStation, reassign, end} = orderRemedies(aisle, order);
  showDialog(html(
    "form", {}, html("h2", {id: "dialog-title"}, "Order ", named(order.id)),
    buttons(aisle, [pauseOrder(order, !order.paused), newSlot, newStation, reassign, end]),
    html("div", {class: "buttons"}, html("button", {onclick: () => dialog.close(), autofocus: ""}, "Back")),
  ));
  for (const button of dialog.querySelectorAll("button")) button.type = "button";
}

function orderPages(pages) {
  const filled = pages.filter(({page}) => page.total > 0);
  const isNarrowed = byId("search").value.trim() && byId("selection").value;
  const none = isNarrowed ? `There are none that are ${byId("selection").value}.` : "There are none.";
  if (!filled.length) return html("p", {class: "faint"}, none);
  return filled.map(({aisle, page, starts}) => html(
    "div", {"data-key": aisle.name}, html("h3", {}, "Aisle ", named(aisle.name), `: ${page.total}`),
    table("orders", ["Order", "From", "To", "Priority", "Waited", "State", ""],
      page.orders.map(order => orderRow(aisle, order))),
    (starts.length > 0 || page.next !== null) && html(
      "div", {class: "buttons pages"}, `Page ${starts.length + 1}`,
      html("button", {disabled: !starts.length, onclick: () => turnPage(aisle, starts.slice(0, -1))}, "Earlier"),
      html("button", {disabled: page.next === null, onclick: () => turnPage(aisle, [...starts, page.next])}, "Later"),
    ),
  ));
}
