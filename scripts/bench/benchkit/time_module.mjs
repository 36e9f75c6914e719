// Usage: node time_module.mjs MODULE JOB. Prints the times of an exported model as JSON.
// The module remembers words, so it warms up on other texts, and the test texts are timed once.

import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const { warm, texts, options, answers } = JSON.parse(readFileSync(process.argv[3], "utf8"));
const start = performance.now();
const { predict } = await import(pathToFileURL(process.argv[2]));
predict(warm.slice(0, 1), options);
const loaded = performance.now();
predict(warm, options);
const warmed = performance.now();
const found = predict(texts, options);
const seconds = (performance.now() - warmed) / 1000;
console.log(JSON.stringify({ load: (loaded - start) / 1000, seconds, answers: answers && found }));
