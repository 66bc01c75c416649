// Browsing, comparing and downloading life tables.

import {
  download,
  element,
  fixed,
  onSubmit,
  paragraph,
  scrolling,
  table,
  warnings,
  withLimits,
} from "./parts.js";
import { ask, call, everyItem } from "./service.js";

const form = document.querySelector("#tables form");
const GROUPS = { own: "Yours", bundled: "Bundled", published: "Published by others" };

export async function listTables() {
  const tables = await everyItem("tables");
  for (const select of document.querySelectorAll("select.tables")) {
    const chosen = select.options.length ? select.value : "us-dogs";
    select.querySelectorAll("optgroup").forEach((group) => group.remove());
    for (const [origin, label] of Object.entries(GROUPS)) {
      const some = tables.filter((each) => each.origin === origin);
      const options = some.map(({ name, id }) => new Option(name, id));
      if (options.length) select.append(element("optgroup", { label }, ...options));
    }
    select.value = chosen;
    select.selectedIndex = Math.max(select.selectedIndex, 0);
  }
}

export function showTable(id) {
  form.elements.table.value = id;
  form.elements.with.value = "";
  form.requestSubmit();
  form.elements.table.focus();
}

export const downloads = (id) =>
  Object.entries({ csv: "CSV", xlsx: "Excel", xtbml: "XTbML" }).map(([format, label]) =>
    download(`Download ${label}`, `tables/${id}/download`, format),
  );

async function chart(id, other) {
  const picture = await (await call(`tables/${id}/chart.svg`, { query: { with: other } })).blob();
  const alt = "Life expectancy by age. The table below has the figures.";
  return scrolling("Chart", element("img", { src: URL.createObjectURL(picture), alt }));
}

async function oneTable(id) {
  const found = await ask(`tables/${id}`);
  const rows = found.rows.map((row) => [
    row.width == null ? `${row.age} and over` : `${row.age} to ${+(row.age + row.width).toFixed(6)}`,
    withLimits(row.ex, row.ex_low, row.ex_high),
    fixed(row.qx, 4),
    fixed(row.lx, 0),
    fixed(row.deaths, 0),
  ]);
  const limits = found.confidence ? ` (${found.confidence * 100}% limits)` : "";
  const headers = ["Age", `Life expectancy${limits}`, "Chance of dying", "Survivors", "Deaths"];
  return [
    element("h3", {}, found.name),
    warnings(found.warnings),
    await chart(id),
    table(`Method: ${found.method} (${found.basis})`, headers, rows),
    ...downloads(id),
    paragraph(found.source, "source"),
  ];
}

async function twoTables(id, other) {
  const found = await ask(`tables/${id}/comparison`, { query: { with: other } });
  const rows = found.rows.map(({ age, ex, with_ex, difference, significant, contribution }) => [
    age,
    fixed(ex),
    fixed(with_ex),
    withLimits(difference.value, difference.low, difference.high),
    significant == null ? "" : significant ? "yes" : "no",
    fixed(contribution),
  ]);
  const headers = ["Age", "First", "Second", "Difference (95% limits)", "Significant", "Years from this age"];
  return [
    element("h3", {}, `${found.table.name} against ${found.with_table.name}`),
    warnings(found.warnings),
    await chart(id, other),
    table("Life expectancy in years", headers, rows),
  ];
}

onSubmit(form, (given) => (given.with ? twoTables(given.table, given.with) : oneTable(given.table)));
