// One text at a time: showing it, saving its answer, and going back to earlier ones.
//
// A key does one thing, to the text on show, and no key's meaning depends on when it is pressed.
// While an answer is being saved there is no text to answer, so the keys that answer do nothing.

import { Choices } from "./choices.js";
import { STALE, announce, ask, button, chips, confirmLabels, copiesOf, once, otherCells, report, send, session, state } from "./session.js";
import { byId, counted, element, showProblem } from "./shared.js";

const LONG_TEXT = 400; // A text of more characters than this is set smaller.

const choices = new Choices(accept);
let text = null;
let edition = 0; // The revision of the labels when the text was shown.
let checking = false;
let past = false; // The text is an earlier answer.
let returnTo = null; // Where to go after answering a text that was opened from elsewhere.
let working = null; // The request that will bring the next text.

export async function enter(parameters, name) {
  await working;
  checking = name === "check";
  returnTo = parameters.get("from");
  const { runs } = state.progress.errands.audit;
  const key = parameters.get("key");
  [text, past] = [null, false];
  byId("work").hidden = true;
  choices.clear();
  await change(async () => {
    if (checking && !(runs && state.progress.suspects)) await requestAudit();
    return key ? send("open", { key }) : send("next", { checking });
  });
}

const requestAudit = () => state.progress.errands.audit.pending || send("request", { errand: "audit" });

// An audit says nothing of labels that were merged, or put back, after it began.
const isAuditOld = () => state.progress.errands.audit.revision !== state.progress.edition;

async function again() {
  return (past || returnTo) && text ? { ...(await send("open", { key: text.key })), past } : send("next", { checking });
}

export async function refresh() {
  await working;
  choices.clear();
  await change(again);
}

// One change at a time. `work` gives the reply to show, or nothing if the text is to stay.
function change(work) {
  return (working ??= (async () => {
    byId("work").ariaBusy = "true";
    try {
      const reply = await work();
      if (reply) show(reply);
      showProblem("");
    } catch (error) {
      report(error);
      if (error.status === STALE) await send("open", { key: text.key }).then((reply) => (choices.clear(), show(reply)), () => {});
    }
    [working, byId("work").ariaBusy] = [null, "false"];
  })());
}

async function save(labels) {
  const [{ key, revision, drawn }, { hash }] = [text, location];
  announce(null);
  const next = await send("answer", { key, revision, drawn, labels, edition, checking });
  if (!returnTo) return next;
  if (location.hash === hash) location.hash = returnTo;
  return { progress: next.progress, text: null };
}

// Gives the row at this place or, without one, whatever the Accept button names.
function accept(place) {
  // A name that was typed too early stays in the box. It is selected, so the next replaces it.
  if (!text || working) return byId("search").value && byId("search").select();
  const draft = choices.take(place);
  if (!draft) return;
  change(async () => {
    let reply = null;
    try {
      const rows = await draft.rows;
      const labels = [...new Set(rows.map(({ label }) => label))];
      const added = rows.filter(({ isNew }) => isNew).map(({ label }) => label);
      if (await confirmLabels(labels, added)) reply = await save(labels);
      return reply;
    } finally {
      if (!reply) draft.restore();
    }
  });
}

function giveNone() {
  if (!text || working) return;
  choices.clear();
  change(() => save([]));
}

// Moving on saves no ticks, and so must not drop them in silence.
async function leave(go) {
  if (working) return;
  const question = "You have changed the ticks, and not saved them. Leave this text as it was?";
  if (choices.edited && !(await ask(question, "Drop the change"))) return;
  choices.clear();
  go();
}

function step(back) {
  leave(() => change(() => send("step", { key: past ? text.key : null, back, checking })));
}

function skip() {
  if (past) step(false);
  else if (text) leave(() => (returnTo ? (location.hash = returnTo) : change(() => save(null))));
}

function dropDraft() {
  choices.clear();
  choices.show(text, state.progress.multilabel, checking && !past);
  showProblem("");
}

function show({ text: next, progress, past: isPast = false }) {
  [text, past, edition] = [next, isPast, progress.edition];
  byId("work").hidden = !text;
  byId("legend").hidden = !(text && progress.suggesting);
  byId("skip").disabled = byId("none").disabled = !text;
  byId("none").firstChild.hidden = !text?.zero_means_none;
  byId("skip").firstChild.textContent = text?.labels || text?.copies.length ? "Keep" : "Skip";
  byId("hint").textContent = progress.label_count
    ? "Suggestions will appear in a moment. Meanwhile, type a label's name."
    : "There are no labels yet. Type a name for this text's label, and press Enter.";
  choices.show(text, progress.multilabel, checking && !past);
  if (text) showFacts(progress);
  showStanding();
  // On a small screen, the labels just pressed may have been far below the text.
  if (text && byId("work").getBoundingClientRect().top < 0) byId("work").scrollIntoView();
}

