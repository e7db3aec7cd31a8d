// What to measure beside the portfolio: a benchmark, and trades.

import { card } from "../../view/blocks.js";
import { fill, h } from "../../view/dom.js";
import { child, labelled, repeated, select } from "../controls.js";
import { fields } from "../fields.js";
import { holdingsSlot } from "../portfolio.js";
import { holdingFields, holdingTypes, holdingsEditor } from "./instruments.js";

const FORMS = [
  [undefined, "None"],
  ["index", "One column of the data"],
  ["weights", "Weights"],
  ["positions", "Units held"],
  ["amounts", "Money held"],
  ["holdings", "A list of holdings"],
];

function formOf(benchmark) {
  if (Object.values(benchmark?.weights ?? {}).join() === "1") return "index";
  return FORMS.find(([name]) => benchmark?.[name])?.[0];
}

export function benchmarkCard(request, schema, { assets }) {
  const benchmark = holdingsSlot(request, "benchmark");
  const region = h("div.stack");
  const index = (column) => ({ weights: { [column]: 1 } });

  function switchTo(form) {
    const starts = { index: index(assets[0]), holdings: { holdings: [] } };
    benchmark.set(starts[form]);
    draw(form).querySelector("select").focus();
  }

  function columnMenu() {
    const [chosen] = Object.keys(benchmark.get().weights);
    const options = [...new Set([...assets, chosen])].map((name) => [name, name]);
    const menu = select(options, chosen, (column) => benchmark.set(index(column)));
    return labelled("Column", menu, "For one in another currency, use a list of holdings.");
  }

  function draw(form) {
    const isSizes = ["weights", "positions", "amounts"].includes(form);
    return fill(
      region,
      h("div.fields", labelled("Given as", select(FORMS, form, switchTo)), form === "index" && columnMenu()),
      isSizes && fields(schema.properties.benchmark, benchmark, "benchmark", { only: [form] }),
      form === "holdings" && holdingsEditor(holdingTypes(schema), child(benchmark, "holdings")),
    );
  }

  const note = "It is brought to the portfolio's value, and gives the VaR ratio and the tracking error.";
  return card("Benchmark", note, draw(formOf(benchmark.get())));
}

export const blankWhatIf = () => ({ trades: [{}] });

export function whatIfCard(request, schema) {
  const types = holdingTypes(schema);
  const whatIf = (slot) => [
    h("div.fields", fields(schema.properties.what_if.items, slot, "what_if", { only: ["name"] })),
    repeated(
      child(slot, "trades"),
      "trade",
      () => ({}),
      (trade) => holdingFields(types, trade),
      { fewest: 1 },
    ),
  ];
  return card(
    "What if",
    "The risk after some trades, on the same scenarios. A negative quantity or amount sells.",
    repeated(holdingsSlot(request, "what_if"), "what-if", blankWhatIf, whatIf),
    fields(schema, request, "risk", { only: ["without_each"] }),
  );
}
