// One text at a time: showing it, saving its answer, and going back to earlier ones.

import { Choices } from "./choices.js";
import { STALE, announce, button, chips, otherCells, report, send, session, state } from "./session.js";
import { byId, counted, element, showProblem } from "./shared.js";

const READING_MS = 450; // Nobody answers a text this soon after it appears. It is a second press.
const TYPING_MS = 700; // A key this soon after a digit goes on with a name, such as "2fa".
const LONG_TEXT = 400; // Characters, past which the text is set smaller.

const choices = new Choices(give);
let text = null;
let edition = 0; // Of the labels, when the text was shown.
let checking = false;
let past = false; // The text is an earlier answer.
let returnTo = null; // Where to go after answering a text that was opened from elsewhere.
let working = null;
let readyAt = 0;
let digits = null; // What a digit just did, in case it turns out to begin a name.
let retracting = Promise.resolve();

export async function enter(parameters, name) {
  readyAt = performance.now() + READING_MS;
  await working;
  checking = name === "check";
  returnTo = parameters.get("from");
  const { pending, runs } = state.progress.errands.audit;
  if (checking && !pending && !(runs && state.progress.suspects)) await send("request", { errand: "audit" });
  const key = parameters.get("key");
  await change(() => (key ? send("open", { key }) : send("next", { checking })));
}

export async function refresh() {
  await working;
  if (past || returnTo) await change(async () => ({ ...(await send("open", { key: text.key })), past }));
  else await change(() => send("next", { checking }));
}

// One change at a time. A key pressed meanwhile is dropped, or it would answer a text not yet seen.
function change(work) {
  return (working ??= (async () => {
    try {
      show(await work());
      showProblem("");
    } catch (error) {
      report(error);
      if (error.status === STALE) await send("open", { key: text.key }).then(show, () => {});
    }
    working = null;
  })());
}

function give(labels) {
  if (!text || working || performance.now() < readyAt) return;
  readyAt = performance.now() + READING_MS;
  const slip = digits?.isNew ? Object.assign(digits, { answered: { text, past } }) : null;
  announce(null);
  change(async () => {
    const [{ key, revision, drawn }, { hash }] = [text, location];
    const next = await send("answer", { key, revision, drawn, labels, edition, checking });
    if (slip && next.saved !== revision) slip.saved = next.saved;
    if (!returnTo) return next;
    setTimeout(() => slip?.beganName || location.hash !== hash || (location.hash = returnTo), slip ? TYPING_MS : 0);
    return { progress: next.progress, text: null };
  });
}

function pressDigit(digit) {
  digits = { typed: digit, until: performance.now() + TYPING_MS, ticked: new Set(choices.ticked), isNew: true };
  if (choices.hasKey(digit)) choices.press(digit);
  else give([]);
  digits.isNew = false;
}

// More digits alone may be a slip, and are ignored. Anything else shows that a name is being typed.
function actionAfterDigit(key) {
  if (/^\d$/.test(key)) {
    const isNext = digits.answered ? performance.now() >= readyAt : true;
    const { typed } = digits;
    return () => {
      if (isNext && (choices.hasKey(key) || (key === "0" && text?.zero_means_none && !choices.ticked.size))) return pressDigit(key);
      Object.assign(digits, { typed: typed + key, until: performance.now() + TYPING_MS });
    };
  }
  if (key === "Enter") return new Set(digits.typed).size > 1 && (() => (beginName(), accept()));
  if ([...key].length === 1 && (key !== " " || digits.answered)) beginName();
  return null; // The character then lands in the box.
}

// What the digit did is taken back, and the name goes on in the box.
function beginName() {
  const slip = Object.assign(digits, { beganName: true });
  digits = null;
  choices.type(slip.typed);
  retracting = (async () => {
    await working;
    if (slip.answered) {
      const { text: { key, drawn }, past: wasPast } = slip.answered;
      await change(async () => {
        const shown = await send("retract", { key, revision: slip.saved ?? 0 });
        return { ...shown, text: { ...shown.text, drawn }, past: wasPast };
      });
      readyAt = 0;
    }
    choices.endTyping(slip.ticked);
  })();
}

