// Tables of figures. A value that could not be computed points to its reason below the table.

import { message } from "./blocks.js";
import { fill, h } from "./dom.js";
import { fixed } from "./format.js";

/** Options for a table of named rows, of which there may be tens of thousands. */
export const LONG_LIST = { limit: 15, most: 200 };

const MOST_WITHOUT_SEARCH = 50;

class Missing {
  constructor(reason) {
    this.reason = reason;
  }
}

/** A cell's content, or else why there is none. */
export const orReason = (content, reason) => content ?? new Missing(reason);

/** A column of right-aligned numbers; `value` also sorts it. */
export const numeric = (label, value, show, reason) => ({
  label,
  numeric: true,
  sort: value,
  cell: (row) => orReason(value(row) == null ? null : show(value(row), row), reason?.(row)),
});

function groupRow(columns) {
  const runs = [];
  for (const { group } of columns) {
    if (runs.length && runs.at(-1).group === group) runs.at(-1).span += 1;
    else runs.push({ group, span: 1 });
  }
  return h(
    "tr.groups",
    runs.map(({ group, span }) =>
      group ? h("th", { colspan: span, scope: "colgroup" }, group) : h("td", { colspan: span }),
    ),
  );
}

/**
 * A column is `{label, cell(row), numeric, group, sort(row), wide, wraps}`; the first one names its row.
 * Rows past `limit` wait behind a button, and are always printed. Rows past `most` are not drawn at all: sorting, and
 * a search of the rows' `name`, bring them forward.
 */
export function table(label, allColumns, rows, { limit = Infinity, most = Infinity, total } = {}) {
  const columns = allColumns.filter(Boolean);
  const reasons = [];
  const classes = (column, index) =>
    (column.numeric ? ".number" : "") +
    (column.wide ? ".wide" : "") +
    (column.wraps ? ".wraps" : "") +
    (column.group !== columns[index - 1]?.group ? ".first" : "");

  function content(value) {
    if (!(value instanceof Missing)) return value;
    if (value.reason && !reasons.includes(value.reason)) reasons.push(value.reason);
    return h("span.note", { title: value.reason }, "n/a", value.reason && h("sup", reasons.indexOf(value.reason) + 1));
  }

  const line = (row) =>
    h(
      "tr",
      columns.map((column, i) =>
        h((i ? "td" : "th") + classes(column, i), { scope: !i && "row" }, content(column.cell(row))),
      ),
    );
  const lines = rows.map((row) => ({ row }));
  const [body, notes, cut] = [h("tbody"), h("ol.reasons"), h("p.note")];
  const toggle = h("button.link", { type: "button", onclick: showAll });
  let [wanted, all] = ["", false];

  function arrange() {
    const found = wanted ? lines.filter(({ row }) => row.name.toLowerCase().includes(wanted)) : lines;
    const drawn = found.slice(0, most);
    for (const [index, each] of drawn.entries()) {
      each.element ??= line(each.row);
      each.element.classList.toggle("beyond", index >= limit);
    }
    const isCut = found.length > most;
    fill(toggle, all ? `Show the first ${limit}` : `Show ${isCut ? "the first" : "all"} ${fixed(drawn.length)}`);
    fill(
      cut,
      isCut && `This table stops at ${fixed(most)} of ${fixed(found.length)} rows.`,
      wanted && !found.length && "No row has that in its name.",
    );
    fill(
      notes,
      reasons.map((reason) => h("li", message(reason))),
    );
    toggle.hidden = drawn.length <= limit;
    for (const part of [cut, notes]) part.hidden = !part.hasChildNodes();
    return fill(
      body,
      drawn.map((each) => each.element),
    );
  }

  function search({ target }) {
    wanted = target.value.trim().toLowerCase();
    arrange();
  }

  function sortBy(column, cell) {
    const sign = cell.ariaSort === "descending" ? 1 : -1;
    for (const other of cell.parentNode.children) other.ariaSort = null;
    cell.ariaSort = sign > 0 ? "ascending" : "descending";
    const key = ({ row }) => column.sort(row) ?? sign * Infinity;
    lines.sort((a, b) => sign * ((key(a) > key(b)) - (key(a) < key(b))));
    arrange();
  }

  function header(column, index) {
    const sorts = column.sort && limit < Infinity && rows.length > 5;
    const button = sorts && h("button", { type: "button", onclick: () => sortBy(column, cell) }, column.label);
    const cell = h(`th${classes(column, index)}`, { scope: "col" }, button || column.label);
    return cell;
  }

  function showAll() {
    all = whole.classList.toggle("all");
    arrange();
  }

  const head = h("thead", columns.some((column) => column.group) && groupRow(columns), h("tr", columns.map(header)));
  const foot = total && h("tfoot", line(total));
  const whole = h(
    "div.table",
    most < Infinity &&
      rows.length > MOST_WITHOUT_SEARCH &&
      h("input.find", {
        type: "search",
        placeholder: "Find a row",
        "aria-label": `Find in ${label}`,
        oninput: search,
        // Enter here must not send a form around the table.
        onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
      }),
    h(
      "div.scroll",
      { tabindex: 0, role: "group", "aria-label": label },
      h("table", { "aria-label": label }, head, arrange(), foot),
    ),
    toggle,
    cut,
    notes,
  );
  return whole;
}
