// Themes among the texts that no label accounts for. A theme becomes a label only if the person says so.

import { announce, report, send, state } from "./session.js";
import { byId, counted, element, showProblem } from "./shared.js";

let shownRuns = -1;
let shownEdition = 0;

// Themes change only when asked, since a person works through them one by one.
export async function enter() {
  const { pending, runs } = state.progress.errands.themes;
  if (!pending && !runs) await lookAgain();
  shownRuns = -1;
  await poll();
}

export async function poll() {
  const { pending, runs, problem } = state.progress.errands.themes;
  const isRenamed = shownEdition !== state.progress.edition && !document.activeElement.closest("#theme-cards");
  if (pending || runs !== shownRuns || isRenamed) {
    const { themes, unplaced } = pending ? { themes: [] } : await send("themes");
    [shownRuns, shownEdition] = [pending ? -1 : runs, state.progress.edition];
    const total = themes.reduce((sum, theme) => sum + theme.size, 0);
    const found = total ? `${counted(themes.length, "theme")} in ${counted(total, "text")} ${unplaced ? "that fit your labels least" : "of the pool"}. Name those that you want as labels.` : "No text is left unlabelled.";
    byId("themes-note").textContent = pending ? "Looking for themes…" : (problem ?? found);
    byId("theme-cards").replaceChildren(...themes.map(card));
  }
  byId("find-themes").disabled = pending;
}

const lookAgain = () => send("request", { errand: "themes" });

function card({ name, label: chosen, words, left, examples }) {
  const input = element("input", { value: chosen, required: true, maxLength: 200, dir: "auto", ariaLabel: `A name for the theme ${name}` });
  const href = `#list?${new URLSearchParams({ theme: name, show: "unlabelled" })}`;
  const link = element("a", { href }, `Read and label ${counted(left, "text")}`);
  // The server keeps the name, so that it follows changes to the label and outlasts a restart.
  const keepName = () => send("name", { theme: name, label: input.value });
  input.onchange = () => keepName().catch(report);
  link.onclick = (event) => {
    if (input.value === chosen) return;
    event.preventDefault();
    keepName().then(() => (location.hash = href), report);
  };
  const add = element("button", {}, "Add label");
  const form = element("form", { className: "bar-of-fields" }, input, add);
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await keepName();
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
