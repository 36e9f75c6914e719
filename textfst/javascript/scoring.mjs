// A textfst model: predict(texts, options) answers as `textfst predict` does.
//
// This code follows textfst's docs/reference/model-format.md. `textfst export` appends the constant
// MODEL, which is plain JSON. Nothing here imports, evaluates or fetches anything.

let classifier; // Built at the first call, since edge workers allow little time for loading.

/**
 * Label texts.
 *
 * @param {string[]} texts
 * @param {{top?: number, explain?: boolean, threshold?: number, min_confidence?: number,
 *   find?: string, abstain?: number, saved_rule?: boolean}} [options]
 * @returns {{labels: string[], scores: Object<string, number>,
 *   value?: number, interval?: number[], explanation?: Object<string, Object<string, number>>,
 *   reason?: string, parent?: string, warning?: string}[]} One for each text, in order. A model of
 *   scores gives no labels and no scores.
 *   A model of several targets gives `{targets}`, with such an answer under each one's name.
 */
export function predict(texts, options = {}) {
  checkTexts(texts);
  checkOptions(options);
  classifier ??= MODEL.targets ? new Targets(MODEL) : new Classifier(MODEL);
  return classifier.predict(texts, options);
}

// ---- Arguments

const SHARE = ["a probability from 0 to 1", (v) => typeof v === "number" && v >= 0 && v <= 1];
const FLAG = ["true or false", (v) => typeof v === "boolean"];
const OPTIONS = new Map([
  ["top", ["a whole number from 1", (v) => Number.isInteger(v) && v >= 1]],
  ["explain", FLAG],
  ["find", ["a label, as a string", (v) => typeof v === "string"]],
  ["threshold", SHARE],
  ["min_confidence", SHARE],
  ["abstain", SHARE],
  ["saved_rule", FLAG],
]);

function checkTexts(texts) {
  if (!Array.isArray(texts)) throw new TypeError("Give an array of texts, as in predict([text]).");
  const wrong = texts.findIndex((text) => typeof text !== "string");
  if (wrong >= 0) throw new TypeError(`texts[${wrong}] is not a string.`);
}

function checkOptions(options) {
  if (Object.prototype.toString.call(options) !== "[object Object]") {
    throw new TypeError("Give the options as an object, as in {top: 3}.");
  }
  for (const [name, value] of Object.entries(options)) {
    if (!OPTIONS.has(name)) {
      throw new TypeError(`There is no option ${name}. Use ${[...OPTIONS.keys()].join(", ")}.`);
    }
    const [wanted, fits] = OPTIONS.get(name);
    if (value != null && !fits(value)) throw new TypeError(`${name} must be ${wanted}.`);
  }
}

// ---- Packed numbers

const DIGITS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";

/** Five bits a character, lowest first. The sixth bit says that more follow. */
function unpack(packed) {
  const values = new Uint8Array(128);
  for (let k = 0; k < DIGITS.length; k++) values[DIGITS.charCodeAt(k)] = k;
  const numbers = new Uint32Array(packed.length);
  let count = 0;
  for (let at = 0, shift = 0; at < packed.length; at++) {
    const digit = values[packed.charCodeAt(at)];
    numbers[count] |= (digit & 31) << shift;
    shift = digit & 32 ? shift + 5 : 0;
    if (shift === 0) count++;
  }
  return numbers.slice(0, count);
}

/** Each number is a step from the one before: up if even, and down if odd. */
function unpackSteps(packed) {
  const numbers = unpack(packed);
  for (let k = 0, last = 0; k < numbers.length; k++) {
    numbers[k] = last += (numbers[k] >>> 1) ^ -(numbers[k] & 1);
  }
  return numbers;
}

// ---- Unicode, from the model's own tables: an engine's may be of another version

const [LETTER, DIGIT, MARK, INVISIBLE, SPACE, UNSPACED] = [1, 2, 3, 4, 5, 8];
const CODE_POINTS = 0x110000;
// A character's entry holds its kind, its flags, and the bits that folding changes.
const KIND = 15;
const UNSTABLE = 16; // NFKC may change it, or join it to the character before.
const FOLD_SHIFT = 8;
const PIECE = 2000; // NFKC is applied to this many characters at a time.
const [BLANK, APOSTROPHE, COMMA, POINT, ZERO] = [32, 39, 44, 46, 48];
// The first code point of each set of Hangul, and how many there are.
const [SYLLABLE, LEAD, VOWEL, TAIL] = [0xac00, 0x1100, 0x1161, 0x11a7];
const [SYLLABLES, LEADS, VOWELS, TAILS] = [11172, 19, 21, 28];

function within(code, first, count) {
  return code >= first && code < first + count;
}

class Unicode {
  constructor(data) {
    const entries = (this.entries = new Int32Array(CODE_POINTS));
    const starts = unpackSteps(data.kindStarts);
    unpack(data.kinds).forEach((kind, k) => entries.fill(kind, starts[k], starts[k + 1]));
    const folded = unpackSteps(data.folded);
    unpackSteps(data.unfolded).forEach((code, k) => {
      entries[code] |= (code ^ folded[k]) << FOLD_SHIFT;
    });

    const classes = unpackSteps(data.markClasses);
    this.classes = new Map(Array.from(unpackSteps(data.marks), (code, k) => [code, classes[k]]));
    for (const code of this.classes.keys()) entries[code] |= UNSTABLE;
    for (let k = 0; k < VOWELS; k++) entries[VOWEL + k] |= UNSTABLE;
    for (let k = 1; k < TAILS; k++) entries[TAIL + k] |= UNSTABLE;

    this.parts = new Map();
    this.composed = new Map();
    const shapes = unpack(data.shapes);
    const parts = unpackSteps(data.parts);
    const composites = [];
    let at = 0;
    unpackSteps(data.wholes).forEach((whole, k) => {
      const own = Array.from(parts.subarray(at, (at += shapes[k] >> 1)));
      this.parts.set(whole, own);
      if (shapes[k] & 1) {
        this.composed.set(own[0] * CODE_POINTS + own[1], whole);
        composites.push(whole);
      }
      entries[shapes[k] & 1 ? own[1] : whole] |= UNSTABLE;
    });
    for (const whole of composites) entries[whole] |= entries[this.parts.get(whole)[0]] & UNSTABLE;
  }

