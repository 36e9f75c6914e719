// All texts: searching and filtering them, and labelling the ticked ones together.

import { STALE, announce, chips, confirmLabels, copiesOf, offerNames, otherCells, report, send, state } from "./session.js";
import { byId, counted, element, showProblem } from "./shared.js";

const PAGE = 50;
const MOST_LISTED = 1000;
const TYPING_PAUSE_MS = 80;
const KINDS = {
  all: "All texts", latest: "Latest answers", unlabelled: "Unlabelled", skipped: "Skipped",
  none: "None fits", doubted: "Labels to check",
};
const ticked = new Map(); // For each key, the revision at which it was seen.
let filter = new URLSearchParams();
let count = PAGE;
let edition = 0;
let audits = 0;
let names = [];
let offered = ""; // The theme's label, as it was last put into the box.
let latestLoad = 0;
let saving = false;
let opened = null; // The text that was last opened from here.
let typingTimer;

export async function enter(parameters) {
  if (String(parameters) !== String(filter)) count = PAGE;
  filter = parameters;
  ticked.clear();
  byId("query").value = filter.get("query") ?? "";
  byId("bulk-label").value = offered = "";
  await load();
  const [row, key] = [document.querySelector(`#texts input[value="${opened}"]`), opened];
  opened = null;
  (key && row ? row : !matchMedia("(pointer: coarse)").matches && byId("query")).focus?.();
}

export async function poll() {
  const hasNewAudit = filter.get("show") === "doubted" && audits !== state.progress.errands.audit.runs;
  if (!saving && (hasNewAudit || edition !== state.progress.edition)) await load();
}

async function load() {
  const number = ++latestLoad;
  const asked = Object.fromEntries(filter);
  const { rows, total, give, progress, ...reply } = await send("list", { ...asked, count });
  if (number !== latestLoad) return;
  if (byId("bulk-label").value === offered) byId("bulk-label").value = give;
  [names, offered] = [reply.names, give];
  const focused = document.activeElement.closest("#texts input")?.value;
  [edition, audits] = [progress.edition, progress.errands.audit.runs];
  // Only what is on show may stay ticked.
  const seen = new Map(rows.map((row) => [row.key, row.revision]));
  for (const [key, revision] of ticked) if (seen.get(key) !== revision) ticked.delete(key);
  offerNames(names);
  offerFilters(names);
  byId("texts").replaceChildren(...rows.map(textRow));
  if (focused) document.querySelector(`#texts input[value="${focused}"]`)?.focus({ preventScroll: true });
  const { pending, problem } = progress.errands.audit;
  const waiting = asked.show === "doubted" && (pending ? "Looking for labels that may be wrong…" : problem);
  const within = asked.theme ? ` in the theme “${asked.theme}”, most typical first` : "";
  byId("total").textContent = waiting || `${total > rows.length ? `${rows.length} of ` : ""}${counted(total, "text")}${within}`;
  byId("more").hidden = total <= rows.length || count >= MOST_LISTED;
  showTicks();
}

function offerFilters(names) {
  const option = (value, caption) => element("option", { value }, caption);
  const labels = element("optgroup", { label: "With the label" }, ...names.map((name) => option(`label:${name}`, name)));
  byId("show").replaceChildren(...Object.entries(KINDS).map((pair) => option(...pair)), labels);
  byId("show").value = filter.has("label") ? `label:${filter.get("label")}` : (filter.get("show") ?? "all");
}

