// What every view of the labelling page shares: this tab, talking to the server, and messages.

import { byId, element, labelName, requestJson, showProblem } from "./shared.js";

// The id is in storage only between two loads, so a reload keeps it and a duplicated tab does not.
const tab = sessionStorage.getItem("tab") ?? crypto.getRandomValues(new Uint32Array(2)).join("-");
sessionStorage.removeItem("tab");
addEventListener("pagehide", () => sessionStorage.setItem("tab", tab));

export const STALE = 409;
export const session = new EventTarget(); // Tells of "progress", and of a "change" to show.
export const state = { progress: null, columns: JSON.parse(sessionStorage.getItem("columns") ?? "[]") };
let sent = 0;
let newest = 0;

export async function send(route, body = {}) {
  const number = ++sent;
  const answer = await requestJson(`page/${route}`, { tab, columns: state.columns, ...body });
  if (number > newest) {
    [newest, state.progress] = [number, answer.progress];
    session.dispatchEvent(new Event("progress"));
  }
  return answer;
}

export function report(error) {
  showProblem(error.message);
  byId("problem").scrollIntoView({ block: "nearest" });
}

// Says what was just done to labels or to many texts, and offers to undo it.
export function announce(change) {
  byId("done").hidden = !change;
  if (!change) return;
  byId("done").querySelector("bdi").textContent = change.said;
  byId("done").querySelector("button").onclick = () => undo(change.id);
}

export async function undo(change) {
  try {
    await send("undo", { change });
    showProblem("");
    announce(null);
    session.dispatchEvent(new Event("change"));
  } catch (error) {
    report(error);
  }
}

// Cancel has the focus, so that a key that was meant for the next text cannot agree.
export function ask(question, yes) {
  const dialog = byId("question");
  [byId("question-text").textContent, byId("question-yes").textContent, dialog.returnValue] = [question, yes, ""];
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

// Two kinds of answer are often slips and have wide effects, so the user is asked first. `added`
// are those of the labels that are new.
export async function confirmLabels(labels, added) {
  const number = added.find((label) => /^\p{Nd}+$/u.test(label));
  if (number && !(await ask(`There is no label “${number}”. Make a new label of this number?`, "Make the label"))) return false;
  if (labels.length < 2 || state.progress.multilabel) return true;
  return ask("So far each text has one label. If one has several, the model may give any text several labels, or none.", "Allow several labels");
}

// A double click counts once, since by its second half something else is under the pointer.
export const once = (action) => (event) => event.detail > 1 || action();

export function offerNames(names) {
  byId("label-names").replaceChildren(...names.map((value) => element("option", { value })));
}

export const chips = (labels) =>
  labels.length ? labels.flatMap((label) => [" ", labelName(label, "label")]) : [" none fits"];

export const copiesOf = ({ copies }) => [
  "Copies conflict:",
  ...copies.flatMap(([place, labels], at) => [at ? "; " : " ", element("bdi", {}, place), ...chips(labels)]),
];

export const otherCells = ({ cells }) =>
  cells.map(([name, value]) => element("span", {}, element("bdi", {}, name), ": ", element("bdi", { className: "cell" }, value)));

export function button(caption, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, caption);
}
