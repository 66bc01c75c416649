// Taking a file by drop or by choice, and answering the server's questions about it.

import { field, form, outcome, submit, valuesOf } from "./forms.js";
import { action, box, button, element, folded, paragraph, problem } from "./parts.js";

// What a refusal may ask for in words, where it has no choices or none fits.
const TYPED = {
  species: "Species",
  died_values: "Outcomes that are deaths, with commas between",
  study_start: "First day of the study",
  study_end: "Last day on which a death would be known",
  columns: "Columns, as JSON",
  units: "Units, as JSON",
  ignore_columns: "Columns to ignore",
  date_order: "Order of dates: dmy or mdy",
  age_unit: "Unit of ages",
  encoding: "Encoding",
  sheet: "Sheet",
};

export const bar = (label) => element("progress", { max: 1, ariaLabel: label });

export function question(error, retry, typed = []) {
  const choices = (error.choices ?? []).map(({ label, parameters }) => button(label, () => retry(parameters)));
  const fields = typed.map((name) => field(TYPED[name], name, "", { wide: true, type: /^study/.test(name) ? "date" : "text" }));
  const filled = (values) => retry(Object.fromEntries(Object.entries(values).filter(([, value]) => value)));
  const other = fields.length > 0 && form(filled, box("fields", fields, submit("Try again")));
  requestAnimationFrame(() => choices[0]?.focus());
  if (!choices.length) return problem(error, other);
  const otherwise = other && folded("Another answer", other);
  return problem(error, box("actions", choices), otherwise);
}

// `send(file, query, show)` gives what to show. `sample` is [label, a function that gives a file].
export function fileTaker({ label, controls, sample, send }) {
  const { nodes, run } = outcome();
  const input = element("input", { type: "file", onchange: () => take(input.files[0]) });
  const zone = element("form", { className: "drop", onsubmit: (event) => event.preventDefault() });

  function attempt(file, query) {
    const explain = (error) => {
      const named = Object.keys(TYPED).filter((name) => new RegExp(`\`${name}[\`=]`).test(error.message));
      return question(error, (parameters) => attempt(file, { ...query, ...parameters }), named);
    };
    run((show) => send(file, query, show), explain);
  }

  function take(file) {
    if (file && zone.reportValidity()) attempt(file, valuesOf(zone));
    input.value = ""; // so that the same file, once mended, can be chosen again
  }

  zone.append(
    box("fields", controls, element("label", { className: "wide" }, label, input)),
    box("actions", action(sample[0], async () => take(await sample[1]()))),
  );
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = ({ dataTransfer }) => (zone.classList.remove("over"), take(dataTransfer.files[0]));
  return [zone, ...nodes];
}

export function sending(file, show) {
  const sent = bar("Sent");
  show(paragraph(`Sending ${file.name}…`), sent);
  return { body: file, onSent: (share) => (sent.value = share) };
}
