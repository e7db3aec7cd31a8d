// What is held: equal weights, weights, units, money or a list of holdings, typed in or read from a file.

import { card, disclosure, warnings } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { counted, listed, percent } from "../view/format.js";
import { assetField, assetGrid } from "./assets.js";
import { holdingTypes, holdingsEditor } from "./cards/instruments.js";
import { child, labelled, numberInput, select } from "./controls.js";
import { fields } from "./fields.js";
import { holdingsFile } from "./holdings_file.js";
import { unmatchedPanel } from "./holdings_list.js";

const MODES = [
  ["equal", "Equal weights"],
  ["weights", "Weights"],
  ["positions", "Units held"],
  ["amounts", "Money held"],
  ["holdings", "A list of holdings"],
];
const HELP = {
  equal: "Rebalanced daily.",
  weights: "0.25 is a quarter, and a negative weight is short. They are used as they are, never normalised.",
  positions: "Shares or contracts, valued at each day's price.",
  amounts: "Money in each asset, held without rebalancing.",
  holdings: "Stocks, cash, futures, forwards, bonds, swaps and options.",
};
const GRID_NAMES = { weights: "Weights", positions: "Units", amounts: "Amounts" };

const formOf = (portfolio) => MODES.find(([name]) => portfolio?.[name])?.[0] ?? "equal";

export function heldAssets(portfolio) {
  const form = formOf(portfolio);
  if (form !== "holdings") return Object.keys(portfolio?.[form] ?? {});
  return [...new Set(portfolio.holdings.map((holding) => holding.asset).filter(Boolean))];
}

/** A field that names more to value. A job's request lists its columns in `assets`, which a change here outdates. */
export function holdingsSlot(request, name) {
  const slot = child(request, name);
  function set(value) {
    slot.set(value);
    if (formOf(request.get().portfolio) !== "equal") child(request, "assets").set(undefined);
  }
  return { get: slot.get, set };
}

/** The same holdings as a list. Equal weights are more often where one starts than what one holds. */
function asHoldings(portfolio) {
  const form = formOf(portfolio);
  if (form === "equal") return [];
  const sized = (size) =>
    form === "positions" ? { quantity: size } : { amount: form === "weights" ? size * (portfolio.value ?? 1) : size };
  return Object.entries(portfolio[form]).map(([asset, size]) => ({ asset, ...sized(size) }));
}

/** The request is shown and kept in the address, so a holding goes there without what it leaves unsaid. */
function brief(holding) {
  const isSaid = ([name, value]) => value != null && !(name === "tags" && !Object.keys(value).length);
  return Object.fromEntries(Object.entries(holding).filter(isSaid));
}

/** One of the forms that a file gives, with its warnings, and the shares that leaving out a holding will report. */
function fromFile(file, form) {
  const { summary, unmatched } = file.reading;
  const shares = (unmatched ?? []).filter((one) => one.share != null).map((one) => [one.asset, one.share]);
  return {
    [form]: form === "holdings" ? file.holdings.map(brief) : file[form],
    currency: file.currency ?? undefined,
    warnings: file.warnings.length ? file.warnings : undefined,
    reading: shares.length ? { summary, shares: Object.fromEntries(shares) } : undefined,
  };
}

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
  const clearing = h("button.link", { type: "button", onclick: clear }, "Clear");
  return assetGrid(GRID_NAMES[mode], names, cells, tally(), clearing);
}