  /** The NFKC form of some code points. */
  normalise(codes) {
    const normal = [];
    for (let start = 0, stop; start < codes.length; start = stop) {
      stop = Math.min(start + PIECE, codes.length);
      if (stop < codes.length) {
        const space = codes.subarray(start + PIECE / 2, stop).lastIndexOf(BLANK);
        if (space >= 0) stop = start + PIECE / 2 + space;
      }
      const piece = [];
      for (let at = start; at < stop; at++) this.decompose(codes[at], piece);
      this.compose(piece, normal);
    }
    return normal;
  }

  classOf(code) {
    return this.entries[code] & UNSTABLE ? (this.classes.get(code) ?? 0) : 0;
  }

  /** Append a character's parts, keeping marks in the order of their combining classes. */
  decompose(code, into) {
    const parts = code < 128 ? undefined : this.parts.get(code);
    if (parts) {
      for (const part of parts) this.decompose(part, into);
      return;
    }
    const own = this.classOf(code);
    let at = into.length;
    for (; own && at && this.classOf(into[at - 1]) > own; at--) into[at] = into[at - 1];
    into[at] = code;
  }

  compose(codes, into) {
    let starter = -1;
    let lastClass = 0;
    for (const code of codes) {
      const own = this.classOf(code);
      const reaches = starter >= 0 && (starter === into.length - 1 || lastClass < own);
      const whole = reaches && this.entries[code] & UNSTABLE && this.joined(into[starter], code);
      if (whole) {
        into[starter] = whole;
        continue;
      }
      if (own === 0) starter = into.length;
      lastClass = own;
      into.push(code);
    }
  }

  joined(first, second) {
    if (within(first, LEAD, LEADS) && within(second, VOWEL, VOWELS)) {
      return SYLLABLE + ((first - LEAD) * VOWELS + second - VOWEL) * TAILS;
    }
    const lacksTail = within(first, SYLLABLE, SYLLABLES) && (first - SYLLABLE) % TAILS === 0;
    if (lacksTail && within(second, TAIL + 1, TAILS - 1)) return first + second - TAIL;
    return this.composed.get(first * CODE_POINTS + second);
  }
}

// ---- Tokens

const LONGEST_WORD = 48;
const USUAL_TEXT = 1 << 16; // Longer texts get a buffer of their own, which is then freed.

class Tokeniser {
  constructor(unicode, lexicon) {
    this.unicode = unicode;
    this.lexicon = lexicon;
    this.buffer = new Int32Array(USUAL_TEXT + 2);
    this.letters = new Int32Array(LONGEST_WORD);
  }

  /** The text's code points in NFKC. Two spaces follow, so that the scanner can look ahead. */
  read(text) {
    const entries = this.unicode.entries;
    let codes = text.length > USUAL_TEXT ? new Int32Array(text.length + 2) : this.buffer;
    let size = 0;
    let flags = 0;
    for (let at = 0; at < text.length; at++) {
      let code = text.charCodeAt(at);
      if (code > 127) {
        code = text.codePointAt(at);
        if (code > 0xffff) at++;
        flags |= entries[code];
      }
      codes[size++] = code;
    }
    if (flags & UNSTABLE) {
      const normal = this.unicode.normalise(codes.subarray(0, size));
      size = normal.length;
      if (size + 2 > codes.length) codes = new Int32Array(size + 2);
      codes.set(normal);
    }
    codes[size] = codes[size + 1] = BLANK;
    this.size = size;
    return codes;
  }

  /** A Word for each token that is kept. If given, `written` is filled with their spellings. */
  cut(text, written) {
    const codes = this.read(text);
    const { size, letters, lexicon } = this;
    const entries = this.unicode.entries;
    const tokens = [];
    for (let at = 0; at < size; ) {
      let entry = entries[codes[at]];
      const kind = entry & KIND;
      if (kind === SPACE || kind === INVISIBLE) {
        at++;
        continue;
      }
      const start = at;
      let second = 0; // In scripts such as Thai, the next token begins at this one's second letter.
      let following = kind;
      let length = 0;
      let hash = 0;
      for (let code = codes[at] ^ (entry >> FOLD_SHIFT); ; ) {
        const previous = following;
        if (previous !== INVISIBLE && length < LONGEST_WORD) {
          letters[length++] = code;
          hash = Math.imul(hash ^ code, GOLDEN);
        }
        entry = entries[codes[++at]];
        code = codes[at] ^ (entry >> FOLD_SHIFT);
        following = entry & KIND;
        if (following <= DIGIT && kind <= DIGIT) continue;
        if (following === SPACE) break;
        if (following === MARK || following === INVISIBLE) continue;
        if (kind === UNSPACED && following === UNSPACED && !second) second = at;
        else if (kind > DIGIT || !joins(previous, code, entries[codes[at + 1]] & KIND)) break;
      }
      const word = lexicon.find(letters, length, hash);
      if (word.counts) {
        tokens.push(word);
        if (written) written.push(spell(codes, start, at));
      }
      if (second && following === UNSPACED) at = second;
    }
    return tokens;
  }
}

/** Whether a sign inside a word keeps it whole, as in don't and 1,000.5. */
function joins(before, code, after) {
  if (code === APOSTROPHE) return after === LETTER;
  return before === DIGIT && after === DIGIT && (code === POINT || code === COMMA);
}

function spell(codes, start, stop) {
  let text = "";
  for (let at = start; at < stop; at++) text += String.fromCodePoint(codes[at]);
  return text;
}

// ---- Features

const GOLDEN = 0x9e3779b1 | 0; // Fibonacci hashing: a product's high bits are well mixed.
const PAIR_REACH = 4;
const OPENING_SPANS = 6;
const BUCKET_BITS = 16;
// Words, and their n-grams' scores, are remembered between texts. These bound that memory.
const MOST_WORDS = 1 << 16;
const MOST_GRAM_SCORES = 1 << 21;
const NO_GRAMS = [];

/** All that follows from a word's spelling, worked out when it is first met. */
class Word {
  constructor(codes, hash, next) {
    this.codes = codes;
    this.hash = hash;
    this.next = next; // The next word in the same bucket of the hash table.
    this.counts = true; // False for a word that is dropped, such as a stopword.
    this.index = -1; // In the model's words.
    this.known = false; // The model has it, and it is more than punctuation.
    this.grams = NO_GRAMS; // Its n-grams' features.
    this.gramScores = -1; // Where the sums of those features' weights are kept.
    this.row = -1; // Its index among the distinct words of the text in hand.
  }
}

