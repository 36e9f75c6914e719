// The labels offered for the text on show: suggestions or search results, outlined and ticked.

import {
  byId, counted, element, labelName, labelRow, markedText, requestJson, showProblem, strongestWords,
} from "./shared.js";

export class Choices {
  #text = null;
  #offered = [];
  #current = 0;
  #highlights = new Map(); // For each label, the text with that label's words marked.
  #searches = 0;
  #give;
  ticked = new Set();
  searching = Promise.resolve();

  // `give` is called with the labels of an answer.
  constructor(give) {
    this.#give = give;
    byId("search").oninput = () => {
      this.searching = this.#search().catch((error) => {
        this.#offer([]);
        showProblem(error.message);
      });
    };
  }

  get untouched() {
    return !this.ticked.size && !this.#current && document.activeElement === document.body;
  }

  // What Enter would save.
  get selection() {
    const outlined = this.#offered[this.#current]?.label;
    const withOutlined = outlined !== undefined && (!this.ticked.size || byId("search").value);
    return [...new Set([...this.ticked, ...(withOutlined ? [outlined] : [])])];
  }

  show(text) {
    this.#text = text;
    this.#highlights = new Map();
    this.ticked.clear();
    this.clearSearch();
  }

  clearSearch() {
    this.#searches++;
    byId("search").value = "";
    this.#offer(this.#text?.choices ?? []);
  }

  move(step) {
    const count = this.#offered.length;
    if (count) this.#outline((this.#current + step + count) % count);
  }

  // Once something is ticked, a choice ticks too, so that a slip saves nothing.
  choose(place) {
    if (place >= this.#offered.length) return;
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
    const answer = await requestJson("page/search", { query });
    if (turn !== this.#searches) return;
    showProblem("");
    const found = answer.found.map(([label, count]) => ({ label, remark: counted(count, "text") }));
    this.#offer([...found, ...(answer.new ? [{ label: answer.new, remark: "New label" }] : [])]);
  }

  #offer(offered) {
    this.#offered = offered;
    byId("choices").replaceChildren(...offered.map((choice, place) => this.#row(choice, place)));
    const likelihoods = offered.map((choice) => choice.probability ?? 0);
    this.#outline(Math.max(likelihoods.indexOf(Math.max(...likelihoods)), 0));
    // The words come second, so that the text never waits for them. Without them, work goes on.
    this.#fetchMarks().catch(() => {});
  }

  #row(choice, place) {
    const row = labelRow(choice, !byId("search").value && element("kbd", {}, place + 1));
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
    const found = await requestJson("page/highlights", { key: this.#text.key, labels: names });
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
