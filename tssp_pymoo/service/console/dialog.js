// Asking the operator to confirm an action, making it, and showing what came of it.

const dialog = document.querySelector("dialog");
// While a remedy awaits its confirmation: what looks whether it still fits the service's state.
let watchDialog = null;

const numberField = (label, name, value, more = {}) =>
  html("label", {}, label, html("input", {name, value: value ?? "", type: "number", required: "", ...more}));
const textField = (label, name, value) => html("label", {}, label, html("input", {name, value: value ?? ""}));
const choiceField = (label, name, options) => html("label", {}, label, html(
  "select", {name}, options.map(([value, text]) => html("option", {value}, text))));

// A remedy has a `title` and an `advice`, perhaps `fields`, the one `request` that it makes of their
// values, and the words for when it is `done`. Its `subject` has the `path` of what it changes, and
// the `etag` of the state in which the operator saw that. It holds only for this state. One that
// only protects has no subject. If the fields name the subject, `lookUp` finds and describes it.
function openDialog(aisle, remedy) {
  const outcome = html("div", {role: "status"}), found = html("p", {class: "faint"});
  const confirm = html("button", {class: "main"}, "Confirm");
  const leave = html("button", {type: "button", onclick: () => dialog.close()}, "Back");
  const inputs = html("div", {class: "fields"}, (remedy.fields ?? []).flat().map(field => field.cloneNode(true)));
  const form = html(
    "form", {}, html("h2", {id: "dialog-title"}, remedy.title),
    html("p", {}, "Aisle ", named(aisle.name), ". ", remedy.advice), inputs, remedy.lookUp && found, outcome,
    html("div", {class: "buttons"}, confirm, leave),
  );
  const values = () => Object.fromEntries(new FormData(form));
  // The key stays while no answer has come, so that confirming again does nothing twice.
  let key = randomKey(), subject = remedy.subject;

  function end(...words) {
    if (watchDialog === watch) watchDialog = null;
    patch(outcome, words);
    confirm.hidden = inputs.hidden = found.hidden = true;
    leave.textContent = "Close";
    leave.focus();
  }

  function endAsOutdated() {
    end(html("p", {class: "warn"}, "This has changed since you opened it, or someone else has dealt with it. ",
      "Close this, and look again."));
  }

  async function watch() {
    const watched = subject;
    if (!watched) return;
    const present = await call("GET", aislePath(aisle) + watched.path).catch(() => watched);
    if (watchDialog === watch && subject === watched && present.etag !== watched.etag) endAsOutdated();
  }

  form.oninput = async () => {
    const own = key = randomKey();
    if (!remedy.lookUp) return;
    [subject, confirm.disabled] = [null, true];
    const answer = form.checkValidity() && await remedy.lookUp(values()).catch(error => ({words: error.message}));
    if (own !== key) return;
    patch(found, answer.words);
    [subject, confirm.disabled] = [answer.subject, !answer.subject];
  };
  form.onsubmit = async event => {
    event.preventDefault();
    confirm.disabled = true;
    watchDialog = null;  // From now on, the change may be this very request's
    try {
      const [method, path, body] = remedy.request(values());
      const headers = {"Idempotency-Key": key, ...subject && {"If-Match": `"${subject.etag}"`}};
      const answer = await call(method, aislePath(aisle) + path, body, headers);
      end(html("p", {class: "good"}, remedy.done), (answer.warnings ?? []).map(
        warning => html("p", {class: "warn"}, sentence(capital(warning)))));
    } catch (error) {
      const isRefused = error instanceof Refused;
      const text = isRefused ? `Refused: ${error.message}` :
        `No answer (${error.message}), so it may or may not be done. It is safe to confirm again.`;
      if (error.status === 412) endAsOutdated();
      else patch(outcome, html("p", {class: "bad"}, sentence(text)));
      if (isRefused) key = randomKey();
      if (isRefused && !confirm.hidden && form.isConnected) watchDialog = watch;
      confirm.disabled = false;
    }
    refresh();
  };
  confirm.disabled = Boolean(remedy.lookUp);
  showDialog(form);
  watchDialog = watch;
  if (!remedy.fields) leave.focus();  // so that a second press of Enter confirms nothing
}

function showDialog(form) {
  watchDialog = null;
  // What is confirmed is named in full, since two ids may be shortened alike.
  for (const id of form.querySelectorAll("h2 bdi[title]")) id.textContent = id.title;
  dialog.replaceChildren(form);
  dialog.showModal();
}

// Not randomUUID, which a browser has only under HTTPS.
const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