class Lexicon {
  constructor(model) {
    const words = model.words.split(" ");
    this.tokenPairs = new TokenPairs(model, words.length);
    this.grams = new Grams(model, words.length + this.tokenPairs.size);
    this.size = words.length + this.tokenPairs.size + this.grams.size;
    this.indices = new Map(words.map((word, index) => [word, index]));
    this.punctuation = new Set(unpackSteps(model.punctuation));
    this.stopwords = new Set(model.stopwords);
    this.letters = model.letters === null ? null : unpackSteps(model.letters);
    this.forget();
  }

  forget() {
    this.buckets = new Array(1 << BUCKET_BITS).fill(null);
    this.remembered = 0;
  }

  find(letters, length, hash) {
    const bucket = hash >>> (32 - BUCKET_BITS);
    const short = hash >> 2; // Engines store such small integers without boxing them.
    for (let word = this.buckets[bucket]; word !== null; word = word.next) {
      if (word.hash !== short || word.codes.length !== length) continue;
      let same = 0;
      while (same < length && word.codes[same] === letters[same]) same++;
      if (same === length) return word;
    }
    const codes = [];
    for (let k = 0; k < length; k++) codes.push(letters[k]);
    this.remembered++;
    return (this.buckets[bucket] = this.describe(new Word(codes, short, this.buckets[bucket])));
  }

  describe(word) {
    const spelling = String.fromCodePoint(...word.codes);
    word.counts = !this.stopwords.has(spelling) && (!this.letters || this.isLetter(word.codes[0]));
    word.index = this.indices.get(spelling) ?? -1;
    word.known = word.index >= 0 && !this.punctuation.has(word.index);
    if (word.counts && this.grams.size) word.grams = this.grams.find(word.codes);
    return word;
  }

  /** `letters` holds where each run of letters starts and stops. */
  isLetter(code) {
    return this.letters.findIndex((bound) => bound > code) % 2 === 1;
  }
}

/** A hash table from two integers to a third, which is never 0. */
class PairTable {
  constructor(capacity) {
    this.shift = Math.clz32(capacity + 1) - 1;
    this.mask = -1 >>> this.shift;
    this.slots = new Int32Array(3 * (this.mask + 1));
  }

  /** The value for two keys, or 0 if there is none. */
  get(first, second) {
    return this.slots[this.slotOf(first, second) + 2];
  }

  set(first, second, value) {
    const at = this.slotOf(first, second);
    this.slots[at] = first;
    this.slots[at + 1] = second;
    this.slots[at + 2] = value;
  }

  slotOf(first, second) {
    const slots = this.slots;
    let slot = Math.imul(Math.imul(first, GOLDEN) ^ second, GOLDEN) >>> this.shift;
    while (slots[3 * slot + 2] && (slots[3 * slot] !== first || slots[3 * slot + 1] !== second)) {
      slot = (slot + 1) & this.mask;
    }
    return 3 * slot;
  }
}

/** The character n-grams as a trie, in which a node and a character lead to the next node. */
class Grams {
  constructor(model, firstFeature) {
    const grams = model.grams ? model.grams.split("\t") : [];
    this.size = grams.length;
    this.steps = new PairTable(model.gramPrefixes);
    this.features = new Int32Array(model.gramPrefixes + 1); // Each node's feature. The root is node 0.
    let nodes = 0;
    grams.forEach((gram, k) => {
      let node = 0;
      for (let at = 0; at < gram.length; at++) {
        const code = gram.codePointAt(at);
        if (code > 0xffff) at++;
        if (!this.steps.get(node, code)) this.steps.set(node, code, ++nodes);
        node = this.steps.get(node, code);
      }
      this.features[node] = firstFeature + k;
    });
  }

  /** The features of a word's n-grams. */
  find(codes) {
    const padded = [BLANK];
    for (const code of codes) padded.push(within(code, ZERO, 10) ? ZERO : code);
    padded.push(BLANK);
    const found = [];
    for (let start = 0; start < padded.length; start++) {
      let node = this.steps.get(0, padded[start]);
      for (let at = start + 1; node && at < padded.length; at++) {
        node = this.steps.get(node, padded[at]);
        if (this.features[node]) found.push(this.features[node]);
      }
    }
    return found;
  }
}

/** The features of bigrams and pairs, by their two words' indices. */
class TokenPairs {
  constructor(model, firstFeature) {
    const firsts = unpackSteps(model.firstWords);
    const seconds = unpackSteps(model.secondWords);
    this.size = firsts.length;
    this.reach = this.size > model.bigrams ? PAIR_REACH : Math.min(this.size, 1);
    this.features = new PairTable(this.size);
    for (let k = 0; k < this.size; k++) {
      this.features.set(firsts[k], k < model.bigrams ? seconds[k] : ~seconds[k], firstFeature + k);
    }
  }

  /**
   * The feature of the token at `at` and the one `gap` before it, or 0.
   * Just beyond either end of the tokens stands word 0, the text's edge.
   */
  find(tokens, at, gap) {
    if (gap > 1 && (at < gap || at === tokens.length)) return 0;
    const first = at > 0 ? tokens[at - gap].index : 0;
    const second = at < tokens.length ? tokens[at].index : 0;
    if (first < 0 || second < 0) return 0;
    if (gap === 1) return this.features.get(first, second);
    return this.features.get(Math.min(first, second), ~Math.max(first, second));
  }
}

function dampened(count) {
  return count === 1 ? 1 : 1 + Math.log(count);
}

/** One text's features and their values. It is filled again for each text. */
class Row {
  constructor(model, lexicon) {
    const { opening, span, floor, binary } = model.weighting;
    const reach = opening ? Math.ceil(OPENING_SPANS * span) : 0;
    this.byPosition = Float64Array.from({ length: reach + 1 }, (_, position) =>
      position < reach ? 1 + opening * Math.exp(-position / span) : 1,
    );
    this.floor = floor;
    this.presence = binary;
    this.tokenPairs = lexicon.tokenPairs;
    this.features = new Int32Array(lexicon.size);
    this.values = new Float32Array(lexicon.size); // Python rounds them to 32 bits too.
    this.totals = new Float64Array(lexicon.size); // Each feature's total. All are 0 between texts.
    this.size = 0;
    this.firstTokenPair = 0; // The words' own features come before it.
    this.words = []; // The distinct words, known or not.
    this.wordValues = new Float64Array(USUAL_TEXT); // Before they are multiplied by `unit`.
    this.unit = 1;
    this.blank = true;
  }