export function portfolioCard(request, schema, dataset) {
  const [portfolio, assets] = [child(request, "portfolio"), child(request, "assets")];
  if (portfolio.get()?.id || portfolio.get()?.history)
    return card("Portfolio", "The holdings are those of a stored portfolio, as the request's JSON names them.");
  const modeNow = () => formOf(portfolio.get());
  const region = h("div.stack");
  const doubts = h("div.stack");
  const upload = holdingsFile(() => request.get().datasets ?? dataset.id, take);
  let value = portfolio.get()?.value;
  let file, entered;

  function hold(held, chosen) {
    const hasValue = (form) => form === "equal" || form === "weights";
    if (hasValue(modeNow())) value = portfolio.get()?.value;
    const sectors = held.sectors ?? portfolio.get()?.sectors;
    portfolio.set({ ...held, value: hasValue(formOf(held)) ? value : undefined, sectors });
    assets.set(chosen);
    draw().querySelector("select").focus();
  }

  function take(read) {
    const { form } = read.reading;
    const sectors = read.sectors ?? undefined;
    if (!form) return hold({ ...portfolio.get(), sectors }, assets.get());
    [file, entered] = [read, undefined];
    hold({ ...fromFile(file, form), sectors });
  }

  function switchTo(mode) {
    if (modeNow() === "holdings") entered = portfolio.get();
    if (mode === "holdings" && entered) return hold(entered);
    if (file?.[mode]) return hold(fromFile(file, mode));
    const held = assets.get() ?? (modeNow() === "equal" ? dataset.assets : heldAssets(portfolio.get()));
    const names = held.filter((name) => dataset.assets.includes(name));
    file = undefined;
    upload.forget();
    if (mode === "holdings") {
      const { currency, map, leave_out: leftOut } = portfolio.get() ?? {};
      return hold({ holdings: asHoldings(portfolio.get()), currency, map, leave_out: leftOut });
    }
    if (mode === "equal") return hold({}, names.length % dataset.assets.length ? names : undefined);
    const equal = names.map((name) => [name, Number((1 / names.length).toPrecision(6))]);
    hold({ [mode]: Object.fromEntries(mode === "weights" ? equal : []) });
  }

  /** After typing, the file's sum of weights is out of date, and a holding that is gone needs no choice. */
  function edited() {
    const held = new Set([...heldAssets(portfolio.get()), ...(portfolio.get().holdings ?? []).map(({ id }) => id)]);
    const { warnings: all = [], map = {}, leave_out: leftOut } = portfolio.get();
    const some = (list) => (list.length ? list : undefined);
    const mapped = Object.entries(map).filter(([name]) => held.has(name));
    portfolio.set({
      ...portfolio.get(),
      warnings: some(all.filter(({ code }) => code !== "weights_sum")),
      map: some(mapped) && Object.fromEntries(mapped),
      leave_out: Array.isArray(leftOut) ? some(leftOut.filter((name) => held.has(name))) : leftOut,
    });
    assets.set(undefined);
    drawDoubts();
  }

  function drawDoubts() {
    const known = new Set(dataset.assets);
    const described = new Map(file?.reading.unmatched?.map((one) => [one.asset, one]));
    const strangers = heldAssets(portfolio.get())
      .filter((name) => !known.has(name))
      .map((asset) => described.get(asset) ?? { asset, matches: [] })
      .sort((one, other) => (other.share ?? 0) - (one.share ?? 0));
    return fill(
      doubts,
      warnings(portfolio.get()?.warnings),
      strangers.length > 0 && unmatchedPanel(strangers, dataset.assets, portfolio),
    );
  }

  function editor(mode) {
    if (mode === "equal") return assetField(dataset, assets);
    const slot = child(portfolio, mode);
    if (mode !== "holdings") return amountGrid(mode, dataset, slot, edited);
    function set(holdings) {
      slot.set(holdings);
      edited();
    }
    return holdingsEditor(holdingTypes(schema), { get: slot.get, set });
  }

  function draw() {
    const mode = modeNow();
    const some = (name) => fields(schema.properties.portfolio, portfolio, "portfolio", { only: [name] });
    const sectors = Object.keys(portfolio.get()?.sectors ?? {});
    drawDoubts();
    return fill(
      region,
      h(
        "div.fields",
        labelled("Holdings", select(MODES, mode, switchTo), HELP[mode]),
        (mode === "equal" || mode === "weights") && some("value"),
        mode === "holdings" && [some("currency"), request.get().kind === "backtest" && some("terms")],
        upload.field,
      ),
      upload.element,
      mode === "holdings" ? [editor(mode), doubts] : [doubts, editor(mode)],
      request.get().kind === "risk" &&
        disclosure(sectors.length ? `Sectors: ${listed(sectors)}` : "Sectors", some("sectors")),
    );
  }

  return card("Portfolio", null, draw());
}
