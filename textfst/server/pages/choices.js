// The labels offered for the text on show: suggestions or search results, outlined and ticked.

import { report, send } from "./session.js";
import { byId, counted, element, labelName, labelRow, markedText, showProblem, strongestWords } from "./shared.js";

export class Choices {
  #text = null;
  #offered = [];
  #current = 0;
  #highlights = new Map(); // For each label, the text with that label's words marked.
  #searches = 0;
  #moved = false;
  #give;
  ticked = new Set();
  searching = Promise.resolve(true);
  #keepsTyping = false; // While set, showing a text leaves the box alone.
  #prefersOwn = false; // The text's own label is outlined, and not the likeliest.

  // `give` is called with the labels of an answer.
  constructor(give) {
    this.#give = give;
    byId("search").oninput = () => this.#startSearch();
  }

  #startSearch() {
    this.searching = this.#search().then(
      () => true,
      (error) => (this.#offer([]), report(error), false),
    );
  }

  // Whether what is typed has been looked up. A search that failed is tried once more.
  async settled() {
    if ((await this.searching) || !byId("search").value) return true;
    this.#startSearch();
    return this.searching;
  }

  get untouched() {
    return !this.ticked.size && !this.#moved && document.activeElement === document.body;
  }

  // What Enter would save.
  get selection() {
    const outlined = this.#offered[this.#current]?.label;
    // With nothing suggested, the outline merely rests on the first label.
    const isMeant = this.#moved || this.#offered.some((each) => "probability" in each || this.#text.labels?.includes(each.label));
    const withOutlined = outlined !== undefined && (byId("search").value || (!this.ticked.size && isMeant));
    return [...new Set([...this.ticked, ...(withOutlined ? [outlined] : [])])];
  }

  show(text, multilabel, checking) {
    this.#text = text;
    this.#highlights = new Map();
    this.#prefersOwn = !checking;
    this.ticked = new Set(multilabel ? text?.labels : []);
    if (this.#keepsTyping) return this.#outline(this.#current);
    document.activeElement.blur(); // Gives the keys back to the page.
    this.clearSearch();
  }

  type(start) {
    this.#keepsTyping = true;
    byId("search").value = start;
    byId("search").focus();
  }

  endTyping(ticked) {
    [this.#keepsTyping, this.ticked] = [false, ticked];
    this.#startSearch();
  }

  hasKey(digit) {
    return this.#offered.some(({ key }) => String(key) === digit);
  }

  press(digit) {
    this.choose(this.#offered.findIndex(({ key }) => String(key) === digit));
  }

  clearSearch() {
    this.#searches++;
    byId("search").value = "";
    this.#offer(this.#text?.choices ?? []);
  }

  move(step) {
    const count = this.#offered.length;
    this.#moved = true;
    if (count) this.#outline((this.#current + step + count) % count);
  }

  // Once something is ticked, a choice ticks too, so that a slip saves nothing.
  choose(place) {
    if (this.ticked.size) this.tick(place);
    else this.#give([this.#offered[place].label]);
  }

  tick(place = this.#current) {
    const label = this.#offered[place]?.label;
    if (label === undefined) return;
    if (!this.ticked.delete(label)) this.ticked.add(label);
    if (byId("search").value) {
      this.clearSearch();
      byId("search").blur();
    } else {
      this.#outline(place);
    }
  }

  async #search() {
    const query = byId("search").value;
    if (!query) return this.clearSearch();
    const turn = ++this.#searches;
    const answer = await send("search", { query });
    if (turn !== this.#searches) return;
    showProblem("");
    this.#offer(answer.found.map(([label, count]) => ({ label, remark: count === null ? "New label" : counted(count, "text") })));
  }

  #offer(offered) {
    [this.#offered, this.#moved] = [offered, false];
    byId("choices").replaceChildren(...offered.map((choice, place) => this.#row(choice, place)));
    const isOwn = ({ label }) => this.#prefersOwn && !byId("search").value && this.#text.labels?.includes(label);
    const likelihoods = offered.map((choice) => (isOwn(choice) ? 2 : (choice.probability ?? 0)));
    this.#outline(Math.max(likelihoods.indexOf(Math.max(...likelihoods)), 0));
    // The words come second, so that the text never waits for them. Without them, work goes on.
    this.#fetchMarks().catch(() => {});
  }

  #row(choice, place) {
    const row = labelRow(choice, choice.key == null ? null : element("kbd", {}, choice.key));
    if (choice.remark) row.append(element("em", {}, choice.remark));
    row.onclick = () => this.choose(place);
    row.onfocus = () => this.#outline(place);
    const box = element("input", { type: "checkbox", ariaLabel: `Tick ${choice.label}`, tabIndex: -1 });
    box.onchange = () => {
      this.tick(place);
      box.blur();
    };
    const tick = element("label", { className: "tick", title: "Tick to give several labels" }, box);
    return element("div", { className: "option" }, row, tick);
  }

  async #fetchMarks() {
    const highlights = this.#highlights;
    const labels = this.#offered.filter((each) => "probability" in each && !highlights.has(each.label));
    if (!labels.length) return;
    const names = labels.map((each) => each.label);
    const { highlights: found } = await send("highlights", { key: this.#text.key, labels: names });
    names.forEach((name, place) => highlights.set(name, found[place]));
    if (highlights === this.#highlights) this.#outline(this.#current);
  }

  #outline(place) {
    this.#current = place;
    [...byId("choices").children].forEach((option, at) => {
      const { label } = this.#offered[at];
      option.classList.toggle("ticked", this.ticked.has(label));
      option.querySelector("input").checked = this.ticked.has(label);
      option.querySelector("small").textContent = strongestWords(this.#highlights.get(label) ?? []);
      option.firstChild.classList.toggle("current", at === place);
      option.firstChild.ariaCurrent = String(at === place);
    });
    const pieces = this.#highlights.get(this.#offered[place]?.label) ?? [[this.#text?.text ?? "", 0]];
    byId("text").replaceChildren(...markedText(pieces));
    this.#showSelection();
  }

  #showSelection() {
    const chips = [...this.ticked].map((label) => {
      const chip = element("button", { type: "button", ariaLabel: `Untick ${label}` }, labelName(label), " ×");
      chip.onclick = () => {
        this.ticked.delete(label);
        this.#outline(this.#current);
      };
      return chip;
    });
    byId("ticked").replaceChildren(...chips);
    byId("ticked").hidden = !chips.length;
    const { length } = this.selection;
    byId("save").disabled = !length;
    byId("save").firstChild.textContent = chips.length ? `Save ${length}` : "Accept";
    byId("hint").hidden = this.#offered.length > 0;
  }
}