  /** Count words, bigrams and pairs. */
  fill(tokens) {
    if (tokens.length > this.wordValues.length) this.wordValues = new Float64Array(tokens.length);
    const { byPosition, tokenPairs, features, values, wordValues } = this;
    const last = byPosition.length - 1;
    const words = (this.words = []);
    for (let at = 0; at < tokens.length; at++) {
      const word = tokens[at];
      if (word.row < 0) wordValues[(word.row = words.push(word) - 1)] = 0;
      wordValues[word.row] += byPosition[Math.min(at, last)];
    }
    let squareLength = 0;
    for (let k = 0; k < words.length; k++) {
      wordValues[k] = dampened(wordValues[k]);
      squareLength += wordValues[k] * wordValues[k];
    }
    this.unit = 1 / Math.sqrt(Math.max(squareLength, this.floor));
    this.size = 0;
    this.blank = true;
    for (let k = 0; k < words.length; k++) {
      const word = words[k];
      word.row = -1;
      if (word.known) this.blank = false;
      if (word.index < 0) continue;
      features[this.size] = word.index;
      values[this.size++] = this.presence ? 1 : wordValues[k] * this.unit;
    }
    this.firstTokenPair = this.size;
    if (!tokenPairs.reach || !tokens.length) return;
    for (let at = 0; at <= tokens.length; at++) {
      for (let gap = 1; gap <= tokenPairs.reach; gap++) {
        const feature = tokenPairs.find(tokens, at, gap);
        if (feature) this.count(feature, byPosition[Math.min(Math.max(at - gap, 0), last)]);
      }
    }
    this.settle(this.firstTokenPair, true);
  }

  /** Count the character n-grams too. */
  addGrams() {
    const firstGram = this.size;
    for (let k = 0; k < this.words.length; k++) {
      for (const feature of this.words[k].grams) this.count(feature, this.wordValues[k]);
    }
    this.settle(firstGram, false);
  }

  count(feature, amount) {
    if (this.totals[feature] === 0) this.features[this.size++] = feature;
    this.totals[feature] += amount;
  }

  settle(first, dampen) {
    for (let k = first; k < this.size; k++) {
      const total = this.totals[this.features[k]];
      this.values[k] = this.presence ? 1 : (dampen ? dampened(total) : total) * this.unit;
      this.totals[this.features[k]] = 0;
    }
  }
}

// ---- Scores

/** The non-zero weights, feature by feature. */
class Weights {
  constructor(model) {
    const counts = unpack(model.weightCounts);
    this.indptr = new Int32Array(counts.length + 1);
    for (let k = 0; k < counts.length; k++) this.indptr[k + 1] = this.indptr[k] + counts[k];
    const distinct = new Float32Array(unpack(model.distinctWeights).buffer);
    const indices = unpack(model.weightIndices);
    this.outputs = new Int32Array(unpack(model.outputGaps).buffer);
    this.values = new Float32Array(indices.length);
    for (let k = 0, output = 0; k < indices.length; k++) {
      this.outputs[k] = output = (output + this.outputs[k]) % model.intercepts.length;
      this.values[k] = distinct[indices[k]];
    }
  }

  /** Add a feature's part to the scores that begin at `offset`. */
  add(feature, value, scores, offset) {
    const { outputs, values } = this;
    const stop = this.indptr[feature + 1];
    let k = this.indptr[feature];
    // Four at a time, since engines check the arrays again on each turn of a loop.
    for (; k + 3 < stop; k += 4) {
      scores[offset + outputs[k]] += value * values[k];
      scores[offset + outputs[k + 1]] += value * values[k + 1];
      scores[offset + outputs[k + 2]] += value * values[k + 2];
      scores[offset + outputs[k + 3]] += value * values[k + 3];
    }
    for (; k < stop; k++) scores[offset + outputs[k]] += value * values[k];
  }

  of(feature, output) {
    const first = this.indptr[feature];
    const at = this.outputs.subarray(first, this.indptr[feature + 1]).indexOf(output);
    return at < 0 ? 0 : this.values[first + at];
  }
}

/** Scores every output, in order. */
class FullScorer {
  constructor(model, weights, lexicon) {
    const length = model.intercepts.length;
    this.weights = weights;
    this.intercepts = interceptsOf(model);
    this.scores = new Float64Array(length);
    this.outputs = Int32Array.from({ length }, (_, output) => output);
    const room = lexicon.grams.size ? Math.min(MOST_GRAM_SCORES, MOST_WORDS * length) : 0;
    this.gramScores = new Float64Array(room);
    this.used = 0;
  }

  get isFull() {
    return this.used > 0 && this.used + this.scores.length > this.gramScores.length;
  }

  forget() {
    this.gramScores.fill(0, 0, this.used);
    this.used = 0;
  }

  score(row) {
    const { scores, weights, gramScores } = this;
    scores.set(this.intercepts[+row.blank]);
    // A word's n-grams are the same wherever it stands, so their weights are added up once.
    // A word's feature has the same value as its n-grams, so its own weights join that sum.
    const joined = gramScores.length > 0 && !row.presence;
    for (let k = joined ? row.firstTokenPair : 0; k < row.size; k++) {
      weights.add(row.features[k], row.values[k], scores, 0);
    }
    for (let k = 0; k < row.words.length && gramScores.length; k++) {
      const word = row.words[k];
      if (word.gramScores < 0 && this.used + scores.length <= gramScores.length) {
        this.addWord(word, joined, 1, gramScores, this.used);
        word.gramScores = this.used;
        this.used += scores.length;
      }
      const value = Math.fround(row.wordValues[k] * row.unit);
      const first = word.gramScores;
      if (first < 0) this.addWord(word, joined, value, scores, 0);
      else for (let j = 0; j < scores.length; j++) scores[j] += value * gramScores[first + j];
    }
  }

  addWord(word, withOwn, value, scores, offset) {
    if (withOwn && word.index >= 0) this.weights.add(word.index, value, scores, offset);
    for (const feature of word.grams) this.weights.add(feature, value, scores, offset);
  }
}

