// The labels: their shares, and renaming, merging, deleting and describing them.

import { announce, button, offerNames, report, send, state, undo } from "./session.js";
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

export async function enter() {
  await load();
}

// Shares arrive after the model has learnt. They are not put in while the focus is on a row.
export async function poll() {
  if (!document.activeElement.closest("#label-rows, #changes, dialog")) await load();
}

async function load() {
  const turn = ++latestLoad;
  const { labels, names, changes, progress } = await send("labels", { query: byId("name-query").value });
  byId("shares-note").textContent = describeShares(labels, progress);
  if (turn !== latestLoad || shown === (shown = JSON.stringify([labels, changes]))) return;
  offerNames(names);
  byId("label-rows").replaceChildren(...labels.map(labelRow));
  byId("changes-title").hidden = !changes.length;
  byId("changes").replaceChildren(...changes.map(changeRow));
}

// A double click counts once, since the next change moves under the pointer.
function changeRow({ id, said }) {
  const once = ({ detail }) => detail > 1 || undo(id);
  return element("li", {}, element("bdi", {}, said), button("Undo", once, { ariaLabel: `Undo: ${said}` }));
}

function describeShares(labels, { curve, remaining, skipped, label_count: labelCount }) {
  const listed = labels.length < labelCount ? `Showing ${labels.length} of ${counted(labelCount, "label")}. ` : "";
  if (!labels.some((each) => each.share)) return `${listed}Shares appear once ten texts have been drawn at random, in the view “Label”.`;
  if (!(remaining || skipped)) return `${listed}Every text is labelled, so the shares are exact. Copies of a text count once.`;
  return `${listed}Shares of all texts, with 95% intervals, from ${counted(curve.drawn, "text")} drawn at random. Copies of a text count once, and skipping drawn texts biases the shares.`;
}

function labelRow(row) {
  const { label, count, share, description } = row;
  const href = `#list?${new URLSearchParams({ show: "label", label })}`;
  const range = share && share[1] < share[2] ? ` (${tenths(share[1])} to ${tenths(share[2])})` : "";
  const facts = element(
    "span",
    { className: "facts" },
    element("a", { href }, counted(count, "answer")),
    share && element("span", {}, `${tenths(share[0])} of all${range}`),
    description && element("bdi", {}, description),
  );
  const buttons = Object.entries(EDITS).map(([kind, { caption }]) => button(caption, () => edit(kind, row), { ariaLabel: `${caption} ${label}` }));
  return element("li", {}, element("span", {}, element("strong", {}, labelName(label)), facts), element("span", { className: "edits" }, ...buttons));
}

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
      byId("edit").close();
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
  await load();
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
  } catch (error) {
    report(error);
  }
};
