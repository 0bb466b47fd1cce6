// Asking the operator to confirm an action, making it, and showing what came of it.

const dialog = document.querySelector("dialog");

const numberField = (label, name, value, more = {}) =>
  html("label", {}, label, html("input", {name, value: value ?? "", type: "number", required: "", ...more}));
const textField = (label, name, value) => html("label", {}, label, html("input", {name, value: value ?? ""}));
const choiceField = (label, name, options) => html("label", {}, label, html(
  "select", {name}, options.map(([value, text]) => html("option", {value}, text))));

// A remedy has a `title` and an `advice`, perhaps `fields`, the `requests` that it makes of their
// values, and the words for when it is `done`.
function openDialog(aisle, remedy) {
  const outcome = html("div", {role: "status"});
  const confirm = html("button", {class: "main"}, "Confirm");
  const leave = html("button", {type: "button", onclick: () => dialog.close()}, "Back");
  const inputs = html("div", {class: "fields"}, (remedy.fields ?? []).flat().map(field => field.cloneNode(true)));
  const form = html(
    "form", {}, html("h2", {id: "dialog-title"}, remedy.title),
    html("p", {}, "Aisle ", named(aisle.name), ". ", remedy.advice), inputs, outcome,
    html("div", {class: "buttons"}, confirm, leave),
  );
  // The key stays while no answer has come, so that confirming again does nothing twice.
  let key = randomKey();
  form.oninput = () => { key = randomKey(); };
  form.onsubmit = async event => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      const warnings = await makeRequests(aisle, remedy.requests(Object.fromEntries(new FormData(form))), key);
      patch(outcome, html("p", {class: "good"}, remedy.done), warnings.map(
        warning => html("p", {class: "warn"}, sentence(capital(warning)))));
      confirm.hidden = inputs.hidden = true;
      leave.textContent = "Close";
      leave.focus();
    } catch (error) {
      const isRefused = error instanceof Refused;
      const text = isRefused ? `Refused: ${error.message}` :
        `No answer (${error.message}), so it may or may not be done. It is safe to confirm again.`;
      patch(outcome, html("p", {class: "bad"}, sentence(text)));
      if (isRefused) key = randomKey();
      confirm.disabled = false;
    }
    refresh();
  };
  dialog.replaceChildren(form);
  dialog.showModal();
  if (!remedy.fields) leave.focus();  // so that a second press of Enter confirms nothing
}

async function makeRequests(aisle, requests, key) {
  const warnings = [];
  for (const [turn, [method, path, body]] of requests.entries()) {
    const answer = await call(method, aislePath(aisle) + path, body, {"Idempotency-Key": `${key}-${turn}`});
    warnings.push(...answer.warnings ?? []);
  }
  return warnings;
}

// Not randomUUID, which a browser has only under HTTPS.
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
