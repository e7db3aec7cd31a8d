// The holdings of a request, and what to do with those that match no column of the data.

import { holdingTypeName } from "../results/names.js";
import { fill, h } from "../view/dom.js";
import { counted, fixed, percent, significant } from "../view/format.js";
import { LONG_LIST, numeric, table } from "../view/table.js";
import { select } from "./controls.js";

const IN_VIEW = 12;
const MOST_UNMATCHED = 100;
const SIZES = ["quantity", "amount", "face", "notional", "buy_amount"];
const LEAVE_OUT = Symbol("leave out");

function terms(holding) {
  const { right, strike, expiry, maturity, coupon, fixed_rate, pay, buy, sell, multiplier } = holding;
  const rate = coupon ?? fixed_rate;
  const parts = [
    right && `${right} at ${strike}`,
    buy && `${buy} for ${sell}`,
    rate != null && percent(rate, 3),
    pay && `pays ${pay}`,
    expiry ?? maturity,
    multiplier && multiplier !== 1 && `times ${multiplier}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** `action(index)` gives a control for each row. */
export function holdingsTable(holdings, action) {
  const sizeName = (holding) => SIZES.find((name) => holding[name] != null);
  const nameOf = (holding) => holding.id ?? holding.asset ?? holdingTypeName(holding.type);
  const rows = holdings.map((holding, index) => ({ ...holding, index, name: nameOf(holding) }));
  const optional = (label, cell) => holdings.some(cell) && { label, cell: (row) => cell(row) ?? "" };
  const columns = [
    { label: "Holding", cell: (row) => row.name },
    action && { label: "Change", cell: (row) => action(row.index) },
    { label: "Type", cell: (row) => holdingTypeName(row.type) },
    optional("Book", (row) => row.book),
    optional("Currency", (row) => row.currency),
    numeric(
      "Size",
      (row) => row[sizeName(row)],
      (size) => (Number.isInteger(size) ? fixed(size) : significant(size)),
    ),
    { label: "As", cell: (row) => sizeName(row)?.replace("_", " ") ?? "" },
    holdings.some(terms) && { label: "Terms", cell: terms, wraps: true },
  ];
  return table("Holdings", columns, rows, { ...LONG_LIST, limit: IN_VIEW });
}

/** `strangers` are `{asset, share, matches}`. The choices go to the portfolio's `map` and `leave_out`. */
export function unmatchedPanel(strangers, columns, portfolio) {
  const region = h("div.callout.doubt.stack");
  const { map, leave_out } = portfolio.get();
  const leftOut = new Set(leave_out === "unmatched" ? strangers.map(({ asset }) => asset) : leave_out);
  const choices = new Map([...[...leftOut].map((asset) => [asset, LEAVE_OUT]), ...Object.entries(map ?? {})]);

  function store() {
    const entries = [...choices].filter(([, choice]) => choice);
    const mapped = entries.filter(([, choice]) => choice !== LEAVE_OUT);
    const dropped = entries.filter(([, choice]) => choice === LEAVE_OUT).map(([asset]) => asset);
    portfolio.set({
      ...portfolio.get(),
      map: mapped.length ? Object.fromEntries(mapped) : undefined,
      leave_out: dropped.length ? dropped : undefined,
    });
  }

  function menu({ asset, matches }) {
    const named = (names) => [...new Set(names)].map((name) => [name, name]);
    const options = [[undefined, "Choose"], [LEAVE_OUT, "Leave out"], ...named([...matches, ...columns])];
    const control = select(options, choices.get(asset), (choice) => {
      choices.set(asset, choice);
      store();
    });
    control.ariaLabel = `Column for ${asset}`;
    return control;
  }

  function forTheRest(label, choose) {
    function onclick() {
      for (const one of strangers) if (!choices.get(one.asset)) choices.set(one.asset, choose(one));
      store();
      draw();
    }
    return h("button", { type: "button", onclick }, label);
  }

  function draw() {
    const share = strangers.every((one) => one.share != null) && strangers.reduce((all, one) => all + one.share, 0);
    const shown = [
      { label: "Holding", cell: (one) => one.asset },
      numeric(
        "Share",
        (one) => one.share,
        (value) => percent(value),
        () => "Without a price, the share is not known.",
      ),
      { label: "Likely", cell: (one) => one.matches.join(", ") },
      { label: "Column", cell: menu },
    ];
    return fill(
      region,
      h(
        "strong",
        `! The dataset has no column for ${counted(strangers.length, "holding")}`,
        share !== false && `, ${percent(share, 1)} of the book`,
      ),
      table("Unmatched holdings", shown, strangers.slice(0, MOST_UNMATCHED), { limit: IN_VIEW }),
      h(
        "div.actions",
        strangers.some((one) => one.matches.length) && forTheRest("Take the likely columns", (one) => one.matches[0]),
        forTheRest("Leave out the rest", () => LEAVE_OUT),
      ),
      h("p.note", "What is left out stays in the result as a serious warning."),
    );
  }

  return draw();
}
