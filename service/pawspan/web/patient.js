// What a patient's conditions cost it, and which treatment costs it least.

import { animalFields, animalIn } from "./animal.js";
import { chart } from "./chart.js";
import { asking, submit } from "./forms.js";
import { optionsEditor, requestOf } from "./options.js";
import { box, element, facts, heading, limited, link, notUsed, paragraph, percent, source, table, warnings } from "./parts.js";
import { ask, everyItem } from "./service.js";

const fatal = (least, likeliest, most, ...signs) => [{ fatality: 100, least, likeliest, most, signs }];
const patientOf = (breed, age, ...options) => ({ species: "dog", breed, age, options: JSON.stringify(options) });
const ONE_DISEASE = patientOf("Beagle", "9", { name: "Option 1", conditions: [{ disease: "diabetes-mellitus" }] });
const TWO_TREATMENTS = patientOf(
  "Rottweiler",
  "8",
  { name: "Palliation (made-up figures)", cost: 600, conditions: fatal(0.1, 0.25, 0.5, { impediment: "limb-severe" }) },
  {
    name: "Surgery (made-up figures)",
    cost: 5000,
    conditions: fatal(0.25, 0.75, 2, { impediment: "amputation" }, { impediment: "cancer-primary-therapy", years: 0.2 }),
  },
);

// The charts stop once nearly all have died, or the options could not be told apart.
function timeLines(options) {
  const last = ({ years, alive }) => years[alive.findIndex((share) => share < 0.01)] ?? years.at(-1);
  const end = Math.max(...options.map(({ time_line }) => last(time_line)));
  const line = (name, from, column, style) => ({
    name,
    style,
    points: from.years.map((at, place) => [at, 100 * from[column][place]]).filter(([at]) => at <= end),
  });
  const drawn = (title, column, caption) =>
    chart({
      title,
      caption,
      across: "Years from now",
      unit: "%",
      upTo: 100,
      lines: [
        ...options.map(({ name, time_line }, at) => line(name, time_line, column, at)),
        line("Without these conditions", options[0].time_line, "without", 5),
      ],
    });
  return box(
    "pair",
    drawn("Still alive", "alive", "The chance of being alive at each time."),
    drawn("Alive and well", "well", "The same, with each moment counted by its welfare. The area below a line is its good years."),
  );
}

const closing = (found) => [
  warnings([...notUsed(found.ignored), ...found.warnings]),
  source(`${found.table.name}, ${found.table.source}`, `Weights: ${found.weights.source}`),
];

async function oneCourse(animal, { conditions }) {
  const found = await ask("waly", { json: { animal, conditions, time_line: true } });
  const parts = (found.conditions ?? []).map(({ name, yliw, yll, waly }) => [name, limited(yliw), limited(yll), limited(waly)]);
  return [
    heading(`This costs the patient ${limited(found.waly, 1)} WALYs`),
    timeLines([{ ...found, name: "With these conditions" }]),
    facts({
      "Years ahead without them": limited(found.expectancy_without),
      "Years ahead with them": limited(found.expectancy_with),
      "Good years ahead": limited(found.good_years),
    }),
    table("By condition, with 95% limits", ["Condition", "Years of impaired welfare", "Years of life lost", "WALYs"], parts),
    closing(found),
    (found.conditions ?? []).filter((each) => each.source).map((each) => source(`${each.name}: ${each.source}`)),
  ];
}

async function comparison(animal, options) {
  const found = await ask("waly/comparison", { json: { animal, options, time_line: true } });
  const measures = {
    "Years ahead": (each) => limited(each.expectancy_with),
    "Good years ahead": (each) => limited(each.good_years),
    "WALYs lost": (each) => limited(each.waly),
    "WALYs averted": (each, at) => (at ? limited(each.waly_averted) : "baseline"),
    "Chance of being best": (each) => percent(each.probability_best),
    "Weighted WALYs averted": (each, at) => (at ? limited(each.weighted_waly_averted) : "baseline"),
    "Chance of being best, weighted": (each) => percent(each.weighted_probability_best),
    "Cost per WALY averted": (each) => limited(each.cost_per_waly_averted, 0),
  };
  const rows = Object.entries(measures).map(([name, of]) => [name, ...found.options.map(of)]);
  const agreed = found.best === found.weighted_best;
  return [
    heading(agreed ? `Both measures favour: ${found.best}` : "The two measures disagree"),
    paragraph(
      (agreed ? "" : `Plain WALYs favour ${found.best}, and weighted ones favour ${found.weighted_best}. `) +
        "Plain WALYs take death as the worst welfare. Weighted ones allow that some suffering is worse. " +
        "A comparison can inform a decision about euthanasia, and cannot make one.",
    ),
    timeLines(found.options),
    table("With 95% limits", ["Measure", ...found.options.map(({ name }) => name)], rows.filter((row) => row.slice(1).some(Boolean))),
    closing(found),
  ];
}

async function answer(state) {
  const [animal, options] = [animalIn(state), JSON.parse(state.options).map(requestOf)];
  return options.length > 1 ? comparison(animal, options) : oneCourse(animal, options[0]);
}

function optionsIn(text) {
  try {
    const options = JSON.parse(text);
    if (options.length && options.every(({ conditions }) => conditions.length)) return options;
  } catch {}
  throw new Error("This link is damaged or cut short. Ask for it again, or start anew from Patient.");
}

export const patient = {
  title: "What does illness cost this patient?",
  async show(linked) {
    const given = linked.options ? linked : { ...TWO_TREATMENTS, ...linked };
    const options = optionsIn(given.options);
    const [diseases, { weights }] = await Promise.all([everyItem("diseases"), ask("weight-sets/teng2018-tto")]);
    const controls = [box("fields", animalFields(given)), optionsEditor(options, diseases, weights), box("actions", submit("Work it out"))];
    return [
      element(
        "p",
        {},
        "A WALY, or welfare-adjusted life year, is a year of life lost, or its equal in time lived with poor welfare. ",
        "Pick a published condition, or write your own from impediments, each weighted from 0 to 1. Examples: ",
        link("two treatments", "patient", TWO_TREATMENTS),
        ", ",
        link("a published disease", "patient", ONE_DISEASE),
        ".",
      ),
      asking("patient", controls, answer, (values) => ({ ...values, options: JSON.stringify(options) })),
    ];
  },
};
