// What is held: equal weights, weights or units, typed in or read from a file.

import { refusals } from "../app/actions.js";
import { call } from "../app/api.js";
import { card, disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { counted, listed, percent } from "../view/format.js";
import { assetField, assetGrid } from "./assets.js";
import { child, labelled, numberInput, select } from "./controls.js";
import { fields } from "./fields.js";

const MODES = [
  ["equal", "Equal weights"],
  ["weights", "Weights"],
  ["positions", "Units held"],
];
const HELP = {
  equal: "Rebalanced daily.",
  weights: "0.25 is a quarter, and a negative weight is short. They are used as they are, never normalised.",
  positions: "Shares or contracts, valued at each day's price.",
};

function amountGrid(mode, { assets }, slot, changed) {
  const held = new Map(Object.entries(slot.get() ?? {}));
  const known = new Set(assets);
  const strangers = [...held.keys()].filter((name) => !known.has(name));
  const names = [...strangers, ...assets];
  const total = h("span.note");
  const sum = () => [...held.values()].reduce((all, weight) => all + weight, 0);
  const tally = () => fill(total, counted(held.size, "holding"), mode === "weights" && `, ${percent(sum())} in all`);

  function store() {
    // An empty object is refused; without one, the portfolio would silently have equal weights.
    slot.set(Object.fromEntries(held));
    changed();
    tally();
  }

  const inputs = names.map((name) =>
    numberInput(held.get(name), (amount) => {
      if (amount === undefined) held.delete(name);
      else held.set(name, amount);
      store();
    }),
  );

  function clear() {
    for (const input of inputs) input.value = "";
    held.clear();
    store();
  }

  const cells = names.map((name, index) => h("label.amount", { title: name }, h("span", name), inputs[index]));
  return [
    strangers.length > 0 &&
      h(
        "p.callout.doubt",
        `! The dataset has no ${listed(strangers)}. Clear those entries, or choose another dataset.`,
      ),
    assetGrid(
      mode === "weights" ? "Weights" : "Units",
      names,
      cells,
      tally(),
      h("button.link", { type: "button", onclick: clear }, "Clear"),
    ),
  ];
}

export function portfolioCard(request, schema, dataset) {
  const [portfolio, assets] = [child(request, "portfolio"), child(request, "assets")];
  const modeNow = () => ["weights", "positions"].find((name) => portfolio.get()?.[name]) ?? "equal";
  const problems = refusals();
  const region = h("div.stack");
  let value = portfolio.get()?.value;

  function hold({ weights, positions, sectors = portfolio.get()?.sectors }, chosen) {
    if (modeNow() !== "positions") value = portfolio.get()?.value;
    portfolio.set({
      ...(positions ? { positions } : { weights: weights ?? undefined, value }),
      sectors: sectors ?? undefined,
    });
    assets.set(chosen);
    draw().querySelector("select").focus();
  }

  function switchTo(mode) {
    const names = assets.get() ?? (modeNow() === "equal" ? dataset.assets : Object.keys(portfolio.get()[modeNow()]));
    if (mode === "equal") return hold({}, names.length === dataset.assets.length ? undefined : names);
    hold({
      [mode]:
        mode === "weights"
          ? Object.fromEntries(names.map((name) => [name, Number((1 / names.length).toPrecision(6))]))
          : {},
    });
  }

  async function readFile({ target }) {
    const files = [...target.files];
    target.value = "";
    if (!files.length) return;
    await problems.attempt(
      target,
      async () => {
        const read = await call("POST", "v1/holdings", { files });
        const sectors = read.sectors ?? portfolio.get()?.sectors;
        if (read.weights || read.positions) hold({ ...read, sectors });
        else hold({ ...portfolio.get(), sectors }, assets.get());
      },
      "The holdings were not read",
    );
  }

  function draw() {
    const mode = modeNow();
    const some = (name) => fields(schema, portfolio, "portfolio", { only: [name] });
    const sectors = Object.keys(portfolio.get()?.sectors ?? {});
    return fill(
      region,
      h(
        "div.fields",
        labelled("Holdings", select(MODES, mode, switchTo), HELP[mode]),
        mode !== "positions" && some("value"),
        labelled(
          "From a file",
          h("input", { type: "file", onchange: readFile }),
          "Columns for the asset, its weight or units, and its sector.",
        ),
      ),
      problems.element,
      mode === "equal"
        ? assetField(dataset, assets)
        : amountGrid(mode, dataset, child(portfolio, mode), () => assets.set(undefined)),
      request.get().kind === "risk" &&
        disclosure(sectors.length ? `Sectors: ${listed(sectors)}` : "Sectors", some("sectors")),
    );
  }

  return card("Portfolio", null, draw());
}
