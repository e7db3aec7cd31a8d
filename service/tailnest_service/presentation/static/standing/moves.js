// Why the VaR moved: trading against the market, and the holdings that did most.

import { card } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { listed, signed } from "../view/format.js";
import { table } from "../view/table.js";
import { WHOLE, amountsNear, figureName } from "./limits.js";

const PARTS = { change: "Change", trading: "Trading", market: "Market" };
const METHOD =
  "Trading is the step from the earlier holdings to these, both on today's scenarios. The market is the rest: prices, volatility and dependence.";

const partColumns = (show) =>
  Object.entries(PARTS).map(([part, label]) => ({
    label,
    numeric: true,
    cell: (row) => signed(show)(row[part]) ?? h("span.note", "n/a"),
  }));

function sentence(move, horizon, show) {
  const what = `The ${figureName({ horizon, level: move.level })}`;
  if (move.change === 0) return `${what} is unchanged at ${show(move.var)}.`;
  const whole = `${what} ${move.change > 0 ? "rose" : "fell"} from ${show(move.before)} to ${show(move.var)}`;
  if (move.trading == null) return `${whole}.`;
  if (move.trading === 0) return `${whole}, all of it from the market.`;
  return `${whole}: ${signed(show)(move.trading)} from trading and ${signed(show)(move.market)} from the market.`;
}

/** For one book. `more` is placed at the end. */
export function moveCard(move, standing, value, ...more) {
  if (!move) return null;
  const { baseline, horizon } = standing;
  const show = amountsNear(value, Math.max(move.var, move.before));
  const named = ({ name, book }) => [name, book !== move.book && book && h("span.note", ` in ${book}`)];
  const columns = [{ label: "Holding", cell: named }, ...partColumns(show)];
  return card(
    "Why it moved",
    `${baseline ? `Since the run on the close of ${baseline.as_of}. ` : ""}${METHOD}`,
    h("p", sentence(move, horizon, show)),
    move.holdings.length > 0 &&
      table("The holdings that moved it most", columns, move.holdings, { total: { ...move, name: "All holdings" } }),
    ...more,
  );
}

/** For every book, at the highest level. */
export function movesCard(standing, value) {
  const { moves } = standing;
  const level = Math.max(...moves.map((move) => move.level));
  const [whole, ...books] = moves.filter((move) => move.level === level);
  if (!books.length) return moveCard(whole, standing, value);
  const show = amountsNear(value, Math.max(whole.var, whole.before));
  const causes = (move) => move.holdings.slice(0, 2).map((holding) => holding.name);
  const columns = [
    { label: "Book", cell: (move) => move.book ?? WHOLE },
    { label: "VaR", numeric: true, cell: (move) => show(move.var) },
    ...partColumns(show),
    { label: "Most from", cell: (move) => listed(causes(move)), wraps: true },
  ];
  books.sort((a, b) => Math.abs(b.change) - Math.abs(a.change));
  return [
    moveCard(whole, standing, value),
    card("The change by book", "Each on its own.", table("The change by book", columns, books, { limit: 15 })),
  ];
}
