// The WALY of a stored disease.

import { facts, onSubmit, paragraph, warnings, withLimits } from "./parts.js";
import { ask, everyItem } from "./service.js";

const form = document.querySelector("#waly form");

export async function listDiseases() {
  const chosen = form.disease.value;
  const diseases = await everyItem("diseases");
  form.disease.replaceChildren(...diseases.map(({ id, name }) => new Option(name, id, false, id === chosen)));
}

onSubmit(form, async ({ disease, table_id, age }) => {
  const json = { disease, table_id, age_at_diagnosis: age === "" ? null : Number(age) };
  const answer = await ask("waly", { json });
  const years = ({ mean, low, high }) => withLimits(mean, low, high);
  const drivers = answer.drivers.filter(({ share }) => share >= 0.01).slice(0, 3);
  return [
    facts({
      "WALYs (95% limits)": years(answer.waly),
      "Years of impaired welfare": years(answer.yliw),
      "Years of life lost": years(answer.yll),
      "The uncertainty comes from": drivers
        .map(({ input, share }) => `${input.replaceAll("_", " ")} (${Math.round(share * 100)}%)`)
        .join(", "),
    }),
    warnings(answer.warnings),
    paragraph(`${answer.disease.source}. Life table: ${answer.table.source}`, "source"),
  ];
});
