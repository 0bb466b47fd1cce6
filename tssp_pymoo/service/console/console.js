// Keeping the page up to date, and what the operator has selected on it.

const REFRESH_EVERY = 1000;  // milliseconds
const PAGE_SIZE = 50;  // orders

const shown = {
  overview: null,
  answeredAt: null,
  aisle: null,  // the selected one's name
  starts: new Map(),  // by aisle: the `after` of each page up to the one that is shown
};
let latestRefresh = 0, timer;

const selectedAisle = (aisles = shown.overview.aisles) => aisles.find(own => own.name === shown.aisle) ?? aisles[0];

async function goTo(id, selected) {
  await select(selected);
  byId(id).scrollIntoView();
}

function select({aisle = shown.aisle, selection = byId("selection").value, search = byId("search").value}) {
  shown.aisle = aisle;
  shown.starts.clear();
  byId("selection").value = selection;
  if (byId("search").value !== search) byId("search").value = search;
  keepInTheAddress({aisle, selection, search});
  return refresh();
}

// So that a reload, a bookmark or a link to a colleague shows the same.
function keepInTheAddress({aisle, selection, search}) {
  const query = new URLSearchParams({...aisle && {aisle}, state: selection, ...search && {q: search}});
  history.replaceState(null, "", `#${query}`);
}

function selectFromTheAddress() {
  const query = new URLSearchParams(location.hash.slice(1));
  const selection = query.get("state"), isKnown = [...byId("selection").options].some(own => own.value === selection);
  select({aisle: query.get("aisle"), selection: isKnown ? selection : "open", search: query.get("q") ?? ""});
}

function turnPage(aisle, starts) {
  shown.starts.set(aisle.name, starts);
  refresh();
}

async function pageOf(aisle) {
  const starts = shown.starts.get(aisle.name) ?? [];
  const query = new URLSearchParams({q: byId("search").value.trim(), limit: PAGE_SIZE});
  if (byId("selection").value) query.set("state", byId("selection").value);
  if (starts.length) query.set("after", starts.at(-1));
  return {aisle, starts, page: await call("GET", `${aislePath(aisle)}/orders?${query}`)};
}

async function refresh() {
  const own = ++latestRefresh;  // An older one that is answered later must not be shown
  clearTimeout(timer);
  try {
    const overview = await call("GET", "/overview");
    const listed = byId("search").value.trim() ? overview.aisles : [selectedAisle(overview.aisles)];
    const pages = await Promise.all(listed.map(pageOf));
    if (own !== latestRefresh) return;
    show(overview, pages);
    if (dialog.open) watchDialog?.();
  } catch (error) {
    if (own !== latestRefresh) return;
    if (error.status === 401) return askForKey(sessionStorage.getItem("key") ? "That key is wrong." : "");
    const since = shown.answeredAt ? ` What you see is out of date, from ${shown.answeredAt}.` : "";
    sound(`No answer from the service (${error.message}).${since}`, {isStale: true});
  }
  timer = setTimeout(refresh, REFRESH_EVERY);
}

function show(overview, pages) {
  const {aisles, fault, clock_jump, has_key, may_change} = overview;
  shown.overview = overview;
  shown.answeredAt = new Date(aisles[0].now).toLocaleTimeString();
  byId("sign-in").hidden = true;
  document.querySelector("main").hidden = byId("search").hidden = false;
  const jump = `The system's clock has jumped by ${duration(Math.abs(clock_jump))}. The service keeps its own time until it is restarted.`;
  sound(fault ? `The service cannot write its data (${fault}). It takes no changes, and gives no new commands.` :
    clock_jump !== 0 && jump);
  showCount(troubleCount(aisles));
  patch(byId("clock"), `As of ${shown.answeredAt}`);
  patch(byId("access"), !may_change && "View only ", has_key && html("button", {onclick: () => askForKey("")}, "Sign out"));
  byId("aisles").classList.toggle("many", aisles.length >= MANY_AISLES);
  patch(byId("aisles"), aisles.map(aisleCard));
  patch(byId("attention"), attention(aisles));
  patch(byId("detail"), detail(selectedAisle()));
  patch(byId("orders"), orderPages(pages));
}

// It is in the header and in the tab's title, so that it is seen wherever the operator is.
function showCount(troubles) {
  document.title = troubles ? `(${troubles}) Cranes` : "Cranes";
  byId("count").hidden = !troubles;
  patch(byId("count"), `${troubles} to check`);
}

// The alarm is in the header, which stays in view.
function sound(alarm, {isStale = false} = {}) {
  byId("alarm").hidden = !alarm;
  patch(byId("alarm"), alarm);
  document.body.classList.toggle("stale", isStale);
}

function askForKey(fault) {
  latestRefresh++;
  clearTimeout(timer);
  sessionStorage.removeItem("key");
  dialog.close();
  sound(null);
  showCount(0);
  for (const id of ["clock", "access", "aisles", "attention", "detail", "orders"]) patch(byId(id));
  patch(byId("sign-in-fault"), fault);
  document.querySelector("main").hidden = byId("search").hidden = true;
  byId("sign-in").hidden = false;
  byId("sign-in").elements.key.focus();
}

byId("sign-in").onsubmit = event => {
  event.preventDefault();
  // No key has other letters, and a header cannot hold them.
  sessionStorage.setItem("key", event.target.elements.key.value.trim().replace(/[^!-~]/g, "?"));
  event.target.reset();
  refresh();
};

// A search is for any order, also one that has ended.
byId("search").oninput = ({target: {value}}) => goTo("listing", {selection: value ? "" : "open"});
byId("selection").onchange = () => select({});
byId("count").onclick = () => byId("attention").scrollIntoView();
onhashchange = selectFromTheAddress;
selectFromTheAddress();
