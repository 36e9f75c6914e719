// The page of `textfst serve`: try a text, and label a file.

import {
  byId, counted, download, element, labelName, labelRow, markedText, percent, request,
  requestJson, showProblem, strongestWords, suffixOf,
} from "./shared.js";

const TYPING_PAUSE_MS = 120;
const FOLLOW_MS = 1000;
const SCORES_IN_FILE = 3;
const ON_SCALE = ["ordinal", "regression"];
const REASONS = {
  unsure: "the model is not sure enough",
  unfamiliar: "the text is unlike those that the model learnt from",
  "no known word": "the model knows no word of this text",
  "no label is likely": "none is likely enough",
  "none of these": "the text is like those that were marked as fitting none",
};
const GUESSES = { ...REASONS, "no label is likely": "no label is likely enough, and this is the nearest" };
// The boxes that stand for the route's parameters, and how the server's messages name those.
const BOXES = { text: "Text column", encoding: "Encoding", input_format: "Format" };
const PARAMETER = /`(text|encoding|input_format)(?:=([\w-]+))?`/g;
const RULE_BOXES = { find: "“Give this label”", threshold: "“Least probability of a label”" };
const namingRuleBoxes = (message) => message.replace(/--(find|threshold)\b(?! LABEL)/g, (_, name) => RULE_BOXES[name]);
const boxOf = (parameter) => byId(parameter === "text" ? "text_column" : parameter);
let shownModel = null;
let chosenTarget = null;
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
  // A restart loads the same file again, though perhaps under other options.
  const replaced = !model.sha256 || model.sha256 !== earlier.sha256;
  if (replaced || JSON.stringify(model.rule) !== JSON.stringify(earlier.rule)) {
    const change = replaced ? "The model was replaced" : "The server's rule was changed";
    const lost = earlier.rule?.guarantee && !model.rule?.guarantee;
    const time = new Date(model.loaded).toLocaleTimeString();
    say("changed", `${change} at ${time}.${lost ? " This one has no guarantee." : ""}`);
  }
  tryText();
}

async function keepFollowing() {
  if (!document.hidden) await followModel().catch((error) => say("stale", error.message));
  setTimeout(keepFollowing, FOLLOW_MS);
}

const readable = (number) => number.toLocaleString("en", { maximumSignificantDigits: 4 });

function describeEstimate({ micro, mae }) {
  return micro ? `micro-F1 ${micro.f1.toFixed(3)}` : `a mean error of ${readable(mae)}`;
}

function describeModel(model) {
  const targets = Object.values(model.targets ?? {});
  const facts = [
    targets.length && counted(targets.length, "target"),
    model.label_count ? counted(model.label_count, "label") + (model.multilabel ? ", several a text" : "") : "predicts a number",
    model.estimate && `${describeEstimate(model.estimate)} on held-out documents`,
    `loaded ${new Date(model.loaded).toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}`,
  ];
  byId("name").textContent = model.name;
  byId("summary").textContent = facts.filter(Boolean).join(" · ");
  // A model on a scale answers every text, and its words speak for no one label.
  const onScale = ON_SCALE.includes((targets[0] ?? model).task);
  for (const id of ["rules", "label-key"]) byId(id).hidden = onScale;
  byId("scale-key").hidden = !onScale;
  if (onScale) byId("overrides").reset();
  byId("own-rule").hidden = !model.rule;
  // With no rule to set aside the box is hidden, and nobody could tick it again.
  if (!model.rule) byId("overrides").elements.saved_rule.checked = true;
  describeRule();
  const token = sessionStorage.getItem("token");
  byId("example").textContent = [
    `curl ${new URL("predict", location)}`,
    ...(token ? ['-H "Authorization: Bearer $TEXTFST_TOKEN"'] : []),
    `--json '{"texts": ["…"]${onScale ? "" : ', "top": 3'}}'`,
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
    if (box.type === "text" && box.value.trim()) chosen[box.name] = box.value.trim();
  }
  return chosen;
}