function showFacts({ suspects }) {
  const shownLength = [...text.text].length;
  const facts = [
    text.labels && [past ? "Your answer:" : "Labelled", ...chips(text.labels), text.suggested && ", which the model doubts"],
    text.copies.length && copiesOf(text),
    text.skipped && ["Skipped"],
    text.drawn && [text.labels ? "Drawn at random: please answer it once more" : "Drawn at random, to measure the model"],
    !(text.labels || text.drawn) && text.picked && ["Picked to teach the model"],
    checking && !past && [`${suspects} to check`],
    text.place && !text.copies.length && [element("bdi", { id: "place" }, text.place)],
    text.characters > shownLength && [`the first ${counted(shownLength, "character")}`],
  ];
  byId("facts").replaceChildren(...facts.filter(Boolean).map((parts) => element("span", {}, ...parts)));
  byId("cells").replaceChildren(...otherCells(text));
  byId("text").classList.toggle("long", shownLength > LONG_TEXT);
  byId("text").scrollTop = 0;
}

function showStanding() {
  const { errands: { audit }, remaining, skipped, recent, label_count: labelCount, themes } = state.progress;
  let why = remaining ? "The last texts are open in other tabs." : `Every text is labelled${skipped ? " or skipped" : ""}. Check the labels, or download them.`;
  if (checking) why = audit.pending || isAuditOld() ? "Looking for labels that may be wrong…" : (audit.problem ?? "No more labels look wrong.");
  byId("finished").hidden = Boolean(text || returnTo);
  byId("finished-why").textContent = why;
  byId("reopen").hidden = checking || !skipped;
  byId("reopen").textContent = `Show ${counted(skipped, "skipped text")} again`;
  byId("start").hidden = labelCount > 0;
  byId("start").lastChild.textContent = `Start from the ${themes || ""} themes in your texts`;
  byId("history").hidden = byId("back").disabled = !recent.length;
  const listed = JSON.stringify(recent);
  if (byId("recent").dataset.listed === listed) return; // Or each poll would take the focus away.
  byId("recent").dataset.listed = listed;
  byId("recent").replaceChildren(...recent.map(recentRow));
}

function recentRow({ key, text: start, labels }) {
  const row = button("", () => leave(() => change(async () => ({ ...(await send("open", { key })), past: true }))));
  row.append(element("bdi", {}, start), element("bdi", {}, labels ? labels.join(", ") || "None fits" : "Skipped"));
  return element("li", {}, row);
}

// The first suggestions are filled in, and so is a change to the labels from another tab. Later
// suggestions wait for the next text, since a key may be on its way.
export async function poll() {
  const { suggesting, remaining, suspects } = state.progress;
  if (checking && !text && !suspects && isAuditOld()) await requestAudit();
  const lacksSuggestions = suggesting && !text?.choices.some((choice) => "probability" in choice);
  const isOld = text ? lacksSuggestions || edition !== state.progress.edition : !returnTo && (checking ? suspects : remaining);
  const before = text;
  const isIdle = () => text === before && !working && (!text || choices.untouched);
  if (!(isOld && isIdle())) return;
  const next = await again();
  if (isIdle()) show(next); // What was pressed or typed meanwhile comes first.
}

export function actionOf(event) {
  const typing = event.target === byId("search");
  const onControl = event.target.matches("button, a, summary, input[type=checkbox]");
  const { key } = event;
  // The rows on show belong to a text that has been answered, unless they are those of a search.
  const onRows = (action) => () => (working && !typing) || action();
  if (event.ctrlKey || event.metaKey) return key === "z" && !typing && (() => step(true));
  if (key === "ArrowDown" || key === "ArrowUp") {
    if (onControl) event.target.blur();
    return onRows(() => choices.move(key === "ArrowDown" ? 1 : -1));
  }
  if (key === "Escape") return dropDraft;
  if (key === "Enter" && event.shiftKey) return onRows(() => choices.tick());
  if (key === "Enter") return !onControl && (() => accept());
  if (typing) return null;
  if (key === " ") return (!onControl || event.target.matches(".choice")) && onRows(() => choices.tick());
  if (key === "/") return () => byId("search").focus();
  if (key === "ArrowLeft" || key === "ArrowRight") return key === "ArrowLeft" ? () => step(true) : skip;
  if ([...key].length > 1) return null;
  if (key === "0" && text?.zero_means_none) return giveNone;
  const place = choices.placeOf(key);
  if (place >= 0) return () => accept(place);
  if (text) byId("search").focus(); // The character then lands in the box.
}

session.addEventListener("progress", showStanding);
byId("save").onclick = once(() => accept());
byId("skip").onclick = once(skip);
byId("none").onclick = once(giveNone);
byId("back").onclick = () => step(true);
byId("reopen").onclick = () => change(() => send("reopen"));
