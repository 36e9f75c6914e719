// The answer being put together for the text on show: what is typed, outlined and ticked.
//
// Every key changes this draft at once, whatever the server is doing. Only the spelling of a typed
// label waits for a reply, and it is held as a promise, so a slow reply loses no letter or tick.

import { once, report, send } from "./session.js";
import { byId, counted, element, labelName, labelRow, markedText, strongestWords } from "./shared.js";

const NONE_FITS = "None fits";
const box = byId("search");

export class Choices {
  #text = null;
  #prefersOwn = false; // The text's own label is outlined, and not the likeliest.
  #offered = []; // The rows on show. The row for "None fits" has the label null.
  #current = 0;
  #moved = false;
  #matches = null; // A promise of the rows that match what is typed.
  #ticks = []; // Each has a `label` to show, and `choice`: a promise of the row that was meant.
  #highlights = new Map(); // For each label, the text with that label's words marked.
  #save;
  edited = false; // The user has ticked or unticked a label. Until then, ticks show the text's own.

  // `save` is called with the place of a row that was pressed.
  constructor(save) {
    this.#save = save;
    box.oninput = () => this.#search();
  }

  get untouched() {
    return !(this.edited || this.#moved || box.value) && document.activeElement === document.body;
  }

  // What was typed or ticked while the text was on its way stays, and applies to it.
  show(text, multilabel, checking) {
    [this.#text, this.#prefersOwn, this.#highlights] = [text, !checking, new Map()];
    const own = text?.labels && (multilabel || text.labels.length > 1) ? text.labels : [];
    if (!this.edited) this.#ticks = own.map((label) => ({ label, choice: { label } }));
    if (box.value) return this.#outline(this.#current);
    document.activeElement.blur(); // This gives the keys back to the page.
    this.#offer(text?.choices ?? []);
  }

  clear() {
    [this.#ticks, this.edited] = [[], false];
    this.#clearBox();
  }

  placeOf(digit) {
    return this.#offered.findIndex(({ key }) => String(key) === digit);
  }

  move(step) {
    const count = this.#offered.length;
    // Before the matches arrive, the outline counts the steps, and they apply to the matches.
    const isWaiting = box.value && !this.#matches.arrived;
    this.#moved = true;
    if (count) this.#outline(isWaiting ? Math.max(this.#current + step, 0) : (this.#current + step + count) % count);
  }

  tick(place = this.#current) {
    const tick = this.#pick(place);
    if (!tick?.label) return;
    const others = this.#ticks.filter(({ label }) => label !== tick.label);
    const isTyped = Boolean(box.value);
    [this.#ticks, this.edited] = [isTyped || others.length === this.#ticks.length ? [...others, tick] : others, true];
    Promise.resolve(tick.choice).then(({ label }) => {
      tick.label = label;
      this.#outline(this.#current);
    });
    if (isTyped) this.#clearBox();
    else this.#outline(place);
  }

  // Takes the answer that this row gives, or without one the answer that Enter gives, and leaves
  // the draft empty for the next text. `restore` puts it back if the answer is not saved.
  take(place) {
    const chosen = this.#selection(place);
    if (!chosen.length) return null;
    const [ticks, edited, typed] = [this.#ticks, this.edited, box.value];
    [this.#ticks, this.edited] = [[], false];
    if (typed) this.#clearBox();
    const restore = () => {
      [this.#ticks, this.edited, box.value] = [ticks, edited, typed];
      if (typed) box.focus();
      this.#search();
    };
    const rows = Promise.all(chosen.map(({ choice }) => choice));
    return { rows: rows.then((all) => all.filter(({ label }) => label !== null)), restore };
  }

  // A chosen row replaces the labels that the text had, and joins those that the user ticked.
  #selection(place) {
    const own = this.edited ? this.#ticks : [];
    if (place === undefined && !box.value) {
      if (this.edited || (this.#ticks.length && !this.#moved)) return this.#ticks;
      // With nothing suggested, the outline merely rests on the first label.
      const isMeant = (each) => "probability" in each || this.#text.labels?.includes(each.label);
      if (!(this.#moved || this.#offered.some(isMeant))) return [];
    }
    const picked = this.#pick(place ?? this.#current);
    if (!picked) return [];
    return picked.label === null ? [picked] : [...own.filter(({ label }) => label !== picked.label), picked];
  }

  #pick(place) {
    if (!box.value) return this.#offered[place] && { label: this.#offered[place].label, choice: this.#offered[place] };
    const label = this.#offered[place]?.label ?? box.value;
    return box.value.trim() && { label, choice: this.#matches.then((rows) => rows[place % rows.length]) };
  }

  #clearBox() {
    box.value = "";
    box.blur();
    this.#search();
  }

  #search() {
    const query = box.value;
    this.#matches = null;
    if (!query) return this.#offer(this.#text?.choices ?? []);
    const typed = [{ label: query.trim() }];
    const toRow = ([label, count]) => ({ label, isNew: count === null, remark: count === null ? "New label" : counted(count, "text") });
    // If the search fails, what was typed still stands, and saving it will tell why.
    const matches = send("search", { query }).then(({ found }) => found.map(toRow), (error) => (report(error), typed));
    this.#matches = matches;
    this.#offer(typed.filter(({ label }) => label));
    matches.then((rows) => {
      matches.arrived = true;
      if (matches === this.#matches) this.#offer(rows, this.#current % (rows.length || 1));
    });
  }

  #offer(offered, place) {
    this.#offered = offered;
    byId("choices").replaceChildren(...offered.map((choice, at) => this.#row(choice, at)));
    const own = this.#prefersOwn && !box.value && this.#text?.labels;
    const isOwn = ({ label }) => own && (label === null ? !own.length : own.includes(label));
    const likelihoods = offered.map((choice) => (isOwn(choice) ? 2 : (choice.probability ?? 0)));
    if (place === undefined) this.#moved = false;
    this.#outline(place ?? Math.max(likelihoods.indexOf(Math.max(...likelihoods)), 0));
    // The words come second, so that the text never waits for them. Without them, work goes on.
    this.#fetchMarks().catch(() => {});
  }

  #row(choice, place) {
    const key = choice.key == null ? null : element("kbd", {}, String(choice.key));
    const row = labelRow({ ...choice, label: choice.label ?? NONE_FITS }, key);
    row.classList.toggle("no-label", choice.label === null);
    if (choice.remark) row.append(element("em", {}, choice.remark));
    row.onclick = once(() => this.#save(place));
    row.onfocus = () => this.#outline(place);
    const mark = element("input", { type: "checkbox", ariaLabel: `Tick ${choice.label}`, tabIndex: -1, hidden: choice.label === null });
    mark.onchange = () => {
      this.tick(place);
      mark.blur();
    };
    const tick = element("label", { className: "tick", title: "Tick to give several labels" }, mark);
    return element("div", { className: "option" }, row, tick);
  }

  async #fetchMarks() {
    const highlights = this.#highlights;
    const names = this.#offered.filter((each) => "probability" in each).map((each) => each.label);
    const wanted = names.filter((name) => !highlights.has(name));
    if (!wanted.length) return;
    const { highlights: found } = await send("highlights", { key: this.#text.key, labels: wanted });
    wanted.forEach((name, place) => highlights.set(name, found[place]));
    if (highlights === this.#highlights) this.#outline(this.#current);
  }

  #outline(place) {
    this.#current = place;
    [...byId("choices").children].forEach((option, at) => {
      const { label } = this.#offered[at];
      const isTicked = this.#ticks.some((each) => each.label === label);
      option.classList.toggle("ticked", isTicked);
      option.querySelector("input").checked = isTicked;
      option.querySelector("small").textContent = strongestWords(this.#highlights.get(label) ?? []);
      option.firstChild.classList.toggle("current", at === place);
      option.firstChild.ariaCurrent = String(at === place);
    });
    const pieces = this.#highlights.get(this.#offered[place]?.label) ?? [[this.#text?.text ?? "", 0]];
    byId("text").replaceChildren(...markedText(pieces));
    this.#showSelection();
  }

  #showSelection() {
    const chips = this.#ticks.map((tick) => {
      const chip = element("button", { type: "button", ariaLabel: `Untick ${tick.label}` }, labelName(tick.label), " ×");
      chip.onclick = () => {
        [this.#ticks, this.edited] = [this.#ticks.filter((each) => each !== tick), true];
        this.#outline(this.#current);
      };
      return chip;
    });
    byId("ticked").replaceChildren(...chips);
    byId("ticked").hidden = !chips.length;
    // The button names what it gives, since on a small screen that row may be out of sight.
    const names = this.#selection().map(({ label }) => label ?? NONE_FITS);
    byId("save").disabled = !names.length;
    byId("save-labels").textContent = names.join(", ");
    byId("hint").hidden = this.#offered.length > 0;
  }
}
