// The editor of a patient's options. Each has conditions, and a condition of one's own has signs.
// The state is plain data, so that it fits in a link.

import { choice, field, number, numeric } from "./forms.js";
import { box, button, element, fill, fixed } from "./parts.js";

const MOST_OPTIONS = 5;
const newSign = () => ({ impediment: "lethargy" });

export function optionsEditor(options, diseases, weights) {
  const root = box("");
  const kinds = [["", "Your own profile"], ["Published, for a typical case", diseases.map(({ id, name }) => [id, name])]];
  const signs = weights
    .filter(({ id }) => id !== "death")
    .map(({ id, name, mean }) => [id, `${name} (${fixed(mean)})`])
    .sort(([, a], [, b]) => a.localeCompare(b));

  // Focus stays in the editor when it is drawn again: on the first control of `focused`.
  function redraw(focused) {
    const group = (item, className, legend, ...children) => {
      const made = element(legend ? "fieldset" : "div", { className }, legend && element("legend", {}, legend), children);
      if (item === focused) queueMicrotask(() => made.querySelector("input, select").focus());
      return made;
    };
    const bound = (item, make, label, name, ...rest) => {
      const made = make(label, "", item[name], ...rest);
      made.lastChild.addEventListener("input", ({ target }) => {
        item[name] = target.value;
        if (name === "disease") redraw(item);
      });
      return made;
    };
    const adding = (label, list, make) => button(label, () => redraw(list[list.push(make()) - 1]));
    const removing = (label, list, item, then) => button(label, () => (list.splice(list.indexOf(item), 1), redraw(then ?? list[0])));

    const signRow = (condition) => (sign) =>
      group(
        sign,
        "fields sign",
        null,
        bound(sign, choice, "Impediment, and its weight", "impediment", signs, true),
        bound(sign, number, "Chance, %", "chance", { max: 100, placeholder: "100" }),
        bound(sign, number, "Starts after, years", "onset", { placeholder: "0" }),
        bound(sign, number, "Lasts, years", "years", { placeholder: "For life" }),
        removing("Remove impediment", condition.signs, sign, condition),
      );
    const conditionSet = (option) => (condition, at) =>
      group(
        condition,
        "",
        `Condition ${at + 1}`,
        box(
          "fields",
          bound(condition, choice, "Condition", "disease", kinds, true),
          !condition.disease && [
            bound(condition, number, "Chance it kills, %", "fatality", { max: 100, placeholder: "0" }),
            bound(condition, number, "Years to death: least", "least"),
            bound(condition, number, "Years: likeliest", "likeliest"),
            bound(condition, number, "Years: most", "most"),
          ],
        ),
        !condition.disease && (condition.signs ??= []).map(signRow(condition)),
        box(
          "actions",
          !condition.disease && adding("Add an impediment", condition.signs, newSign),
          option.conditions.length > 1 && removing("Remove condition", option.conditions, condition),
        ),
      );
    const optionSet = (option, at) =>
      group(
        option,
        "",
        options.length > 1 ? `Option ${at + 1}${at ? "" : ", the baseline"}` : "The patient's course",
        options.length > 1 &&
          box("fields", bound(option, field, "Name", "name", { required: true, wide: true }), bound(option, number, "Cost", "cost", { placeholder: "Optional" })),
        option.conditions.map(conditionSet(option)),
        box(
          "actions",
          adding("Add a condition", option.conditions, () => ({ disease: diseases[0].id })),
          options.length > 1 && removing("Remove option", options, option),
        ),
      );
    const another = () => ({ ...structuredClone(options.at(-1)), name: unusedName(options) });
    fill(root, options.map(optionSet), options.length < MOST_OPTIONS && box("actions", adding("Add a treatment to compare", options, another)));
  }
  redraw();
  return root;
}

function unusedName(options) {
  for (let at = options.length + 1; ; at++) if (!options.some(({ name }) => name === `Option ${at}`)) return `Option ${at}`;
}

function survivalOf(condition) {
  const [min, mode, max] = [condition.least, condition.likeliest, condition.most].map((each) => numeric(each));
  const kills = numeric(condition.fatality) > 0;
  if (!kills && [min, mode, max].some((each) => each != null) && numeric(condition.fatality) == null) {
    throw new Error("A condition has years to death, and no chance that it kills. Give that chance.");
  }
  if (!kills) return undefined;
  if (mode == null || (min == null) !== (max == null)) {
    throw new Error("For a condition that can kill, give the likeliest years to death. Give both the least and the most, or neither.");
  }
  return min == null || (min === mode && mode === max) ? mode : { dist: "pert", min, mode, max };
}

function conditionOf(condition, at) {
  if (condition.disease) return { disease: condition.disease };
  const sequelae = (condition.signs ?? []).map(({ impediment, chance, onset, years }, place) => ({
    name: `impediment ${place + 1}`,
    probability: numeric(chance, 100),
    onset_years: numeric(onset),
    duration_years: numeric(years) ?? "until_death",
    impediments: [{ impediment }],
  }));
  const fatality = numeric(condition.fatality, 100) ?? 0;
  return { name: `Condition ${at + 1}`, profile: { fatality, survival_years: survivalOf(condition), sequelae } };
}

export const requestOf = ({ name, cost, conditions }) => ({ name, cost: numeric(cost), conditions: conditions.map(conditionOf) });
