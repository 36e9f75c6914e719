// The page of `textfst label`: its views, downloads, and the keys that work everywhere.

import { showColumnChoice, showProgress } from "./progress.js";
import { report, send, session, state } from "./session.js";
import { byId, download, request, showProblem, suffixOf } from "./shared.js";
import * as list from "./list.js";
import * as names from "./names.js";
import * as themes from "./themes.js";
import * as work from "./work.js";

const POLL_MS = 1000;
// Each has `enter(parameters)`, and may have `poll()`, `refresh()` and `actionOf(keyEvent)`.
const VIEWS = { label: work, check: work, list, names, groups: themes };
const SECTIONS = new Map([[work, "work-view"], [list, "list-view"], [names, "names-view"], [themes, "groups-view"]]);
const VIEW_KEYS = { KeyO: "label", KeyS: "list", KeyN: "names", KeyT: "groups", KeyA: "check" };
const BUTTON_KEYS = { KeyL: "#labels", KeyR: "#rows", KeyM: "#model", KeyU: "#done:not([hidden]) button" };
let view = null;

async function showView() {
  const [name, query] = location.hash.slice(1).split("?");
  if (!(name in VIEWS)) {
    const { remaining, skipped, labelled } = state.progress;
    return location.replace(remaining || skipped || !labelled ? "#label" : "#check");
  }
  view = VIEWS[name];
  for (const [each, id] of SECTIONS) byId(id).hidden = each !== view;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  showProblem("");
  await view.enter(new URLSearchParams(query), name).catch(report);
}

async function exportFile(button, route, ending, waiting) {
  const caption = button.textContent;
  Object.assign(button, { disabled: true, textContent: waiting });
  showProblem("");
  try {
    const response = await request(`page/${route}`);
    await download(response, state.progress.pool.replace(/\.[^.]*$/, "") + ending + suffixOf(response));
  } catch (error) {
    report(error);
  }
  Object.assign(button, { disabled: false, textContent: caption });
}

async function poll() {
  if (!document.hidden) await send("progress").then(() => view?.poll?.()).catch(() => {});
  setTimeout(poll, POLL_MS);
}

function actionOf(event) {
  const typing = event.target.matches("input:not([type=checkbox]), select");
  // On a Mac, Alt with a letter types a character.
  if (event.altKey && !event.ctrlKey && !(typing && /^[^\0-~]$|^Dead$/u.test(event.key))) {
    if (event.code in VIEW_KEYS) return () => (location.hash = VIEW_KEYS[event.code]);
    return event.code in BUTTON_KEYS && (() => document.querySelector(BUTTON_KEYS[event.code])?.click());
  }
  if (event.key === "?" && !typing) return () => byId("keys").showModal();
  return view?.actionOf?.(event);
}

document.onkeydown = (event) => {
  if (event.isComposing || document.querySelector("dialog[open]")) return;
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || /^Arrow(Up|Down)$/.test(event.key)) action();
};
session.addEventListener("progress", () => {
  document.title = `${state.progress.pool} · textfst`;
  byId("title").textContent = state.progress.pool;
  showProgress(state.progress);
});
session.addEventListener("change", () => (view.refresh ?? showView)());
addEventListener("hashchange", () => (scrollTo(0, 0), showView()));
byId("labels").onclick = () => exportFile(byId("labels"), "labels.csv", "-labels", "Writing…");
byId("rows").onclick = () => exportFile(byId("rows"), "rows", "-labelled", "Labelling…");
byId("model").onclick = () => exportFile(byId("model"), "model.fst", "", "Training…");
byId("help").onclick = () => byId("keys").showModal();
send("progress").then(() => (showColumnChoice(), showView(), poll()), report);