// A probability with three digits of its distance from 0 or 1, so that 0.9996 does not read as 1.
function shortly(probability) {
  const distance = Math.min(probability, 1 - probability) || 1;
  return +probability.toFixed(Math.min(2 - Math.floor(Math.log10(distance)), 15));
}

function describeRule() {
  const { rule } = shownModel;
  const settings = ["find", "threshold", "min_confidence", "abstain"]
    .filter((name) => rule?.[name] != null)
    .map((name) => `${name} ${name === "find" ? `“${rule.find}”` : shortly(rule[name])}`)
    .join(", ");
  let sentence = "The model's own: the likeliest labels are given.";
  if (Object.keys(overrides()).length) {
    sentence = "Yours, on this page alone, with no guarantee.";
  } else if (rule?.guarantee && rule.find != null) {
    const { flagged, recall } = rule.guarantee;
    sentence = `Certified to find at least ${+(100 * recall).toFixed(4)}% of the texts of “${rule.find}”, by flagging about ${percent(flagged)} of all, under ${settings}.`;
  } else if (rule?.guarantee) {
    const { coverage, precision } = rule.guarantee;
    sentence = `Certified to answer about ${percent(coverage)} of texts, at least ${+(100 * precision).toFixed(4)}% of them rightly${settings && `, under ${settings}`}.`;
  } else if (rule) {
    sentence = `The server's: ${settings}.`;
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
  showProblem(namingRuleBoxes(problem));
  say("advice", namingRuleBoxes(answer?.advice ?? ""));
  byId("result").hidden = !answer;
  byId("waiting").hidden = Boolean(text);
  for (const id of ["targets", "target"]) byId(id).hidden = !answer?.targets;
  if (answer?.targets) showTargets(answer.targets);
  else if (answer) showAnswer(answer);
}

// List each target's answer, and show the chosen one's as that of a model of one target.
function showTargets(targets) {
  if (!targets.some(([name]) => name === chosenTarget)) [[chosenTarget]] = targets;
  const rows = targets.map(([name, { suggestions, interval, value }]) => {
    const given = suggestions.filter((each) => each.predicted);
    const answer = interval ? readable(value) : given.map((each) => each.label).join(", ") || "no label";
    return labelRow({ label: `${name}: ${answer}`, probability: given[0]?.probability });
  });
  const choose = (place) => {
    [chosenTarget] = targets[place];
    rows.forEach((row, other) => row.classList.toggle("current", other === place));
    say("target", chosenTarget);
    showAnswer(targets[place][1]);
  };
  rows.forEach((row, place) => (row.onclick = row.onfocus = () => choose(place)));
  byId("targets").replaceChildren(...rows);
  choose(targets.findIndex(([name]) => name === chosenTarget));
}

function showAnswer({ suggestions, highlights, reason, parent, warning, value, interval }) {
  const verdict = suggestions
    .filter((each) => each.predicted)
    .map((each) => element("span", {}, labelName(each.label, "label disputed"), " ", percent(each.probability)));
  if (interval) {
    const range = `90% interval: ${interval.map(readable).join(" to ")}`;
    verdict.push(element("span", {}, labelName(readable(value), "label disputed")), element("span", {}, range));
  } else if (value !== undefined) {
    verdict.push(element("span", {}, `Mean: ${readable(value)}`));
  }
  if (parent) verdict.push(element("span", {}, "Falls back to ", labelName(parent, "label disputed")));
  if (reason) verdict.push(element("span", {}, `No label: ${REASONS[reason]}.`));
  if (warning) verdict.push(element("strong", {}, `A guess: ${GUESSES[warning]}.`));
  byId("verdict").replaceChildren(...verdict);
  if (value !== undefined) {
    say("unexplained", "");
    byId("marked").replaceChildren(...markedText(highlights[0]));
    byId("choices").replaceChildren(...suggestions.map((suggestion) => labelRow(suggestion)));
    return;
  }
  const rows = suggestions.slice(0, highlights.length).map((suggestion) => labelRow(suggestion));
  const more = suggestions.length > rows.length;
  say("unexplained", more ? `Words are shown for the ${rows.length} likeliest labels only.` : "");
  const explain = (place) => {
    rows.forEach((row, other) => row.classList.toggle("current", other === place));
    byId("marked").replaceChildren(...markedText(highlights[place]));
  };
  rows.forEach((row, place) => {
    row.querySelector("small").textContent = strongestWords(highlights[place]);
    row.onclick = row.onfocus = () => explain(place);
  });
  byId("choices").replaceChildren(...rows);
  // The first label given need not be the likeliest, since each has its own threshold.
  explain(Math.max(suggestions.slice(0, rows.length).findIndex((each) => each.predicted), 0));
}

const namingBoxes = (message) =>
  message.replace(PARAMETER, (_, name, value) => `${value ? `“${value}” as the ` : ""}“${BOXES[name]}”`);

// Say how an upload went. A problem stands beside the first box that it names.
function sayOfUpload(message, isProblem = false) {
  const [named] = isProblem ? message.matchAll(PARAMETER) : [];
  const box = named && boxOf(named[1]);
  for (const other of Object.keys(BOXES).map(boxOf)) {
    other.setAttribute("aria-invalid", other === box && other.value !== "");
    other.setAttribute("aria-describedby", other === box ? "uploaded" : "");
  }
  const place = box ? box.labels[0] : byId("drop");
  if (place.nextSibling !== byId("uploaded")) place.after(byId("uploaded"));
  byId("reading").open ||= byId("reading").contains(place);
  byId("uploaded").className = isProblem ? "problem" : "finding";
  say("uploaded", namingBoxes(namingRuleBoxes(message)));
  byId("uploaded").scrollIntoView({ block: "nearest" });
}

function describeDownload(response, name) {
  const [rows, unlabelled] = ["Rows", "Unlabelled"].map((what) => Number(response.headers.get(`Textfst-${what}`)));
  if (!unlabelled) return `Labelled ${counted(rows, "row")}, in ${name}.`;
  const labelled = `${(rows - unlabelled).toLocaleString("en")} of ${counted(rows, "row")}`;
  return `Labelled ${labelled}, in ${name}. It says why ${counted(unlabelled, "row")} got no label.`;
}

async function labelFile(file, ...others) {
  if (!file) return;
  const query = new URLSearchParams({ name: file.name, format: "same", ...overrides() });
  if (!ON_SCALE.includes(shownModel?.task)) query.set("top", SCORES_IN_FILE);
  for (const name of Object.keys(BOXES)) {
    const value = boxOf(name).value.trim();
    if (value) query.set(name, value);
  }
  const left = others.length === 1 ? others[0].name : counted(others.length, "other file");
  const leftOut = others.length ? [`Left out ${left}: give one file at a time.`] : [];
  sayOfUpload(`Labelling ${file.name}…`);
  try {
    checkOverrides();
    // A dropped folder cannot be read, and sending it would look like a fault of the server.
    await file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(`${file.name} cannot be read. If it is a folder, give one of its files.`);
    });
    const response = await request(`predict/file?${query}`, file);
    const name = `${file.name.replace(/\.[^.]*$/, "")}-labelled${suffixOf(response)}`;
    await download(response, name);
    const notices = JSON.parse(response.headers.get("Textfst-Notices"));
    sayOfUpload([describeDownload(response, name), ...leftOut, ...notices].join(" "));
  } catch (error) {
    sayOfUpload(["Nothing was labelled.", error.message, ...leftOut].join(" "), true);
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
// The boxes are emptied only after this event.
byId("overrides").onreset = () => setTimeout(byId("overrides").oninput);
byId("file").onchange = (event) => labelFile(event.target.files[0]);
byId("drop").ondragover = (event) => event.preventDefault();
byId("drop").ondrop = (event) => {
  event.preventDefault();
  labelFile(...event.dataTransfer.files);
};
byId("openapi").onclick = () =>
  request("openapi.json")
    .then((response) => download(response, "openapi.json"))
    .catch((error) => showProblem(error.message));
keepFollowing();
