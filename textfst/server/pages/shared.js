// What both pages share. Users' text enters the page only as text nodes, through `element`.

export const byId = (id) => document.getElementById(id);
export const counted = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) =>
  share < 0.005 ? "<1%" : share > 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

// An element of an SVG chart.
export function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// A name such as lost_or_stolen_card may wrap after each underscore.
export function labelName(name, className = "") {
  const parts = name.split(/(?<=_)/).flatMap((part) => [part, element("wbr")]);
  return element("bdi", { className }, ...parts);
}

export function markedText(pieces) {
  return pieces.map(([text, strength]) => {
    if (!strength) return text;
    const mark = element("mark", { className: strength > 0 ? "for" : "against" }, text);
    mark.style.setProperty("--strength", 0.2 + 0.6 * Math.abs(strength));
    return mark;
  });
}

export function strongestWords(pieces, count = 3) {
  const ranked = pieces.filter(([, strength]) => strength > 0).sort((a, b) => b[1] - a[1]);
  const words = ranked.map(([text]) => text.toLowerCase()).filter((w) => /[\p{L}\p{N}]/u.test(w));
  return [...new Set(words)].slice(0, count).join(", ");
}

// One label as a row: its name, room for its words, and its probability as a bar.
export function labelRow({ label, probability }, ...before) {
  const row = element(
    "button",
    { type: "button", className: "choice" },
    ...before,
    element("span", { className: "name" }, labelName(label), element("small", { dir: "auto" })),
  );
  if (probability !== undefined) {
    const bar = element("span", { className: "bar" }, element("i"));
    bar.firstChild.style.width = `${100 * probability}%`;
    row.append(bar, element("span", { className: "share" }, percent(probability)));
  }
  return row;
}

export function showProblem(message) {
  byId("problem").textContent = message;
  byId("problem").hidden = !message;
}

let tokenPrompt = null;

function askForToken() {
  tokenPrompt ??= new Promise((resolve) => {
    const input = element("input", { type: "password", required: true, pattern: "[ -~]+" });
    const wrong = sessionStorage.getItem("token") ? "That token was not accepted. " : "";
    const form = element(
      "form",
      { method: "dialog" },
      element("h2", {}, "This server needs its token"),
      element("label", {}, `${wrong}Enter the value of TEXTFST_TOKEN.`, input),
      element("button", { className: "primary" }, "Continue"),
    );
    const dialog = element("dialog", {}, form);
    dialog.onclose = () => {
      if (input.validity.valid) sessionStorage.setItem("token", input.value);
      dialog.remove();
      tokenPrompt = null;
      resolve();
    };
    document.body.append(dialog);
    dialog.showModal();
  });
  return tokenPrompt;
}

// GET, or POST if there is a body. A refusal is thrown with the server's sentence and status.
export async function request(path, body) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, {
    method: body === undefined ? "GET" : "POST",
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body instanceof Blob ? body : JSON.stringify(body),
  }).catch(() => {
    throw new Error("The server does not answer. Check that it is running, and try again.");
  });
  if (response.status === 401) {
    await askForToken();
    return request(path, body);
  }
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  const message = detail ?? `The server failed with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

export const requestJson = async (path, body) => (await request(path, body)).json();

export const suffixOf = (response) => response.headers.get("Content-Disposition").match(/(\.\w+)"$/)[1];

// A plain link could not carry the token.
export async function download(response, name) {
  const link = element("a", { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