async function accept() {
  await retracting;
  if ((await choices.settled()) && choices.selection.length) give(choices.selection);
}

function step(back) {
  change(() => send("step", { key: past ? text.key : null, back, checking }));
}

function skip() {
  if (past) step(false);
  else if (returnTo) location.hash = returnTo;
  else give(null);
}

function show({ text: next, progress, past: isPast = false }) {
  if (next && next.key !== text?.key) readyAt = performance.now() + READING_MS;
  [text, past, edition] = [next, isPast, progress.edition];
  byId("work").hidden = !text;
  byId("legend").hidden = !(text && progress.suggesting);
  byId("skip").disabled = byId("none").disabled = !text;
  byId("none").firstChild.hidden = !text?.zero_means_none;
  byId("skip").firstChild.textContent = text?.labels ? "Keep" : "Skip";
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
    text.skipped && ["Skipped"],
    text.drawn && [text.labels ? "Drawn at random: please answer it once more" : "Drawn at random, to measure the model"],
    !(text.labels || text.drawn) && text.picked && ["Picked to teach the model"],
    checking && !past && [`${suspects} to check`],
    text.place && [element("bdi", { id: "place" }, text.place)],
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
  if (checking) why = audit.pending ? "Looking for labels that may be wrong…" : (audit.problem ?? "No more labels look wrong.");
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
  const row = button("", () => change(async () => ({ ...(await send("open", { key })), past: true })));
  row.append(element("bdi", {}, start), element("bdi", {}, labels ? labels.join(", ") || "None fits" : "Skipped"));
  return element("li", {}, row);
}

// The first suggestions are filled in. Later ones wait for the next text, since a key may be on its way.
export async function poll() {
  const { suggesting, remaining, suspects, errands } = state.progress;
  const nowOpen = checking ? !errands.audit.pending && suspects : remaining;
  const lacksSuggestions = suggesting && !text?.choices.some((choice) => "probability" in choice);
  const before = text;
  const isIdle = () => text === before && !(working || past || returnTo) && (!text || choices.untouched);
  if (!(isIdle() && (text ? lacksSuggestions : nowOpen))) return;
  const next = await send("next", { checking });
  if (isIdle()) show(next); // What was pressed or typed meanwhile comes first.
}

export function actionOf(event) {
  const typing = event.target === byId("search");
  const onControl = event.target.matches("button, a, summary, input[type=checkbox]");
  const { key } = event;
  if (event.ctrlKey || event.metaKey) return key === "z" && !typing && (() => step(true));
  if (key === "ArrowDown" || key === "ArrowUp") {
    return () => {
      if (onControl) event.target.blur();
      choices.searching.then(() => choices.move(key === "ArrowDown" ? 1 : -1));
    };
  }
  if (key === "Escape") return () => (choices.clearSearch(), event.target.blur());
  if (!typing && digits && performance.now() < digits.until) {
    const action = actionAfterDigit(key);
    if (action || !digits) return action;
  }
  if (key === "Enter" && event.shiftKey) return () => choices.searching.then(() => choices.tick());
  if (key === "Enter") return !onControl && accept;
  if (typing) return null;
  if (key === " ") return (!onControl || event.target.matches(".choice")) && (() => choices.tick());
  if (key === "/") return () => byId("search").focus();
  if (key === "ArrowLeft" || key === "ArrowRight") return key === "ArrowLeft" ? () => step(true) : skip;
  if ([...key].length > 1) return null;
  if (choices.hasKey(key) || (key === "0" && text?.zero_means_none)) return () => pressDigit(key);
  if (text) byId("search").focus(); // The character then lands in the box.
}

session.addEventListener("progress", showStanding);
byId("save").onclick = accept;
byId("skip").onclick = skip;
byId("none").onclick = () => give([]);
byId("back").onclick = () => step(true);
byId("reopen").onclick = () => change(() => send("reopen"));
