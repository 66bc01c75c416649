// What the page is built from. Children are nodes or text; no string is ever read as HTML.

import { call } from "./service.js";

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child != null && child !== false));
  return made;
}

export const paragraph = (text, className = "") => element("p", { className }, text);
export const fixed = (value, digits = 2) => (value == null ? "" : value.toFixed(digits));
export const valuesOf = (form) => Object.fromEntries(new FormData(form));
export const problem = (error) => element("p", { className: "error", role: "alert" }, error.message);

export const withLimits = (value, low, high) =>
  low == null ? fixed(value) : `${fixed(value)} (${fixed(low)} to ${fixed(high)})`;

export const warnings = (list) =>
  list.length > 0 &&
  element("ul", { className: "warnings" }, ...list.map(({ message }) => element("li", {}, message)));

export const facts = (pairs) =>
  element(
    "dl",
    {},
    ...Object.entries(pairs)
      .filter(([, value]) => value != null && value !== "")
      .flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]),
  );

export const scrolling = (label, content) =>
  element("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label }, content);

export function table(caption, headers, rows) {
  const head = element("tr", {}, ...headers.map((each) => element("th", { scope: "col" }, each)));
  const body = rows.map((row) => element("tr", {}, ...row.map((each) => element("td", {}, each))));
  const parts = [element("thead", {}, head), element("tbody", {}, ...body)];
  return scrolling(caption, element("table", {}, element("caption", {}, caption), ...parts));
}

export const button = (label, onclick) =>
  element("button", { type: "button", className: "plain", onclick }, label);

// Fetched and not linked, since a private file needs the key in a header.
export const download = (label, path, format) =>
  button(label, async ({ target }) => {
    try {
      const response = await call(path, { query: { format } });
      const name = /filename="(.+?)"/.exec(response.headers.get("Content-Disposition"))[1];
      element("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
    } catch (error) {
      target.after(problem(error));
    }
  });

// Shows what `answer` gives, or its error, in the `.result` after the form. The latest wins.
export function onSubmit(form, answer) {
  let latest = 0;
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const turn = ++latest;
    const show = (...nodes) => {
      if (turn === latest) form.nextElementSibling.replaceChildren(...nodes.filter(Boolean));
    };
    show(paragraph("Working…"));
    try {
      show(...(await answer(valuesOf(form), show)));
    } catch (error) {
      show(problem(error));
    }
  });
}
