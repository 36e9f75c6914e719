// The labelling page's side panel: counts, the learning curve, the commonest labels and the columns.

import { session, state } from "./session.js";
import { byId, counted, element, shape } from "./shared.js";

const PLOT = { width: 336, height: 190, left: 40, right: 326, top: 8, bottom: 150 };
const VERDICTS = {
  helping: "Yes.",
  "probably helping": "Probably.",
  unclear: "No clear gain.",
  "levelling off": "Hardly: this is a good time to download all rows.",
};
const wholePercent = (share) => `${Math.round(100 * share)}%`;

export function showProgress(progress) {
  const { curve, label_count: labelCount, commonest } = progress;
  const last = curve.points.at(-1);
  byId("labelled").textContent = progress.labelled.toLocaleString("en");
  byId("remaining").textContent = `${progress.remaining.toLocaleString("en")} left`;
  byId("measure").textContent = progress.multilabel ? "Micro-F1" : "Accuracy";
  byId("score").textContent = last ? wholePercent(last.score) : "–";
  byId("interval").textContent = last
    ? `${wholePercent(last.low)} to ${wholePercent(last.high)}`
    : "not measured yet";
  byId("learning").textContent = progress.problem ?? describeModel(progress);
  byId("curve").replaceChildren(...(last ? [drawCurve(curve.points)] : []));
  byId("curve-note").textContent = last
    ? `Scored on ${counted(curve.drawn, "text")} drawn at random, which these models never saw. The band is a 95% interval.`
    : describeWait(progress);
  byId("gain").textContent = curve.gain ? describeGain(curve.gain) : last ? "Too early to say." : "";

  const more = labelCount - commonest.length;
  byId("in-use").hidden = !labelCount;
  byId("label-count").textContent = counted(labelCount, "label");
  byId("commonest").replaceChildren(
    ...commonest.map(([label, count]) => {
      const row = element("li", {}, element("bdi", {}, label), element("span", {}, count.toLocaleString("en")));
      row.style.setProperty("--share", `${(100 * count) / (commonest[0][1] || 1)}%`);
      return row;
    }),
    ...(more ? [element("li", { className: "note" }, `and ${more.toLocaleString("en")} more`)] : []),
  );
}

export function showColumnChoice() {
  const boxes = state.progress.columns.map((name) => {
    const box = element("input", { type: "checkbox", checked: state.columns.includes(name) });
    box.onchange = () => {
      state.columns = state.progress.columns.filter((each) => (each === name ? box.checked : state.columns.includes(each)));
      sessionStorage.setItem("columns", JSON.stringify(state.columns));
      session.dispatchEvent(new Event("change"));
    };
    return element("label", {}, box, " ", element("bdi", {}, name));
  });
  byId("column-choice").hidden = !boxes.length;
  byId("column-boxes").replaceChildren(...boxes);
}

function describeWait({ curve, remaining }) {
  if (!(remaining && curve.answers_needed)) return "There are too few unlabelled texts to draw from, so the model is not measured here.";
  return `Some texts are drawn at random, to measure the model fairly. A curve appears after about ${counted(curve.answers_needed, "more answer")}.`;
}

function describeGain({ examples, score, low, high, verdict }) {
  const points = (share) => `${share < -0.005 ? "−" : "+"}${Math.abs(Math.round(100 * share))}`;
  return `${VERDICTS[verdict]} The last ${counted(examples, "text")} changed the score by ${points(score)} points (${points(low)} to ${points(high)}).`;
}

function describeModel({ suggesting, trained_on: trainedOn, label_count: labelCount, learning }) {
  if (!suggesting) return labelCount < 2 ? "Suggestions start once there are two labels." : "Training the first model…";
  const source = trainedOn ? counted(trainedOn, "text") : "the labels' names";
  return `Trained on ${source}.${learning ? " Learning…" : ""}`;
}

function drawCurve(points) {
  const { width, height, left, right, top, bottom } = PLOT;
  const most = points.at(-1).examples;
  const x = (examples) => left + ((right - left) * examples) / most;
  const y = (score) => bottom - (bottom - top) * score;
  const path = (key) => points.map((point) => `${x(point.examples)},${y(point[key])}`);
  const power = 10 ** Math.floor(Math.log10(most));
  const step = Math.ceil([0.2, 0.5, 1, 2].map((f) => f * power).find((size) => most / size <= 5));
  const ticks = Array.from({ length: Math.floor(most / step) + 1 }, (_, k) => k * step);
  const describe = (point) => `${wholePercent(point.score)} with ${counted(point.examples, "text")}`;
  return shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": points.map(describe).join(", ") },
    ...[0, 0.25, 0.5, 0.75, 1].flatMap((score) => [
      shape("line", { x1: left, x2: right, y1: y(score), y2: y(score) }),
      shape("text", { x: left - 6, y: y(score) + 4, "text-anchor": "end" }, wholePercent(score)),
    ]),
    ...ticks.map((tick) => shape("text", { x: x(tick), y: bottom + 17, "text-anchor": "middle" }, tick)),
    shape("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, "Texts learnt from"),
    shape("polygon", { points: [...path("high"), ...path("low").reverse()].join(" ") }),
    shape("polyline", { points: path("score").join(" ") }),
    ...points.map((point) =>
      shape("circle", { cx: x(point.examples), cy: y(point.score), r: 3 }, shape("title", {}, describe(point))),
    ),
  );
}