/** Finds the best outputs, among those with the highest intercepts or a weight in the text. */
class ShortlistScorer {
  constructor(model, weights) {
    const length = model.intercepts.length;
    this.weights = weights;
    this.intercepts = interceptsOf(model);
    this.favourites = this.intercepts.map((own) => bestOf(own, length, model.shortlist));
    this.scores = new Float64Array(model.shortlist);
    this.outputs = new Int32Array(model.shortlist);
    this.totals = new Float64Array(length);
    this.isCandidate = new Uint8Array(length);
    this.candidates = new Int32Array(length);
    this.isFull = false;
  }

  forget() {}

  score(row) {
    const { scores, outputs, totals, isCandidate, candidates, weights } = this;
    const intercepts = this.intercepts[+row.blank];
    let count = 0;
    for (const output of this.favourites[+row.blank]) {
      isCandidate[(candidates[count++] = output)] = 1;
    }
    row.addGrams();
    for (let entry = 0; entry < row.size; entry++) {
      const feature = row.features[entry];
      const value = row.values[entry];
      for (let k = weights.indptr[feature], stop = weights.indptr[feature + 1]; k < stop; k++) {
        const output = weights.outputs[k];
        if (!isCandidate[output]) isCandidate[(candidates[count++] = output)] = 1;
        totals[output] += value * weights.values[k];
      }
    }
    scores.fill(-Infinity);
    for (let k = 0; k < count; k++) {
      const output = candidates[k];
      const score = intercepts[output] + totals[output];
      totals[output] = isCandidate[output] = 0;
      let at = scores.length - 1;
      if (score <= scores[at]) continue;
      for (; at > 0 && score > scores[at - 1]; at--) {
        scores[at] = scores[at - 1];
        outputs[at] = outputs[at - 1];
      }
      scores[at] = score;
      outputs[at] = output;
    }
  }
}

/** The intercepts for ordinary texts, and those for texts with no known word. */
function interceptsOf(model) {
  const both = [model.intercepts, model.blankIntercepts ?? model.intercepts];
  return both.map((own) => Float64Array.from(own));
}

/** The indices of the `count` highest of the first `size` values: best first, then earliest. */
function bestOf(values, size, count) {
  const best = [];
  for (let index = 0; index < size; index++) {
    if (best.length === count && values[index] <= values[best[count - 1]]) continue;
    let at = Math.min(best.length, count - 1);
    for (; at > 0 && values[index] > values[best[at - 1]]; at--) best[at] = best[at - 1];
    best[at] = index;
  }
  return best;
}

// ---- Probabilities

const NEARLY_NORMAL = 1e8; // With more degrees of freedom, Student's t would only lose digits.
const PRECISION = 1e-15;

/** The log of the Fernandez-Steel skew Student-t cdf. A `df` of null is infinite. */
function logCdf(x, df, skew) {
  const distance = x < 0 ? -x * skew : x / skew;
  const side = (x < 0 ? 2 : 2 * skew * skew) / (1 + skew * skew);
  const isNormal = df === null || df > NEARLY_NORMAL;
  const tail = Math.log(side) + (isNormal ? logNormalTail(distance) : logStudentTail(distance, df));
  return x < 0 ? tail : Math.log1p(-Math.exp(tail));
}

/** The log of a normal tail: by its power series near 0, and Laplace's continued fraction beyond. */
function logNormalTail(x) {
  const logDensity = -(x * x + Math.log(2 * Math.PI)) / 2;
  if (x < 3) {
    let sum = x;
    for (let k = 3, term = x; term > PRECISION; k += 2) sum += term *= (x * x) / k;
    return Math.log(0.5 - Math.exp(logDensity) * sum);
  }
  let fraction = x;
  for (let k = Math.ceil(8 + 300 / (x * x)); k > 0; k--) fraction = x + k / fraction;
  return logDensity - Math.log(fraction);
}

/** Half the regularised incomplete beta function of df / (df + x * x), at df / 2 and 1 / 2. */
function logStudentTail(x, df) {
  const a = df / 2;
  const ratio = (x * x) / df;
  const logBeta = Math.log(Math.PI) / 2 - logGammaRatio(a);
  const logFront = -(a + 0.5) * Math.log1p(ratio) + Math.log(ratio) / 2 - logBeta;
  // The fraction converges quickly on one side of the distribution's middle.
  if (ratio * (a + 1) > 1.5) return logFront - Math.log(df * betaFraction(1 / (1 + ratio), a, 0.5));
  return Math.log(0.5 - Math.exp(logFront) / betaFraction(ratio / (1 + ratio), 0.5, a));
}

/** The log of gamma(a + 1/2) / gamma(a), by its asymptotic series. */
function logGammaRatio(a) {
  let product = 1;
  for (; a < 30; a++) product *= a / (a + 0.5);
  return Math.log(product * Math.sqrt(a)) - 1 / (8 * a) + 1 / (192 * a ** 3) - 1 / (640 * a ** 5);
}

/** The incomplete beta function's fraction 1 + d1 / (1 + d2 / ...), by Lentz's method. */
function betaFraction(x, a, b) {
  let [value, upper, lower] = [1, 1, 0];
  for (let k = 1, change = 0; Math.abs(change - 1) > PRECISION && k < 10000; k++) {
    const m = k >> 1;
    const d = (x * (k & 1 ? -(a + m) * (a + b + m) : m * (b - m))) / ((a + k - 1) * (a + k));
    upper = 1 + d / upper;
    lower = 1 / (1 + d * lower);
    value *= change = upper * lower;
  }
  return value;
}

/** The labels of one text that have a probability. It is filled again for each text. */
class Candidates {
  constructor(model) {
    const length = model.binary ? 2 : model.shortlist || model.intercepts.length + (model.scale ? 1 : 0);
    this.model = model;
    this.size = length;
    this.labels = Int32Array.from({ length }, (_, label) => label);
    this.probabilities = new Float64Array(length);
    this.penalties = Float64Array.from({ length }, (_, k) => model.rankPenalty * Math.log(k + 1));
  }

