// The page of `textfst label --find`: one text at a time, a yes or a no, and whether to stop.

import { STALE, button, once, report, send, session, state } from "./session.js";
import { byId, counted, download, element, markedText, request, shape, showProblem, suffixOf } from "./shared.js";

const PLOT = { width: 336, height: 190, left: 40, right: 320, top: 10, bottom: 150 };
const KEYS = { y: "yes", n: "no", arrowleft: "back", arrowright: "resume" };
const number = (count) => count.toLocaleString("en");
let shown = null; // The text on show. `byHand` marks one that the user opened.
let last = null; // The key of this tab's latest answer.
let busy = false;

// Keys do nothing until the reply is shown, so that no answer goes to a text that nobody has seen.
async function show(route, body = {}) {
  if (busy) return;
  byId("work").ariaBusy = busy = true;
  try {
    const { text } = await send(route, body);
    shown = text && { ...text, byHand: route === "open" };
    showProblem("");
  } catch (error) {
    report(error);
    if (error.status === STALE) shown = await send("open", { key: shown.key }).then(({ text }) => ({ ...text, byHand: true }), () => shown);
  }
  byId("work").ariaBusy = busy = false;
  showText();
}

function showText() {
  const isAnswered = typeof shown?.wanted === "boolean";
  byId("work").hidden = !state.progress;
  byId("asked").textContent = !shown ? "" : isAnswered ? `You said ${shown.wanted ? "yes" : "no"}.` : `Is it “${state.progress.label}”?`;
  byId("heading").replaceChildren(...markedText(shown?.title ?? [["Every text has been read.", 0]]));
  byId("heading").hidden = !byId("heading").textContent;
  byId("body").replaceChildren(...markedText(shown?.body ?? []));
  byId("facts").replaceChildren(...(shown?.facts ?? []).flatMap((fact, at) => [at ? " · " : "", element("bdi", {}, fact)]));
  byId("legend").hidden = !byId("text").querySelector("mark");
  for (const [id, wanted] of [["yes", true], ["no", false]]) {
    Object.assign(byId(id), { disabled: !shown, ariaPressed: isAnswered ? shown.wanted === wanted : null });
  }
  byId("back").disabled = !previous();
  byId("resume").hidden = !shown?.byHand;
  if (byId("text").getBoundingClientRect().top < 0) scrollTo(0, 0);
}

// From a new text, Back leads to this tab's own last answer, and then along the order of reading.
const previous = () => (shown?.byHand ? shown.previous : (last ?? shown?.previous));

function answer(wanted) {
  if (busy) return;
  const { key, revision, byHand } = shown;
  last = key;
  byId("results").hidden = true;
  show("answer", { key, revision, wanted, by_hand: byHand });
}

async function search(event) {
  event.preventDefault();
  const query = byId("query").value.trim();
  byId("query").blur();
  byId("results").hidden = !query;
  if (!query) return;
  const { total, rows } = await send("search", { query });
  byId("total").textContent = `${counted(total, "text")} found${total > rows.length ? `, of which these are the first ${rows.length}` : ""}.`;
  const open = (key) => ((byId("results").hidden = true), show("open", { key }));
  byId("matches").replaceChildren(
    ...rows.map(({ key, title, wanted }) =>
      element("li", {}, button(`${wanted === null ? "" : wanted ? "Yes: " : "No: "}${title}`, () => open(key), { dir: "auto" })),
    ),
  );
}

function showProgress({ pool, read, unread, finds, ranked, stop, verdict, assumption, methods }) {
  document.title = `${pool} · textfst`;
  const since = finds.length ? `${number(read - finds.at(-1))} read since` : "none yet";
  const texts = { title: pool, found: number(finds.length), since, read: number(read), unread: `${number(unread)} left` };
  for (const [id, text] of Object.entries({ ...texts, verdict, assumption, methods, "can-stop": verdict })) byId(id).textContent = text;
  byId("verdict").classList.toggle("safe", stop.safe);
  byId("can-stop").hidden = !stop.safe;
  byId("start").hidden = ranked || !unread;
  byId("curve").replaceChildren(...(read ? [drawCurve(finds, read)] : []));
}

// Round numbers from 0, of which the last is at least `most`.
function ticksTo(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  const step = Math.ceil([0.2, 0.5, 1, 2].map((factor) => factor * power).find((size) => most / size <= 5));
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, k) => k * step);
}

function drawCurve(finds, read) {
  const { width, height, left, right, top, bottom } = PLOT;
  const [across, up] = [ticksTo(Math.max(read, 10)), ticksTo(Math.max(finds.length, 2))];
  const x = (count) => left + ((right - left) * count) / across.at(-1);
  const y = (count) => bottom - ((bottom - top) * count) / up.at(-1);
  const steps = [[0, 0], ...finds.flatMap((order, before) => [[order, before], [order, before + 1]]), [read, finds.length]];
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${finds.length} found in ${counted(read, "text")} read` },
    ...up.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y(tick), y2: y(tick) }),
      shape("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, number(tick)),
    ]),
    ...across.map((tick) => shape("text", { x: x(tick), y: bottom + 17, "text-anchor": "middle" }, number(tick))),
    shape("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Found, against texts read"),
    shape("polyline", { points: steps.map(([count, found]) => `${x(count)},${y(found)}`).join(" ") }),
  );
}

async function exportFile(route) {
  const response = await request(`page/${route}`);
  await download(response, `${state.progress.pool.replace(/\.[^.]*$/, "")}-screened${suffixOf(response)}`);
}

document.onkeydown = (event) => {
  const target = byId(KEYS[event.key.toLowerCase()]);
  if (!target || target.hidden || event.target.matches("input") || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  if (!event.repeat) target.click();
};
session.addEventListener("progress", () => showProgress(state.progress));
byId("yes").onclick = once(() => answer(true));
byId("no").onclick = once(() => answer(false));
byId("back").onclick = () => show("open", { key: previous() });
byId("resume").onclick = () => show("next");
byId("searching").onsubmit = (event) => search(event).catch(report);
for (const route of ["table", "ris"]) byId(route).onclick = () => exportFile(route).catch(report);
show("next");
