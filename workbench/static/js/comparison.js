// Scenarios side by side.
import { card, faultList, h, table } from "./dom.js";
import { growthRate, number, percent, unit } from "./numbers.js";

export const nothingToCompare = (hasScenarios) =>
  hasScenarios
    ? card("Compare", h("p", "Pick a scenario above."))
    : card(
        "This model has no scenarios yet",
        h("p", "Move a slider and press “Keep as a scenario”, or write one, with its changes indented:"),
        h("pre", 'scenario sprayed "Herbicide every year":\n    kill = 0.9'),
      );

// "-100%" would read as extinction, so what is left is then given as a multiple of the baseline.
function changeText({ value, change, relative_change: relative }) {
  if (value && Math.abs(1 + relative) <= 0.0005) return `×${number(value / (value - change), 2)}`;
  return `${relative > 0 ? "+" : ""}${percent(relative)}`;
}

function cell(name, outcome, isBaseline) {
  const { value, interval, relative_change: change } = outcome;
  return [
    h("b", name === "lambda" ? growthRate(value) : number(value)),
    !isBaseline && change !== null && h("span.change", changeText(outcome)),
    interval && h("div.muted", `${number(interval[0], 4)} to ${number(interval[1], 4)}`),
  ];
}

export function comparison(
  { baseline, outputs, rows, units, notes, warnings, steps, replicates, seed },
  hasMoved,
) {
  const heading = (name) => [name === "lambda" ? "λ" : name, " ", h("span.muted", unit(units[name]))];
  const lines = rows.map(({ scenario, label, outputs: found }) => [
    [scenario, h("div.muted", label)],
    ...outputs.map((name) => cell(name, found[name], scenario === baseline)),
  ]);
  const hasIntervals = rows.some((row) => outputs.some((name) => row.outputs[name].interval));
  return card(
    "Side by side",
    table(["", ...outputs.map(heading)], lines),
    h(
      "p.note",
      `Stages and outputs are at the end of each run; the baseline's is ${steps} steps. `,
      `Percentages are changes from ${baseline.replace("(as written)", "the model as written")}.`,
      hasIntervals && " Ranges are 95% intervals.",
    ),
    seed !== null &&
      h(
        "p.note",
        replicates > 1
          ? `Means of ${replicates} replicates.`
          : "One replicate of a model with chance in it. Ask for more under Overview.",
      ),
    hasMoved && h("p.note", "Moved sliders do not count here. Keep them as a scenario to compare them."),
    notes.map((note) => h("p.note", note)),
    faultList(warnings),
  );
}
