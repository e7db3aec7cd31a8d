// A holdings file: sending it, how it was read, and reading it again with a column taken for something else.

import { refusals } from "../app/actions.js";
import { call } from "../app/api.js";
import { disclosure } from "../view/blocks.js";
import { fill, h } from "../view/dom.js";
import { counted, listed, sentenceCase } from "../view/format.js";
import { table } from "../view/table.js";
import { labelled, select, typed } from "./controls.js";

const ROLES = ["asset", "quantity", "value", "weight", "price", "side", "multiplier", "currency", "book", "sector"];
const CHOICES = {
  decimal: ["Decimal mark", ["point", "comma"]],
  dates: ["Order of dates", ["dmy", "mdy", "ymd"]],
};
const TEXTS = {
  sheet: ["Sheet"],
  encoding: ["Encoding"],
  currency: ["Portfolio's currency", "Such as EUR."],
  volatility: ["Volatility of options", "A decimal or a column, where the file has none."],
};
const LISTS = {
  columns: ["Columns", "Such as quantity=Nominal; several with semicolons."],
  ignore: ["Headings to ignore", "Several with semicolons."],
};

function columnTable({ columns }, takeAs) {
  function menu({ heading, role }) {
    const roles = [...new Set([role, ...ROLES, "tag", "ignored"])].map((one) => [one, sentenceCase(one)]);
    const control = select(roles, role, (chosen) => takeAs(heading, chosen));
    control.ariaLabel = `Role of ${heading}`;
    return control;
  }
  const several = new Set(columns.map((column) => column.table)).size > 1;
  return table(
    "Columns of the file",
    [
      { label: "Heading", cell: (column) => column.heading },
      several && { label: "In", cell: (column) => column.table },
      { label: "Taken for", cell: menu },
      { label: "Note", wraps: true, wide: true, cell: (column) => column.note ?? "" },
    ],
    columns,
  );
}

const leftOutTable = ({ left_out }) =>
  table(
    "Rows left out",
    [
      { label: "Left out as", wraps: true, cell: (entry) => sentenceCase(entry.reason) },
      { label: "Rows", wraps: true, cell: (entry) => listed(entry.rows) },
      { label: "Such as", wraps: true, wide: true, cell: (entry) => entry.examples[0] },
    ],
    left_out,
  );

/** `take(holdings)` gets each reading that succeeds. The file is kept, to be read again with other options. */
export function holdingsFile(datasetIds, take) {
  const problems = refusals();
  const account = h("div.stack");
  const element = h("div.stack", { hidden: true }, problems.element, account);
  let [files, options] = [[], {}];

  async function read() {
    let holdings;
    const query = { ...options, dataset: datasetIds() };
    const send = async () => (holdings = await call("POST", "v1/holdings", { files, query }));
    element.hidden = false;
    await problems.attempt(input, send, "The holdings were not read");
    draw(holdings?.reading);
    if (holdings) take(holdings);
  }

  function takeAs(heading, role) {
    const isOther = (pair) => !pair.endsWith(`=${heading}`) && !pair.startsWith(`${role}=`);
    options.columns = (options.columns ?? []).filter(isOther);
    options.ignore = (options.ignore ?? []).filter((other) => other !== heading);
    if (role === "ignored") options.ignore.push(heading);
    else options.columns.push(`${role}=${heading}`);
    read();
  }

  function optionFields() {
    const set = (name) => (value) => (options[name] = value);
    const text = (name, shown, parse) => typed("input", { type: "text" }, shown, parse, set(name));
    const split = (written) => written.split(";").map((one) => one.trim());
    const menu = (name, values) =>
      select([[undefined, "As the file shows"], ...values.map((one) => [one, one])], options[name], set(name));
    return h(
      "div.fields",
      Object.entries(LISTS).map(([name, [label, help]]) =>
        labelled(label, text(name, options[name]?.join("; "), split), help),
      ),
      Object.entries(CHOICES).map(([name, [label, values]]) => labelled(label, menu(name, values))),
      Object.entries(TEXTS).map(([name, [label, help]]) => labelled(label, text(name, options[name], String), help)),
    );
  }

  function draw(reading) {
    const skipped = reading?.left_out.reduce((all, { rows }) => all + rows.length, 0);
    const details = disclosure(
      reading
        ? `How the file was read: ${counted(reading.columns.length, "column")}, ${counted(skipped, "row")} left out`
        : "How to read the file",
      reading?.columns.length > 0 && columnTable(reading, takeAs),
      skipped > 0 && leftOutTable(reading),
      optionFields(),
      h("div", h("button", { type: "button", onclick: read }, "Read the file again")),
    );
    details.open = !reading || account.querySelector("details")?.open;
    fill(account, reading && h("p.note", { role: "status" }, reading.summary), details);
  }

  function choose() {
    if (!input.files.length) return;
    [files, options] = [[...input.files], {}];
    input.value = "";
    read();
  }

  const input = h("input", { type: "file", onchange: choose });
  const field = labelled("From a file", input, "A broker's or a fund's export, or a plain table.");
  return { field, element, forget: () => (element.hidden = true) };
}
