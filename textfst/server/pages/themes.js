// Themes among the texts that no label accounts for. A theme becomes a label only if the person says so.

import { announce, report, send, state } from "./session.js";
import { byId, counted, element, showProblem } from "./shared.js";

const typedNames = new Map(); // They outlast a visit to the list.
let shownRuns = -1;

// Themes change only when asked, since a person works through them one by one.
export async function enter() {
  const { pending, runs } = state.progress.errands.themes;
  if (!pending && !runs) await lookAgain();
  shownRuns = -1;
  await poll();
}

export async function poll() {
  const { pending, runs, problem } = state.progress.errands.themes;
  if (pending || runs !== shownRuns) {
    const { themes, unplaced } = pending ? { themes: [] } : await send("themes");
    shownRuns = pending ? -1 : runs;
    const total = themes.reduce((sum, theme) => sum + theme.size, 0);
    const found = total ? `${counted(themes.length, "theme")} in ${counted(total, "text")} ${unplaced ? "that fit your labels least" : "of the pool"}. Name those that you want as labels.` : "No text is left unlabelled.";
    byId("themes-note").textContent = pending ? "Looking for themes…" : (problem ?? found);
    byId("theme-cards").replaceChildren(...themes.map(card));
  }
  byId("find-themes").disabled = pending;
}

const lookAgain = () => send("request", { errand: "themes" });

function card({ name, words, left, examples }) {
  const input = element("input", { value: typedNames.get(name) ?? name, required: true, maxLength: 200, dir: "auto", ariaLabel: `A name for the theme ${name}` });
  const link = element("a", {}, `Read and label ${counted(left, "text")}`);
  input.oninput = () => {
    typedNames.set(name, input.value);
    link.href = `#list?${new URLSearchParams({ theme: name, show: "unlabelled", give: input.value })}`;
  };
  input.oninput();
  const add = element("button", {}, "Add label");
  const form = element("form", { className: "bar-of-fields" }, input, add);
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      const [[label, count]] = (await send("search", { query: input.value })).found;
      if (count !== null) return showProblem(`“${label}” is a label already. To give it to these texts, read and label them.`);
      announce((await send("change", { kind: "describe", label, value: words.join(", ") })).change);
      showProblem("");
    } catch (error) {
      report(error);
    }
  };
  const quotes = examples.map((text) => element("li", { dir: "auto" }, text));
  return element("article", { className: "card" }, form, element("p", { className: "note", dir: "auto" }, words.join(", ")), element("ul", {}, ...quotes), left ? link : "All its texts are labelled.");
}

byId("find-themes").onclick = () => lookAgain().then(poll).catch(report);
