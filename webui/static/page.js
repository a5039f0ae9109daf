// Keeps the parts marked data-part up to date, and does the few things that HTML cannot do alone.

const body = document.body;
const lost = document.getElementById("lost");
const PATIENCE_MS = 3000;
const HIDDEN_PERIOD_MS = 5000;
const LONGEST_CARRIED = 4000; // it travels in the address
const CLOCKS_APART_MS = 5 * 60_000;
const SECOND_TAP_MS = 1500;
const served = new Map([...document.querySelectorAll("[data-part]")].map((part) => [part.id, part.outerHTML]));
let timer;
let touching = false;

function showLost(words) {
  lost.textContent = words;
  lost.hidden = !words;
  body.classList.toggle("lost", Boolean(words));
}

function update(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  dispatchEvent(new CustomEvent("polled", { detail: fresh }));
  if (document.hidden) return;
  // A whole page that no longer asks to be polled here has become something else, such as a finished result.
  if (fresh.body.dataset.live && fresh.body.dataset.live !== body.dataset.live) return location.reload();
  for (const part of fresh.querySelectorAll("[data-part]")) {
    const old = document.getElementById(part.id);
    if (!old || served.get(part.id) === part.outerHTML) continue;
    if (old.querySelector("select:focus") || (touching && old.querySelector("a, button"))) continue;
    served.set(part.id, part.outerHTML);
    old.replaceWith(part);
  }
}

async function poll() {
  clearTimeout(timer);
  // A page that is out of sight asks only for the state, which is enough to signal the end of a run.
  const address = document.hidden ? body.dataset.stateAddress : body.dataset.live;
  if (!address) return;
  const waiting = new AbortController();
  setTimeout(() => waiting.abort(), PATIENCE_MS);
  try {
    const response = await fetch(address, { headers: { "X-Fragment": "1" }, signal: waiting.signal });
    const text = await response.text();
    if (response.ok) update(text);
    const apartMs = Math.abs(Date.parse(response.headers.get("Date")) - Date.now());
    document.getElementById("wrong-clock")?.toggleAttribute("hidden", !(apartMs > CLOCKS_APART_MS));
    const explained = response.headers.get("Content-Type")?.startsWith("text/plain") && text;
    showLost(response.ok ? "" : explained || lost.dataset.words);
  } catch {
    showLost(lost.dataset.words);
  }
  clearTimeout(timer);
  timer = setTimeout(poll, document.hidden ? HIDDEN_PERIOD_MS : body.dataset.periodMs);
}

timer = setTimeout(poll, body.dataset.periodMs);
addEventListener("online", poll);
addEventListener("offline", poll);
addEventListener("pageshow", (event) => event.persisted && poll());
document.addEventListener("visibilitychange", poll);
addEventListener("pointerdown", () => (touching = true));
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (touching = false));

let posted = { at: -SECOND_TAP_MS };
addEventListener("submit", (event) => {
  const { submitter, timeStamp } = event;
  const question = submitter?.dataset.confirm;
  // A glove often taps twice.
  const twice = submitter === posted.submitter && timeStamp - posted.at < SECOND_TAP_MS;
  if (twice || (question && !confirm(question))) return event.preventDefault();
  posted = { submitter, at: timeStamp };
});

/** Choosing a method or a role fetches another form, which is given what was typed into this one. */
function carry(chooser) {
  const add = (name, value) => chooser.form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  add("carried", "1");
  for (const field of document.querySelector("main form[method=post]").elements) {
    const { name, value, type } = field;
    if (!name || ["csrf_token", "method", "role"].includes(name) || ["file", "checkbox", "submit"].includes(type)) continue;
    // Another method may mean something else by the same entry.
    if (chooser.name === "method" && (name.startsWith("entry.") || name === "specification")) continue;
    if (value.length > LONGEST_CARRIED) continue;
    if (value !== field.dataset.suggested && (value || field.defaultValue)) add(name, value);
  }
}

addEventListener("change", ({ target }) => {
  if ("submits" in target.dataset) {
    if ("carries" in target.form.dataset) carry(target);
    target.form.submit();
  }
  if (target.dataset.mostBytes) {
    const uploads = [...target.form.querySelectorAll("[data-most-bytes]")];
    const bytes = uploads.flatMap((each) => [...each.files]).reduce((sum, file) => sum + file.size, 0);
    for (const each of uploads) each.setCustomValidity(bytes > each.dataset.mostBytes ? each.dataset.tooLarge : "");
    target.reportValidity();
  }
});

// The browser may have been open for hours, so the phone's time is read at the tap.
document.querySelector("[data-phone-time]")?.addEventListener("click", ({ currentTarget }) => (currentTarget.value = Date.now() / 1000));

document.querySelector("[data-print]")?.addEventListener("click", () => print());

for (const details of document.querySelectorAll("details[data-remember]")) {
  details.open = sessionStorage.getItem(details.id) === "true";
  details.addEventListener("toggle", () => sessionStorage.setItem(details.id, details.open));
}
