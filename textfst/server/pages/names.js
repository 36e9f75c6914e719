// The labels: their shares, and renaming, merging, deleting and describing them.

import { announce, button, offerNames, once, report, send, state, undo } from "./session.js";
import { byId, counted, element, labelName, showProblem } from "./shared.js";

const EDITS = {
  rename: { caption: "Rename", note: "The new name, in every answer" },
  merge: { caption: "Merge", note: "The label that takes over its texts" },
  describe: { caption: "Describe", note: "Words that mark it. The model learns from them as from an example" },
  delete: { caption: "Delete", note: "Texts with no other label become unlabelled. This can be undone." },
};
const tenths = (share) => `${(100 * share).toFixed(1)}%`;
let shown = "";
let latestLoad = 0;
let shownLoad = 0;

export async function enter() {
  await load();
}

export async function poll() {
  if (!document.querySelector("dialog[open]")) await load();
}

async function load() {
  const number = ++latestLoad;
  const { labels, none, names, changes, progress } = await send("labels", { query: byId("name-query").value });
  byId("shares-note").textContent = describeShares(labels, progress);
  if (number < shownLoad) return;
  shownLoad = number;
  if (shown === (shown = JSON.stringify([labels, none, changes]))) return;
  offerNames(names);
  const noneRow = none.count && !byId("name-query").value ? [noLabelRow(none)] : [];
  replaceRows(byId("label-rows"), [...labels.map(labelRow), ...noneRow]);
  byId("changes-title").hidden = !changes.length;
  replaceRows(byId("changes"), changes.map(changeRow));
}

// The focus stays on the same control of the same row. If that row has gone, the focus goes to
// the row that is now in its place.
function replaceRows(list, rows) {
  const controlsOf = (row) => [...row.querySelectorAll("a, button")];
  const old = document.activeElement.closest(`#${list.id} > li`);
  const [place, control] = old ? [[...list.children].indexOf(old), controlsOf(old).indexOf(document.activeElement)] : [];
  list.replaceChildren(...rows);
  if (!old) return;
  const row = rows.find((each) => each.dataset.name === old.dataset.name) ?? rows[place] ?? rows.at(-1);
  ((row && (controlsOf(row)[control] ?? controlsOf(row)[0])) ?? byId("name-query")).focus({ preventScroll: true });
}

function namedRow(name, ...children) {
  const row = element("li", {}, ...children);
  row.dataset.name = name;
  return row;
}

function changeRow({ id, said }) {
  return namedRow(id, element("bdi", {}, said), button("Undo", once(() => undo(id)), { ariaLabel: `Undo: ${said}` }));
}

function describeShares(labels, { curve, remaining, skipped, label_count: labelCount }) {
  const listed = labels.length < labelCount ? `Showing ${labels.length} of ${counted(labelCount, "label")}. ` : "";
  if (!labels.some((each) => each.share)) return `${listed}Shares appear once ten texts have been drawn at random, in the view “Label”.`;
  if (!(remaining || skipped)) return `${listed}Every text is labelled, so the shares are exact. Copies of a text count once.`;
  if (curve.drawn < 10) return `${listed}Nearly every text is labelled, and the ranges allow for the rest. Copies of a text count once.`;
  return `${listed}Shares of all texts, with 95% intervals, from ${counted(curve.drawn, "text")} drawn at random. Copies of a text count once. Skipping drawn texts widens the intervals.`;
}

function summary(title, filter, { count, share, description }) {
  const range = share && share[1] < share[2] ? ` (${tenths(share[1])} to ${tenths(share[2])})` : "";
  const facts = element(
    "span",
    { className: "facts" },
    element("a", { href: `#list?${new URLSearchParams(filter)}` }, counted(count, "answer")),
    share && element("span", {}, `${tenths(share[0])} of all${range}`),
    description && element("bdi", {}, description),
  );
  return element("span", {}, title, facts);
}

function labelRow(row) {
  const { label } = row;
  const buttons = Object.entries(EDITS).map(([kind, { caption }]) => button(caption, () => edit(kind, row), { ariaLabel: `${caption} ${label}` }));
  return namedRow(label, summary(element("strong", {}, labelName(label)), { show: "label", label }, row), element("span", { className: "edits" }, ...buttons));
}

const noLabelRow = (none) => namedRow("", summary(element("em", {}, "None fits"), { show: "none" }, none));

function edit(kind, { label, count, description }) {
  const { caption, note } = EDITS[kind];
  const input = byId("edit-value");
  byId("edit-title").replaceChildren(`${caption} `, labelName(label), ` (${counted(count, "answer")})`);
  [byId("edit-note").textContent, byId("edit-save").textContent] = [note, caption];
  Object.assign(input, { value: { rename: label, describe: description }[kind] ?? "", hidden: kind === "delete" });
  input.setAttribute("list", kind === "merge" ? "label-names" : "");
  byId("edit-problem").hidden = true;
  byId("edit").firstElementChild.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await change(kind, label, input.value);
      byId("edit").close(); // The focus returns to the row's button, and stays as rows change.
      const row = document.activeElement.closest("#label-rows > li");
      if (row && (kind === "rename" || kind === "merge")) row.dataset.name = input.value.trim();
      await load();
    } catch (error) {
      Object.assign(byId("edit-problem"), { textContent: error.message, hidden: false });
    }
  };
  byId("edit").showModal();
  input.select();
}

async function change(kind, label, value = "") {
  announce((await send("change", { kind, label, value, edition: state.progress.edition })).change);
  showProblem("");
}

byId("edit-cancel").onclick = () => byId("edit").close();
byId("name-query").oninput = () => load().catch(report);
byId("new-label").onsubmit = async (event) => {
  event.preventDefault();
  const { value } = byId("name-query");
  try {
    const [[label, count]] = (await send("search", { query: value })).found;
    if (count !== null) return showProblem(`“${label}” is a label already.`);
    byId("name-query").value = "";
    await change("describe", label);
    await load();
  } catch (error) {
    report(error);
  }
};
