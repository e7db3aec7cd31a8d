// What a stored portfolio's pages share: the heading, the tabs and the choice of a book.

import { WHOLE } from "../../standing/limits.js";
import { heading } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { counted } from "../../view/format.js";
import { current, go, link } from "../address.js";
import { scheduleName } from "../overview/table.js";

const TABS = { "": "Today", "/record": "Record", "/holdings": "Holdings", "/edit": "Limits and settings" };

const chosenSeries = () => current().query.get("series");

/** Between the schedules that calculate differently. `every` has the `id` and `schedule_name` of each. */
export function seriesPicker(path, book, every, chosen) {
  if (every.length < 2) return null;
  const choice = ({ id, schedule_name: name }) =>
    h(
      `a.button${id === chosen ? ".primary" : ""}`,
      { href: link(path, { book, series: id }), "aria-current": id === chosen && "true" },
      scheduleName(name),
    );
  const ordered = every.toSorted((a, b) => scheduleName(a.schedule_name).localeCompare(scheduleName(b.schedule_name)));
  return h("nav.picker.printed", { "aria-label": "Figures of" }, h("span", "Figures of"), ordered.map(choice));
}

function bookPicker({ id, latest_holdings: held }, tab, book) {
  const books = [...new Set([null, ...(held?.books ?? []), book])];
  if (books.length === 1) return null;
  const choose = () => go(`/portfolios/${id}${tab}`, { book: books[menu.selectedIndex], series: chosenSeries() });
  const menu = h(
    "select",
    { id: "book", onchange: choose },
    books.map((path) => h("option", { selected: path === book }, path ?? WHOLE)),
  );
  return h("div.picker", h("label", { for: "book" }, "Book"), menu);
}

/** `book` is undefined on a tab that is about the whole portfolio. */
export function frame(portfolio, tab, book, ...actions) {
  const { id, name, currency, latest_holdings: held } = portfolio;
  const about = [held ? `${counted(held.count, "holding")} since ${held.date}` : "No holdings yet", currency];
  const kept = { book, series: chosenSeries() };
  const tabs = Object.entries(TABS).map(([path, label]) =>
    h("a", { href: link(`/portfolios/${id}${path}`, kept), "aria-current": path === tab && "page" }, label),
  );
  return [
    heading(
      [h("a", { href: "#/portfolios" }, "Portfolios"), book && [" / ", h("a", { href: `#/portfolios/${id}` }, name)]],
      book ?? name,
      !book && about.filter(Boolean).join(" · "),
      book !== undefined && bookPicker(portfolio, tab, book),
      ...actions,
    ),
    h("nav.tabs", { "aria-label": "Portfolio" }, tabs),
  ];
}
