// Looking up one animal.

import { element, facts, fixed, onSubmit, valuesOf, warnings, withLimits } from "./parts.js";
import { ask } from "./service.js";

const form = document.querySelector("#animal form");

form.breed.addEventListener("input", async () => {
  const { species, breed } = valuesOf(form);
  const { items } = await ask("breeds", { query: { species, q: breed, limit: 12 } });
  if (breed !== form.breed.value) return;
  document.getElementById("breeds").replaceChildren(...items.map(({ name }) => new Option(name)));
});

onSubmit(form, async (query) => {
  const answer = await ask("expectancy", { query });
  const card = document.createElement("pet-lifespan");
  for (const [name, value] of Object.entries(query)) {
    if (value) card.setAttribute(name.replace("_", "-"), value);
  }
  const { value, low, high } = answer.expectancy;
  const figures = facts({
    "Life expectancy": `${withLimits(value, low, high)} years, with 95% limits`,
    "Median years ahead": fixed(answer.remaining_years.p50, 1),
    "Expected age at death": fixed(answer.expected_age_at_death, 1),
    Table: `${answer.table.name} (${answer.table.basis})`,
    "Years gained or lost": answer.evidence
      .map(({ factor, years }) => `${factor} ${years < 0 ? "" : "+"}${fixed(years, 1)}`)
      .join(", "),
    "Other tables": answer.alternatives.map(({ name }) => name).join("; "),
  });
  const ignored = answer.ignored.map(({ field, value, reason }) => ({
    message: `Not used: ${field} "${value}". ${reason}`,
  }));
  const script = `<script src="${new URL("widget.js", location.href)}"></script>`;
  const side = element(
    "div",
    {},
    figures,
    warnings([...ignored, ...answer.warnings.filter(({ code }) => code === "wide_interval")]),
    element("h3", {}, "Put this card on your site"),
    element("code", {}, `${script}\n${card.outerHTML}`),
  );
  return [element("div", { className: "pair" }, card, side)];
});