  fill({ scores, outputs }) {
    const { model, probabilities } = this;
    if (model.scale) return this.byLevels(scores);
    if (!model.calibrated) this.byLinks(scores);
    else if (model.multilabel) this.byLogistic(scores);
    else if (!model.binary) probabilities.set(scores);
    else {
      probabilities[0] = 0;
      probabilities[1] = scores[0];
    }
    if (!model.multilabel) this.softmax();
    if (model.shortlist) this.labels.set(outputs);
    this.size = probabilities.length;
    if (model.merged) this.merge();
  }

  /** Take a label off the list. Unless the list is a shortlist, that label is its last. */
  drop(label) {
    const at = this.labels.subarray(0, this.size).indexOf(label);
    if (at < 0) return;
    if (this.model.shortlist) this.labels.copyWithin(at, at + 1);
    this.probabilities.copyWithin(at, at + 1);
    this.size--;
  }

  /** Each score is for being above a level. Sorted, their chances differ by the levels' own. */
  byLevels(scores) {
    const above = [1, ...Array.from(scores, sigmoid).sort((a, b) => b - a), 0];
    for (let k = 0; k < this.size; k++) this.probabilities[k] = above[k] - above[k + 1];
  }

  /** The level at which the probabilities add up to a share, and how far into it that is. */
  reach(share) {
    const { probabilities, size } = this;
    let [level, total] = [0, probabilities[0]];
    while (level < size - 1 && total < share) total += probabilities[++level];
    return [level, 1 - (total - share) / probabilities[level]];
  }

  /** The mean on the scale and, for scores, the interval. */
  numbers() {
    const { values, quantiles, tail } = this.model.scale;
    const value = values.reduce((sum, own, k) => sum + own * this.probabilities[k], 0);
    if (!quantiles) return { value };
    const [low, high] = [tail, 1 - tail].map((share) => {
      const [level, part] = this.reach(share);
      const own = quantiles[level];
      return own[Math.min(Math.max(Math.floor(part * own.length), 0), own.length - 1)];
    });
    return { value, interval: [Math.min(low, value), Math.max(high, value)] };
  }

  byLogistic(scores) {
    for (let k = 0; k < scores.length; k++) {
      const odds = Math.exp(Math.min(scores[k] - this.penalties[k], 700));
      this.probabilities[k] = odds / (odds + 1);
    }
  }

  /** Probabilities for a multi-label model, and otherwise their logs. */
  byLinks(scores) {
    const { links, binary, multilabel } = this.model;
    if (binary) this.probabilities[0] = logCdf(-scores[0], links[0].df, 1 / links[0].skew);
    for (let k = 0; k < scores.length; k++) {
      const { df, skew } = links[links.length > 1 ? k : 0];
      const log = logCdf(scores[k], df, skew);
      this.probabilities[binary ? 1 : k] = multilabel ? Math.exp(log) : log;
    }
  }

  softmax() {
    const values = this.probabilities;
    const most = values[highest(values, values.length)];
    let sum = 0;
    for (let k = 0; k < values.length; k++) sum += values[k] = Math.exp(values[k] - most);
    const scale = (1 - this.model.labelSmoothing) / sum;
    const even = this.model.labelSmoothing / values.length;
    for (let k = 0; k < values.length; k++) values[k] = values[k] * scale + even;
  }

  /** Join merged labels: add their probabilities if they exclude each other, or take the highest. */
  merge() {
    const { merged, multilabel, shortlist, labels } = this.model;
    const joined = new Map(shortlist ? [] : labels.map((_, label) => [label, 0]));
    this.probabilities.forEach((own, k) => {
      const label = merged[shortlist ? this.labels[k] : k];
      const others = joined.get(label) ?? 0;
      joined.set(label, multilabel ? Math.max(others, own) : others + own);
    });
    this.size = joined.size;
    this.labels.set([...joined.keys()]);
    this.probabilities.set([...joined.values()]);
  }

  /**
   * The index of the likeliest label or, given thresholds, of the highest ratio to its threshold.
   * In that case the label `except` is passed over.
   */
  best(thresholds, except = null) {
    const { labels, probabilities, size } = this;
    if (!thresholds) return highest(probabilities, size);
    let best = 0;
    for (let k = 0, most = -1; k < size; k++) {
      const ratio = probabilities[k] / thresholds[labels[k]];
      if (ratio > most && labels[k] !== except) {
        best = k;
        most = ratio;
      }
    }
    return best;
  }
}

function sigmoid(logit) {
  return (1 + Math.tanh(logit / 2)) / 2;
}

function highest(values, size) {
  let best = 0;
  for (let k = 1; k < size; k++) if (values[k] > values[best]) best = k;
  return best;
}

// ---- The rule

const NO_RULE = {
  find: null,
  threshold: null,
  minConfidence: null,
  abstain: null,
  parentConfidence: null,
  guaranteed: false,
  parents: null,
  ancestors: null,
};

/** The saved rule, with one call's options. */
class Rule {
  constructor(model, thresholds, options) {
    const refused = ["find", "threshold", "min_confidence", "abstain", ...(model.scale?.quantiles ? ["top"] : [])];
    const asked = model.scale && refused.find((name) => options[name] != null);
    if (asked) throw new TypeError(`A model on a scale does not support ${asked}. Leave it out.`);
    const saved = options.saved_rule === false ? NO_RULE : model.rule;
    const replaced = options.threshold != null || options.min_confidence != null;
    const abstain = options.abstain ?? saved.abstain;
    this.model = model;
    this.saved = saved;
    this.thresholds = thresholds;
    this.threshold = replaced ? (options.threshold ?? null) : saved.threshold;
    this.minConfidence = replaced ? (options.min_confidence ?? null) : saved.minConfidence;
    this.find = options.find == null ? saved.find : labelNamed(model, options.find);
    if (this.find !== null) this.aimThreshold(options);
    this.turnsAway = Boolean(abstain) || (saved.guaranteed && !replaced && this.find === null);
    if (abstain !== null && !model.usualScores) {
      throw new TypeError(
        "This model cannot abstain, since it holds no scores of held-out texts. " +
          "Train it again with the auto preset, on 20 or more different texts.",
      );
    }
    this.leastScore = abstain ? quantile(model.usualScores, abstain) : -Infinity;
  }

  /** Make the threshold that of the sought label alone. The others keep their tuned ones. */
  aimThreshold(options) {
    const { find, saved, model } = this;
    this.findFrom = options.threshold ?? (find === saved.find ? saved.threshold : null);
    this.threshold = null;
    if (this.findFrom === null) throw new TypeError("find needs a threshold.");
    if (this.findFrom === 0 && model.shortlist) {
      throw new TypeError("With so many labels, find needs a threshold above 0.");
    }
  }