function textRow(row) {
  const box = element("input", { type: "checkbox", value: row.key, checked: ticked.has(row.key) });
  box.onchange = () => {
    if (box.checked) ticked.set(row.key, row.revision);
    else ticked.delete(row.key);
    showTicks();
  };
  const href = `#label?${new URLSearchParams({ key: row.key, from: `list?${filter}` })}`;
  const change = element("a", { href, tabIndex: -1, onclick: () => (opened = row.key) }, row.labels ? "Change" : "Open");
  const facts = element(
    "span",
    { className: "facts" },
    (row.labels || row.skipped) && element("span", {}, ...(row.labels ? chips(row.labels) : ["Skipped"])),
    row.copies.length > 0 && element("span", {}, ...copiesOf(row)),
    row.suggested && element("span", {}, "The model says", ...chips(row.suggested)),
    row.place && !row.copies.length && element("bdi", {}, row.place),
    ...otherCells(row),
  );
  return element("li", {}, element("label", {}, box, element("span", {}, element("span", { dir: "auto", className: "excerpt" }, row.text), facts)), change);
}

function showTicks() {
  const boxes = byId("texts").querySelectorAll("input").length;
  byId("tick-all").checked = boxes > 0 && ticked.size === boxes;
  byId("bulk").hidden = !ticked.size;
  byId("bulk-save").textContent = `Label ${ticked.size}`;
  byId("bulk-keep").hidden = !state.progress.multilabel;
}

async function answerTicked(labels) {
  if (saving || !ticked.size) return;
  if (labels && !(await confirmLabels(labels, labels.filter((label) => !names.includes(label))))) return;
  saving = true;
  const add = state.progress.multilabel && byId("bulk-keep").firstChild.checked;
  try {
    announce((await send("bulk", { revisions: Object.fromEntries(ticked), labels, add, edition })).change);
    // A theme that has no label of its own yet takes the first that its texts are given.
    if (offered === filter.get("theme") && labels?.length === 1) await send("name", { theme: offered, label: labels[0] });
    ticked.clear();
    showProblem("");
    await load();
    byId("texts").querySelector("input")?.focus({ preventScroll: true });
  } catch (error) {
    report(error);
    if (error.status === STALE) await load().catch(report);
  }
  saving = false;
}

function refilter(changes) {
  for (const [name, value] of Object.entries(changes)) value ? filter.set(name, value) : filter.delete(name);
  history.replaceState(null, "", `#list?${filter}`);
  count = PAGE;
  return load().catch(report);
}

export function actionOf({ key, target, ctrlKey, metaKey }) {
  if (ctrlKey || metaKey) return null;
  const boxes = [...byId("texts").querySelectorAll("input")];
  const place = boxes.indexOf(target);
  if (key === "ArrowDown" && (place >= 0 || target === byId("query"))) return () => boxes[place + 1]?.focus();
  if (key === "ArrowUp" && place >= 0) return () => (boxes[place - 1] ?? byId("query")).focus();
  if (key === "Enter" && (place >= 0 || target === byId("tick-all"))) {
    return () => (ticked.size ? byId("bulk-label").select() : target.closest("li")?.querySelector("a").click());
  }
  if (target.matches("#query, #bulk-label, select")) return null;
  if (key === "/") return () => byId("query").focus();
  if (/^[\p{L}\p{N}]$/u.test(key)) byId("query").focus(); // The character then lands in the box.
}

byId("query").oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => refilter({ query: byId("query").value }), TYPING_PAUSE_MS);
};
byId("show").onchange = async () => {
  const [, show, label] = byId("show").value.match(/^(\w+):?(.*)$/s);
  if (show === "doubted") await send("request", { errand: "audit" }).catch(report);
  refilter({ show, label });
};
byId("tick-all").onchange = ({ target: { checked } }) => {
  for (const box of byId("texts").querySelectorAll("input")) Object.assign(box, { checked }).onchange();
};
byId("more").onclick = () => {
  count = Math.min(count + PAGE, MOST_LISTED);
  load().catch(report);
};
byId("bulk").onsubmit = (event) => {
  event.preventDefault();
  answerTicked(byId("bulk-label").value.split("|").map((label) => label.trim()));
};
byId("bulk-none").onclick = () => answerTicked([]);
byId("bulk-clear").onclick = () => answerTicked(null);
