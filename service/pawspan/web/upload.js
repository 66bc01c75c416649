// Uploading a file, showing how it was read, and building its tables.

import {
  button,
  download,
  element,
  facts,
  fixed,
  onSubmit,
  paragraph,
  problem,
  table,
  warnings,
} from "./parts.js";
import { ask, resultOf } from "./service.js";
import { downloads, listTables, showTable } from "./tables.js";

const buildForm = document.getElementById("build-form");
let dataset;

function follow(job, label, show) {
  const bar = element("progress", { max: 1, ariaLabel: label });
  const cancel = button("Cancel", () =>
    ask(`jobs/${job.id}/cancel`, { method: "POST" }).catch((error) => bar.after(problem(error))),
  );
  show(paragraph(`${label}…`), bar, cancel);
  return resultOf(job, ({ status, progress }) => {
    if (status === "running") bar.value = progress;
  });
}

const listed = (pairs) =>
  Object.entries(pairs)
    .map(([name, value]) => `${name}: ${value ?? "unknown"}`)
    .join(", ");

function howItWasRead({ id, name, kind, rows, rejected, columns, reading, warnings: caveats, unused_columns }) {
  const headers = Object.keys(reading.sample[0]);
  const cell = (value) => (typeof value === "number" && value % 1 ? fixed(value, 3) : `${value ?? ""}`);
  return [
    element("h3", {}, `How ${name} was read`),
    facts({
      Kind: kind,
      Rows: `${rows.toLocaleString("en")} kept, ${rejected.toLocaleString("en")} rejected`,
      Columns: listed(columns),
      "Not used": unused_columns.join(", "),
      Format: [reading.format, reading.compression, reading.encoding].filter(Boolean).join(", "),
      Separator: reading.separator && JSON.stringify(reading.separator),
      Sheet: reading.sheet,
      "Header line": reading.header_line,
      Units: listed(reading.units),
      "Decimal mark": listed(reading.decimal),
      "Date order": reading.date_order,
    }),
    warnings(caveats),
    table("The first rows, as understood", headers, reading.sample.map((row) => headers.map((each) => cell(row[each])))),
    rejected > 0 && download("Download rejected rows", `datasets/${id}/rejects`, "csv"),
  ];
}

onSubmit(document.getElementById("file-form"), async (options, show) => {
  const [file] = document.getElementById("file").files;
  buildForm.hidden = true;
  buildForm.nextElementSibling.replaceChildren();
  show(paragraph("Sending the file…"), element("progress", { ariaLabel: "Sending" }));
  const job = await ask("datasets", { query: { ...options, name: file.name.slice(0, 200) }, body: file });
  const { dataset_id } = await follow(job, "Reading the file", show);
  dataset = await ask(`datasets/${dataset_id}`);
  const derived = dataset.kind !== "visits" ? [] : ["survey_year", ...(dataset.columns.breed ? ["size", "heritage"] : [])];
  const choices = [...new Set([...dataset.headers, ...derived])].map((name) => new Option(name, name));
  buildForm.group_by.replaceChildren(new Option("Nothing: one table", ""), ...choices);
  buildForm.hidden = false;
  return howItWasRead(dataset);
});

onSubmit(buildForm, async ({ group_by }, show) => {
  const job = await ask("tables", { json: { dataset_id: dataset.id, group_by: group_by ? [group_by] : [] } });
  const { tables, skipped } = await follow(job, "Building", show);
  await listTables();
  return [
    ...tables.map(({ id, stratum }) =>
      element("div", {}, element("h3", {}, listed(stratum) || dataset.name), button("Show", () => showTable(id)), ...downloads(id)),
    ),
    warnings(skipped.map(({ stratum, reason }) => ({ message: `No table for ${listed(stratum)}. ${reason}` }))),
  ];
});