  /** The index in the candidates of the sought label if it reaches its threshold, or else -1. */
  found({ labels, probabilities, size }) {
    if (this.find === null) return -1;
    const at = labels.subarray(0, size).indexOf(this.find);
    return at >= 0 && probabilities[at] >= this.findFrom ? at : -1;
  }

  /** The indices of the labels that are likely enough, likeliest first, but for the sought one. */
  choose(candidates, isFound) {
    const { labels, probabilities } = candidates;
    const { threshold, thresholds, minConfidence, find } = this;
    if (this.model.scale) return [candidates.reach(0.5)[0]];
    if (!this.model.multilabel) {
      const best = candidates.best(threshold === null ? thresholds : null, find);
      if (isFound || labels[best] === find) return [];
      return probabilities[best] >= Math.max(threshold ?? 0, minConfidence ?? 0) ? [best] : [];
    }
    const chosen = [];
    for (let k = 0; k < candidates.size; k++) {
      if (labels[k] === find) continue;
      if (probabilities[k] >= (threshold ?? thresholds[labels[k]])) chosen.push(k);
    }
    if (!chosen.length && !isFound && this.model.neverEmpty && threshold === null) {
      const nearest = candidates.best(thresholds, find);
      if (labels[nearest] !== find) chosen.push(nearest);
    }
    if (chosen.length > 1) chosen.sort((a, b) => probabilities[b] - probabilities[a]);
    const kept = this.model.rivals ? this.withoutRivals(chosen, labels, isFound) : chosen;
    return kept.length && probabilities[kept[0]] < (minConfidence ?? 0) ? [] : kept;
  }

  /** Of the chosen labels that came from one column, keep the first, or else the sought one. */
  withoutRivals(chosen, labels, isFound) {
    const { rivals } = this.model;
    const taken = new Set(isFound ? [rivals[this.find]] : []);
    return chosen.filter((k) => {
      const column = rivals[labels[k]];
      return column === 0 || (!taken.has(column) && taken.add(column));
    });
  }

  /** Whether the likeliest label chosen was given only because the text must have one. */
  isForced({ labels, probabilities }, [first]) {
    const tuned = this.model.multilabel && this.threshold === null;
    return tuned && probabilities[first] < this.thresholds[labels[first]];
  }

  /** Why a text gets no label, or null if it gets those chosen. */
  reason(chosen, scores, blank) {
    if (blank && (this.turnsAway || !chosen.length)) return "no known word";
    if (this.leastScore > -Infinity) {
      const best = this.model.binary ? Math.abs(scores[0]) : scores[highest(scores, scores.length)];
      if (best < this.leastScore) return "unfamiliar";
    }
    if (chosen.length) return null;
    return this.threshold === null && this.minConfidence === null ? "no label is likely" : "unsure";
  }

  /** The nearest ancestor of the likeliest label that is itself likely enough, if there is one. */
  parent(candidates) {
    const { parents, ancestors, parentConfidence } = this.saved;
    if (parents === null || parentConfidence === null) return undefined;
    const nearest = ancestors[candidates.labels[candidates.best(null)]].find((ancestor) => {
      let total = 0;
      for (let k = 0; k < candidates.size; k++) {
        if (ancestors[candidates.labels[k]].includes(ancestor)) total += candidates.probabilities[k];
      }
      return total >= parentConfidence;
    });
    return nearest === undefined ? undefined : parents[nearest];
  }
}

function labelNamed({ labels, none }, name) {
  const label = labels.indexOf(name);
  if (label < 0 || label === none) throw new TypeError(`The model has no label '${name}'.`);
  return label;
}

/** A quantile of n sorted values, where the kth from 1 stands at the share k / (n + 1). */
function quantile(sorted, share) {
  const at = Math.min(Math.max(share * (sorted.length + 1) - 1, 0), sorted.length - 1);
  const below = sorted[Math.floor(at)];
  return below + (at % 1) * (sorted[Math.ceil(at)] - below);
}

// ---- Explanations

const WORDS_SHOWN = 5;

/** Shares out each feature's part of a score among the words that make it up. */
class Explainer {
  constructor({ model, weights, row }, tokens, written) {
    row.fill(tokens);
    row.addGrams();
    Object.assign(this, { model, weights, row });
    this.written = written.map((word) => word.toLowerCase());
    this.positions = new Map();
    for (let at = 0; at <= tokens.length && tokens.length; at++) {
      for (let gap = row.tokenPairs.reach; gap > 0; gap--) {
        this.note(row.tokenPairs.find(tokens, at, gap), at - gap, at);
      }
      if (at === tokens.length) break;
      for (const feature of [tokens[at].index, ...tokens[at].grams]) this.note(feature, at);
    }
  }

  note(feature, ...positions) {
    if (feature <= 0) return;
    if (!this.positions.has(feature)) this.positions.set(feature, []);
    const inside = positions.filter((at) => within(at, 0, this.written.length));
    this.positions.get(feature).push(...inside);
  }

  /** The words that speak most for a label, with what each adds to its score. */
  words(label) {
    return this.strongest(this.partsOf(label), 1);
  }

  /** The words that push the mean on a scale most, by the chords of the outputs' sigmoids. */
  wordsEachWay(scores) {
    const { model, weights, row } = this;
    const starts = (row.blank && model.blankIntercepts) || model.intercepts;
    const ranked = bestOf(scores, scores.length, scores.length);
    const slopes = ranked.map((output, rank) => {
      const start = starts[output];
      const end = Math.abs(scores[output] - start) < 1e-6 ? start + 1e-6 : scores[output];
      const step = model.scale.values[rank + 1] - model.scale.values[rank];
      return (step * (sigmoid(end) - sigmoid(start))) / (end - start);
    });
    const parts = Array.from(row.features.subarray(0, row.size), (feature, k) => ({
      feature,
      value: row.values[k] * ranked.reduce((sum, output, rank) => sum + slopes[rank] * weights.of(feature, output), 0),
    })).filter((part) => part.value);
    return { up: this.strongest(parts, 1), down: this.strongest(parts, -1) };
  }

