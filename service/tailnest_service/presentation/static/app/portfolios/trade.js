// Trying a trade: a job on the stored holdings, with and without it on the same scenarios.

import { child, labelled, numberInput, repeated, rootSlot, typed } from "../../forms/controls.js";
import { amountsNear, figureName, limitUse } from "../../standing/limits.js";
import { badge, card, warnings } from "../../view/blocks.js";
import { fill, h, newId } from "../../view/dom.js";
import { signed } from "../../view/format.js";
import { table } from "../../view/table.js";
import { form, refusals } from "../actions.js";
import { Refusal, call, get } from "../api.js";
import { unfinished } from "../jobs.js";
import { pause } from "../listing.js";

async function resultOf(request, signal) {
  let job = await call("POST", "v1/jobs", { json: request });
  while (unfinished(job)) {
    await pause(0.1);
    job = await get(`v1/jobs/${job.id}`, { wait: 5 }, signal);
  }
  if (job.state !== "succeeded") throw new Refusal(409, job.error ?? "The job was cancelled.");
  return [job, await get(`v1/jobs/${job.id}/result`, {}, signal)];
}

function outcome(row, job, result) {
  const [before, after] = [result.levels[0], result.what_if[0].levels[0]];
  const show = amountsNear(row.value, row.var);
  const against = (figures) => {
    const utilisation = figures[row.measure] / row.limit;
    return { utilisation, breached: utilisation > 1 };
  };
  const limited = row.limit > 0;
  const columns = [
    { label: "Holdings", cell: (line) => line.name },
    { label: figureName({ ...row, measure: "var" }), numeric: true, cell: (line) => show(line.var) },
    { label: "Change", numeric: true, cell: (line) => signed(show)(line.var_change) },
    { label: "ES", numeric: true, cell: (line) => show(line.es) },
    limited && { label: "Limit used", numeric: true, cell: (line) => limitUse(against(line)) },
  ];
  const lines = [
    { ...before, name: "As they are" },
    { ...after, name: "With the trade" },
  ];
  return [
    warnings(result.warnings.filter((warning) => warning.severity === "serious")),
    table("The trade's effect", columns, lines),
    h(
      "p",
      limited && (against(after).breached ? badge("bad", "Over the limit") : badge("good", "Within the limit")),
      " ",
      h("span.note", "This is a fresh simulation, so its starting figure can differ a little from the run's. "),
      h("a", { href: `#/jobs/${job.id}` }, "Open the job"),
    ),
  ];
}

/** `latest()` gives the overview's row and the request of the job that has its figures. */
export function tradeCard(portfolio, book, assets, latest, signal) {
  const problems = refusals();
  const trades = rootSlot([{}]);
  const shown = h("div.stack", { role: "status" });
  const list = h(
    "datalist",
    { id: newId() },
    assets.map((asset) => h("option", { value: asset })),
  );
  function line(slot) {
    const text = (name, attributes) => typed("input", attributes, slot.get()[name], String, child(slot, name).set);
    const size = (name) => numberInput(slot.get()[name], child(slot, name).set);
    return h(
      "div.fields.limit",
      labelled("Asset", text("asset", { list: list.id, required: true })),
      labelled("Quantity", size("quantity")),
      labelled("Or an amount", size("amount")),
      portfolio.currency && labelled("Quoted in", text("currency", { placeholder: portfolio.currency })),
    );
  }

  async function run() {
    const { row, settings } = await latest();
    const request = {
      ...settings,
      portfolio: { id: portfolio.id, book: book ?? undefined },
      horizon: row.horizon,
      levels: [row.level],
      stress: undefined,
      what_if: [{ name: "Trade", trades: trades.get().map((trade) => ({ ...trade, book: book ?? undefined })) }],
    };
    fill(shown);
    fill(shown, outcome(row, ...(await resultOf(request, signal))));
  }

  const body = form(
    (button) => problems.attempt(button, run, "The trade was not tried"),
    repeated(trades, "trade", () => ({}), line, { fewest: 1 }),
    list,
    h("div.actions", h("button.primary", "Try it")),
    problems.element,
  );
  return h("div.screen", card("Try a trade", "A negative size sells. Nothing is stored.", body, shown));
}
