// The page of `textfst serve`: try a text, and label a file.

import {
  byId, counted, download, element, labelName, labelRow, markedText, percent, request,
  requestJson, showProblem, strongestWords,
} from "./shared.js";

const TYPING_PAUSE_MS = 120;
const SCORES_IN_FILE = 3;
const report = (error) => showProblem(error.message);
let latestTry = 0;
let typingTimer;

async function describeModel() {
  const model = await requestJson("model?limit=0");
  const facts = [
    counted(model.label_count, "label") + (model.multilabel ? ", several a text" : ""),
    model.estimate && `micro-F1 ${model.estimate.micro.f1.toFixed(3)} on held-out documents`,
    `loaded ${new Date(model.loaded).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}`,
  ];
  byId("name").textContent = model.name;
  byId("summary").textContent = facts.filter(Boolean).join(" · ");
  const token = sessionStorage.getItem("token");
  byId("example").textContent = [
    `curl ${new URL("predict", location)}`,
    ...(token ? ['-H "Authorization: Bearer $TEXTFST_TOKEN"'] : []),
    `--json '{"texts": ["…"], "top": 3}'`,
  ].join(" \\\n  ");
  if (model.reload_error) showProblem(`Still serving the earlier model. ${model.reload_error}`);
}

async function tryText() {
  const text = byId("text").value.trim().toWellFormed();
  const turn = ++latestTry;
  const answer = text && (await requestJson("page/try", { text }));
  if (turn !== latestTry) return;
  showProblem("");
  byId("result").hidden = !text;
  byId("waiting").hidden = Boolean(text);
  if (text) showAnswer(answer);
}

function showAnswer({ suggestions, highlights }) {
  const verdict = suggestions
    .filter((each) => each.predicted)
    .map((each) => element("span", {}, labelName(each.label, "label disputed"), " ", percent(each.probability)));
  byId("verdict").replaceChildren(...(verdict.length ? verdict : ["No label is likely enough."]));
  const rows = suggestions.map((suggestion) => labelRow(suggestion));
  const explain = (place) => {
    rows.forEach((row, other) => row.classList.toggle("current", other === place));
    byId("marked").replaceChildren(...markedText(highlights[place]));
  };
  rows.forEach((row, place) => {
    row.querySelector("small").textContent = strongestWords(highlights[place]);
    row.onclick = row.onfocus = () => explain(place);
  });
  byId("choices").replaceChildren(...rows);
  explain(0);
}

async function labelFile(file) {
  if (!file) return;
  const note = byId("uploaded");
  const query = new URLSearchParams({ name: file.name, top: SCORES_IN_FILE });
  if (byId("column").value.trim()) query.set("text", byId("column").value.trim());
  note.hidden = false;
  note.textContent = `Labelling ${file.name}…`;
  try {
    const response = await request(`predict/file?${query}`, file);
    const name = `${file.name.replace(/\.[^.]*$/, "")}-labelled.csv`;
    await download(response, name);
    const rows = counted(Number(response.headers.get("Textfst-Rows")), "row");
    const notices = JSON.parse(response.headers.get("Textfst-Notices"));
    note.textContent = [`Labelled ${rows}, and downloaded them as ${name}.`, ...notices].join(" ");
  } catch (error) {
    note.textContent = error.message;
  }
  byId("file").value = ""; // Or choosing the same file again would do nothing.
}

byId("text").oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => tryText().catch(report), TYPING_PAUSE_MS);
};
byId("file").onchange = (event) => labelFile(event.target.files[0]);
byId("drop").ondragover = (event) => event.preventDefault();
byId("drop").ondrop = (event) => {
  event.preventDefault();
  labelFile(event.dataTransfer.files[0]);
};
byId("openapi").onclick = () =>
  request("openapi.json").then((response) => download(response, "openapi.json"), report);
window.onfocus = () => describeModel().catch(report);
describeModel().catch(report);