  strongest(parts, sign) {
    const totals = new Map();
    parts.sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
    for (const { feature, value } of parts) {
      const positions = this.positions.get(feature);
      for (const word of positions.map((at) => this.written[at])) {
        totals.set(word, (totals.get(word) ?? 0) + value / positions.length);
      }
    }
    const ranked = [...totals].filter(([, value]) => sign * value > 0).sort((a, b) => sign * (b[1] - a[1]));
    const shown = ranked.slice(0, WORDS_SHOWN);
    return Object.fromEntries(shown.map(([word, value]) => [word, Number(value.toFixed(4))]));
  }

  /** Of labels that were merged, the one that the text fits best is explained. */
  partsOf(label) {
    const { model, weights, row } = this;
    const intercepts = (row.blank && model.blankIntercepts) || model.intercepts;
    const trained = model.merged?.flatMap((into, own) => (into === label ? [own] : [])) ?? [label];
    const each = trained.map((own) => {
      const [output, sign] = model.binary ? [0, 2 * own - 1] : [own, 1];
      const parts = Array.from(row.features.subarray(0, row.size), (feature, k) => ({
        feature,
        value: sign * row.values[k] * weights.of(feature, output),
      }));
      const score = parts.reduce((sum, part) => sum + part.value, sign * intercepts[output]);
      return { score, parts: parts.filter((part) => part.value) };
    });
    return each.reduce((best, other) => (other.score > best.score ? other : best)).parts;
  }
}

// ---- Answers

const BEST_OF_MANY = 10; // Scores that a model with a shortlist gives, unless told otherwise.
const ORDINARY = { enumerable: true, writable: true, configurable: true };

/** Assigning to the key __proto__ would not make a property. */
function put(object, key, value) {
  if (key === "__proto__") Object.defineProperty(object, key, ORDINARY);
  object[key] = value;
}

function rounded(probability) {
  return Math.floor(probability * 1e8 + 0.5) / 1e8;
}

class Classifier {
  constructor(data, unicode = new Unicode(data.unicode)) {
    const model = { ...data, multilabel: data.task === "multi-label", binary: data.task === "binary" };
    this.model = model;
    this.lexicon = new Lexicon(model);
    this.tokeniser = new Tokeniser(unicode, this.lexicon);
    this.row = new Row(model, this.lexicon);
    this.weights = new Weights(model);
    const Scorer = model.shortlist ? ShortlistScorer : FullScorer;
    this.scorer = new Scorer(model, this.weights, this.lexicon);
    this.candidates = new Candidates(model);
    this.thresholds = Float64Array.from(model.thresholds);
    // Copying this is quicker than adding keys. With numbers for values, it would be slower.
    const names = model.shortlist ? [] : model.labels.filter((_, k) => k !== model.none);
    this.allScores = Object.fromEntries(names.map((name) => [name, null]));
  }

  predict(texts, options) {
    const rule = new Rule(this.model, this.thresholds, options);
    const top = options.top ?? (this.model.shortlist ? BEST_OF_MANY : 0);
    return texts.map((text) => this.answer(text, rule, top, options.explain));
  }

  answer(text, rule, top, explain) {
    const { lexicon, row, scorer, candidates } = this;
    const names = this.model.labels;
    if (lexicon.remembered > MOST_WORDS || scorer.isFull) {
      lexicon.forget();
      scorer.forget();
    }
    const written = explain ? [] : null;
    const tokens = this.tokeniser.cut(text, written);
    row.fill(tokens);
    scorer.score(row);
    candidates.fill(scorer);
    const found = rule.found(candidates);
    let likely = rule.choose(candidates, found >= 0);
    let reason = rule.reason(likely, scorer.scores, row.blank);
    if (found >= 0) {
      // Nothing turns a text away from the label that is sought.
      const { probabilities } = candidates;
      likely = [found, ...(reason ? [] : likely)];
      likely.sort((a, b) => probabilities[b] - probabilities[a] || a - b);
      reason = null;
    }
    const { none } = this.model;
    if (!reason && candidates.labels[likely[0]] === none) {
      reason = row.blank ? "no known word" : "none of these";
    }
    const parent = reason === "unsure" && rule.parent(candidates);
    // "None of these" is an answer but not a label, so it leaves the list once it has been weighed.
    const labels = reason ? [] : likely.map((place) => candidates.labels[place]);
    if (none >= 0) candidates.drop(none);
    const { scale } = this.model;
    const answer = scale?.quantiles ? {} : {
      labels: labels.map((label) => names[label]),
      scores: top ? this.bestScores(top) : this.everyScore(),
    };
    if (scale) Object.assign(answer, candidates.numbers());
    if (explain && scale) {
      answer.explanation = new Explainer(this, tokens, written).wordsEachWay(scorer.scores);
    } else if (explain) {
      const explainer = new Explainer(this, tokens, written);
      const shown = reason ? [candidates.labels[candidates.best(null)]] : labels;
      answer.explanation = Object.fromEntries(shown.map((k) => [names[k], explainer.words(k)]));
    }
    if (reason) answer.reason = reason;
    else if (row.blank) answer.warning = "no known word";
    else if (found < 0 && rule.isForced(candidates, likely)) answer.warning = "no label is likely";
    if (parent) answer.parent = parent;
    return answer;
  }

  everyScore() {
    const names = this.model.labels;
    const scores = { ...this.allScores };
    const { probabilities, size } = this.candidates;
    for (let k = 0; k < size; k++) scores[names[k]] = rounded(probabilities[k]);
    return scores;
  }

  bestScores(top) {
    const { labels, probabilities, size } = this.candidates;
    const scores = {};
    for (const index of bestOf(probabilities, size, top)) {
      put(scores, this.model.labels[labels[index]], rounded(probabilities[index]));
    }
    return scores;
  }
}

/** Several targets, each of which has an ordinary model. */
class Targets {
  constructor({ targets, unicode }) {
    const tables = new Unicode(unicode);
    this.targets = targets.map(({ name, model }) => [name, new Classifier(model, tables)]);
  }

  predict(texts, options) {
    if (options.find != null) throw new TypeError("find needs a model of one target.");
    const answers = this.targets.map(([name, own]) => [name, own.predict(texts, options)]);
    return texts.map((_, row) => ({
      targets: Object.fromEntries(answers.map(([name, own]) => [name, own[row]])),
    }));
  }
}
