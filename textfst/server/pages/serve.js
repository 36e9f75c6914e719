// The page of `textfst serve`: try a text, and label a file.

import {
  byId, counted, download, element, labelName, labelRow, markedText, percent, request,
  requestJson, showProblem, strongestWords, suffixOf,
} from "./shared.js";

const TYPING_PAUSE_MS = 120;
const FOLLOW_MS = 1000;
const SCORES_IN_FILE = 3;
const REASONS = {
  unsure: "the model is not sure enough",
  unfamiliar: "the text is unlike those that the model learnt from",
  "no known word": "the model knows no word of this text",
  "no label is likely": "none is likely enough",
};
// The boxes that stand for the route's parameters.
const BOXES = { text: "Text column", encoding: "Encoding", input_format: "Format" };
let shownModel = null;
let latestTry = 0;
let typingTimer;

function say(id, message) {
  if (byId(id).textContent !== message) byId(id).textContent = message;
  byId(id).hidden = !message;
}

async function followModel() {
  const model = await requestJson("model?limit=0");
  say("stale", model.reload_error ? `Still serving the earlier model. ${model.reload_error}` : "");
  if (model.loaded === shownModel?.loaded) return;
  const earlier = shownModel;
  shownModel = model;
  describeModel(model);
  if (!earlier) return;
  const lost = earlier.rule?.guarantee && !model.rule?.guarantee;
  const time = new Date(model.loaded).toLocaleTimeString();
  say("changed", `The model was replaced at ${time}.${lost ? " This one has no guarantee." : ""}`);
  tryText();
}

async function keepFollowing() {
  if (!document.hidden) await followModel().catch((error) => say("stale", error.message));
  setTimeout(keepFollowing, FOLLOW_MS);
}

function describeModel(model) {
  const facts = [
    counted(model.label_count, "label") + (model.multilabel ? ", several a text" : ""),
    model.estimate && `micro-F1 ${model.estimate.micro.f1.toFixed(3)} on held-out documents`,
    `loaded ${new Date(model.loaded).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}`,
  ];
  byId("name").textContent = model.name;
  byId("summary").textContent = facts.filter(Boolean).join(" · ");
  byId("own-rule").hidden = !model.rule;
  describeRule();
  const token = sessionStorage.getItem("token");
  byId("example").textContent = [
    `curl ${new URL("predict", location)}`,
    ...(token ? ['-H "Authorization: Bearer $TEXTFST_TOKEN"'] : []),
    `--json '{"texts": ["…"], "top": 3}'`,
  ].join(" \\\n  ");
}

function checkOverrides() {
  const box = byId("overrides").querySelector("input:invalid");
  if (box) throw new Error(`“${box.labels[0].textContent.trim()}” must be from 0 to 1, such as ${box.placeholder}.`);
}

function overrides() {
  const chosen = {};
  for (const box of byId("overrides").elements) {
    if (box.type === "checkbox" && !box.checked) chosen[box.name] = false;
    if (box.type === "number" && box.value) chosen[box.name] = Number(box.value);
  }
  return chosen;
}

function describeRule() {
  const { rule } = shownModel;
  const set = ["threshold", "min_confidence", "abstain"].filter((name) => rule?.[name] != null);
  let sentence = "The model's own: the likeliest labels are given.";
  if (Object.keys(overrides()).length) {
    sentence = "Yours, on this page alone, with no guarantee.";
  } else if (rule?.guarantee) {
    const { coverage, precision } = rule.guarantee;
    sentence = `Certified to answer about ${percent(coverage)} of texts, at least ${+(100 * precision).toFixed(4)}% of them rightly.`;
  } else if (rule) {
    sentence = `The server's: ${set.map((name) => `${name} ${+rule[name].toFixed(3)}`).join(", ")}.`;
  }
  byId("rule").textContent = sentence;
}

async function tryText() {
  const text = byId("text").value.trim().toWellFormed();
  const turn = ++latestTry;
  let answer, problem = "";
  try {
    checkOverrides();
    answer = text && (await requestJson("page/try", { text, ...overrides() }));
    if (answer && answer.loaded !== shownModel?.loaded) await followModel();
  } catch (error) {
    [answer, problem] = [null, error.message];
  }
  if (turn !== latestTry) return;
  showProblem(problem);
  byId("result").hidden = !answer;
  byId("waiting").hidden = Boolean(text);
  if (answer) showAnswer(answer);
}

function showAnswer({ suggestions, highlights, reason, parent, warning }) {
  const verdict = suggestions
    .filter((each) => each.predicted)
    .map((each) => element("span", {}, labelName(each.label, "label disputed"), " ", percent(each.probability)));
  if (parent) verdict.push(element("span", {}, "Falls back to ", labelName(parent, "label disputed")));
  if (reason) verdict.push(element("span", {}, `No label: ${REASONS[reason]}.`));
  if (warning) verdict.push(element("strong", {}, `A guess: ${REASONS[warning]}.`));
  byId("verdict").replaceChildren(...verdict);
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

const namingBoxes = (message) =>
  message.replace(/the parameter (text|encoding|input_format)/g, (_, name) => `the box “${BOXES[name]}”`);

async function labelFile(file) {
  if (!file) return;
  const query = new URLSearchParams({ name: file.name, top: SCORES_IN_FILE, format: "same", ...overrides() });
  for (const name of Object.keys(BOXES)) {
    const value = byId(name === "text" ? "text_column" : name).value.trim();
    if (value) query.set(name, value);
  }
  byId("uploaded").className = "finding";
  say("uploaded", `Labelling ${file.name}…`);
  try {
    checkOverrides();
    const response = await request(`predict/file?${query}`, file);
    const name = `${file.name.replace(/\.[^.]*$/, "")}-labelled${suffixOf(response)}`;
    await download(response, name);
    const rows = counted(Number(response.headers.get("Textfst-Rows")), "row");
    const notices = JSON.parse(response.headers.get("Textfst-Notices")).map(namingBoxes);
    say("uploaded", [`Labelled ${rows}, and downloaded them as ${name}.`, ...notices].join(" "));
  } catch (error) {
    byId("uploaded").className = "problem";
    byId("reading").open ||= /parameter (encoding|input_format)/.test(error.message);
    say("uploaded", `Nothing was labelled. ${namingBoxes(error.message)}`);
  }
  byId("file").value = ""; // Or choosing the same file again would do nothing.
}

function tryAfterPause() {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(tryText, TYPING_PAUSE_MS);
}

byId("text").oninput = tryAfterPause;
byId("overrides").oninput = () => {
  if (shownModel) describeRule();
  tryAfterPause();
};
byId("file").onchange = (event) => labelFile(event.target.files[0]);
byId("drop").ondragover = (event) => event.preventDefault();
byId("drop").ondrop = (event) => {
  event.preventDefault();
  labelFile(event.dataTransfer.files[0]);
};
byId("openapi").onclick = () =>
  request("openapi.json")
    .then((response) => download(response, "openapi.json"))
    .catch((error) => showProblem(error.message));
keepFollowing();
