// Making elements, and bringing those on the page up to date.

// Strings become text nodes, so nothing that a user sent is ever markup.
function made(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") node.onclick = value;
    else if (value !== false && value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter(Boolean));
  return node;
}
const html = (tag, attributes, ...children) => made(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  made(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = id => document.getElementById(id);

// Changes only what differs, so that the focus, a selected text and the scroll position stay.
// A node with a data-key stays with the one that has that key, and the others go by their turn.
function patch(parent, ...children) {
  const wanted = keyed([...html("div", {}, children).childNodes]);
  const present = keyed([...parent.childNodes]);
  for (const [key, node] of present) if (!wanted.has(key)) node.remove();
  let place = parent.firstChild;
  for (const [key, fresh] of wanted) {
    const node = present.get(key) ?? fresh;
    if (node !== fresh) assimilate(node, fresh);
    if (node === place) place = node.nextSibling;
    else parent.insertBefore(node, place);
  }
}

function keyed(nodes) {
  const found = new Map(), counts = new Map();
  for (const node of nodes) {
    const kind = `${node.nodeName} ${node.dataset?.key ?? ""}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    found.set(`${counts.get(kind)} ${kind}`, node);
  }
  return found;
}

function assimilate(node, fresh) {
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return;
  }
  for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const {name, value} of fresh.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  node.onclick = fresh.onclick;
  patch(node, [...fresh.childNodes]);
}

function table(name, header, rows) {
  const head = html("thead", {}, html("tr", {}, header.map(cell => html("th", {}, cell))));
  const body = rows.map(([key, ...cells]) =>
    html("tr", {"data-key": key}, cells.map(cell => html("td", {}, cell))));
  return html("div", {class: "scrolls"}, html("table", {class: name}, head, html("tbody", {}, body)));
}
