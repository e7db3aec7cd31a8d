// The list of stored portfolios.

import { heading } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { fixed, moment } from "../../view/format.js";
import { table } from "../../view/table.js";
import { get } from "../api.js";
import { empty, pager, span } from "../listing.js";

export async function portfoliosPage({ query }) {
  const page = await get("v1/portfolios", span(query));
  const count = (label, of) => ({ label, numeric: true, cell: (portfolio) => fixed(of(portfolio) ?? 0) });
  const columns = [
    { label: "Name", cell: ({ id, name }) => h("a", { href: `#/portfolios/${id}` }, name) },
    { label: "Holdings of", cell: (portfolio) => portfolio.latest_holdings?.date ?? h("span.note", "none yet") },
    count("Holdings", (portfolio) => portfolio.latest_holdings?.count),
    count("Books", (portfolio) => portfolio.latest_holdings?.books.length),
    count("Limits", (portfolio) => portfolio.limits.length),
    count("Schedules", (portfolio) => portfolio.schedules.length),
    { label: "Changed", numeric: true, cell: (portfolio) => moment(portfolio.updated_at) },
  ];
  const none = empty(
    "No portfolios here",
    "One portfolio can hold all your funds, each as a book with its own limits.",
  );
  return [
    heading(
      null,
      "Portfolios",
      "Holdings by date, with their limits and their record.",
      h("a.button.primary", { href: "#/portfolios/new" }, "New portfolio"),
    ),
    h("section.card", page.items.length ? table("Portfolios", columns, page.items) : none, pager(page)),
  ];
}
