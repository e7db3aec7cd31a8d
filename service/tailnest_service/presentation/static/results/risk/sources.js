// A level's risk by book, holding, factor class, tag and sector.

import { card, disclosure } from "../../view/blocks.js";
import { h } from "../../view/dom.js";
import { levelName, listed, percent, sum } from "../../view/format.js";
import { LONG_LIST, table } from "../../view/table.js";
import { contributionTable } from "../contributions.js";
import { exposuresOf } from "./basis.js";

const IN_NO_GROUP = "(none)";
const BOOKS_IN_VIEW = 30;
const MOST_MEMBERS_NAMED = 40;

export const atLevel = (levels, entry) => levels.find(({ level }) => level === entry.level);

function branch(path) {
  const steps = path.split("/");
  const name = h("span.branch", { title: path }, steps.at(-1));
  name.style.setProperty("--depth", steps.length - 1);
  return name;
}

const NATURAL_ORDER = new Intl.Collator("en", { numeric: true });

/** Parents come before their children. The result's own order is lost, since JavaScript moves a key such as 2 first. */
function inTreeOrder(one, other) {
  const [first, second] = [one.split("/"), other.split("/")];
  const depth = first.findIndex((step, index) => step !== second[index]);
  if (depth < 0 || depth === second.length) return first.length - second.length;
  return NATURAL_ORDER.compare(first[depth], second[depth]) || (first[depth] < second[depth] ? -1 : 1);
}

export function booksCard(result, entry, unit) {
  const paths = Object.keys(result.books ?? {}).sort(inTreeOrder);
  if (!paths.length) return null;
  const rows = paths.map((path) => ({
    name: path,
    label: branch(path),
    value: result.books[path].value,
    ...atLevel(result.books[path].levels, entry),
  }));
  const rest = !paths.includes(IN_NO_GROUP) && entry.book_contributions[IN_NO_GROUP];
  if (rest) {
    const value = sum(Object.values(result.holdings).map((holding) => (holding.book ? 0 : holding.value)));
    rows.push({ name: "In no book", value, contribution: rest });
  }
  const amount = (label, value, group) => ({ label, numeric: true, group, cell: (row) => unit.show(value(row)) });
  const share = (row) => (entry.es > 0 ? percent(row.contribution.es / entry.es, 1) : null);
  const layout = [
    { label: "Book", cell: (row) => row.label ?? row.name },
    amount("Value", (row) => row.value),
    amount("VaR", (row) => row.var, "On its own"),
    amount("ES", (row) => row.es, "On its own"),
    amount("VaR", (row) => row.contribution.var, "Contribution to the whole"),
    amount("ES", (row) => row.contribution.es, "Contribution to the whole"),
    { label: "Share of ES", numeric: true, group: "Contribution to the whole", cell: share },
  ];
  const total = { ...entry, name: "Whole portfolio", value: result.value, contribution: entry };
  return card(
    `Books at ${levelName(entry.level)}`,
    "Each book is measured on the same scenarios. Contributions add up; the books' own figures do not.",
    table("Books", layout, rows, { ...LONG_LIST, limit: BOOKS_IN_VIEW, total }),
  );
}

export function byHoldingCard(result, entry, unit) {
  const exposures = exposuresOf(result);
  const benefit = entry.diversification_benefit;
  return card(
    `By holding at ${levelName(entry.level)}`,
    `“Alone” is a holding's risk by itself. Diversification saves ${unit.show(benefit.var)} of VaR and ${unit.show(benefit.es)} of ES.`,
    contributionTable("Holding", entry, entry.contributions, (name) => exposures.get(name), unit, entry.stand_alone),
  );
}

function sectorCard(result, entry, unit) {
  const exposures = exposuresOf(result);
  const exposure = (name) => sum(result.sectors[name].map((holding) => exposures.get(holding)));
  const sectors = Object.entries(result.sectors).map(([name, members]) => ({ name, members }));
  const members = [
    { label: "Sector", cell: (sector) => sector.name },
    { label: "Holdings", cell: (sector) => listed(sector.members, MOST_MEMBERS_NAMED), wide: true },
  ];
  return card(
    `By sector at ${levelName(entry.level)}`,
    result.provenance.request.portfolio.sectors
      ? null
      : "The portfolio names no sectors, so these are the clusters under the copula's root.",
    contributionTable("Sector", entry, entry.sector_contributions, exposure, unit),
    disclosure("Members", table("Members of each sector", members, sectors, LONG_LIST)),
  );
}

export function groupCards(result, entry, unit, choose) {
  const classes = entry.factor_class_contributions ?? {};
  const tags = Object.keys(entry.tag_contributions ?? {}).map((name) => ({ id: name, name }));
  const tagCard = ({ name }) =>
    card(
      `By the tag “${name}” at ${levelName(entry.level)}`,
      null,
      contributionTable(name, entry, entry.tag_contributions[name], null, unit),
    );
  return [
    Object.keys(classes).length > 1 &&
      card(
        `By factor class at ${levelName(entry.level)}`,
        "What two classes make only together, as a foreign stock and its currency do, is split between them.",
        contributionTable("Factor class", entry, classes, null, unit),
      ),
    tags.length > 0 && choose("tag", "Tag", tags, tagCard),
    Object.keys(result.sectors).length > 0 && sectorCard(result, entry, unit),
  ];
}
