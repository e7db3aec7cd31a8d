// The first page: the overview or, until something is watched, what tailnest does and how to begin.

import { card, columns, heading } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { get } from "./api.js";
import { datasetTable } from "./datasets.js";
import { jobList } from "./jobs.js";
import { overviewPage, overviewRows } from "./overview/page.js";
import { samplesCard, uploadCard } from "./upload.js";

const RECENT = 5;
const VISITED = "tailnest.visited";
const PURPOSE = "tailnest forecasts the tail of a portfolio's loss, and tests its forecasts against what happened.";
const STEPS = [
  ["Bring prices", "Upload daily prices for your assets, or open a sample."],
  ["Choose a model", "GARCH follows each asset's volatility; a copula ties the assets together, tails included."],
  [
    "Read the risk",
    "Value at risk (VaR) and expected shortfall (ES), their sources, and backtests that say whether to trust them.",
  ],
];

const more = (path, { total }) => total > RECENT && h("a", { href: `#${path}` }, `See all ${total}`);

export async function homePage({ signal }) {
  const watched = await overviewRows(signal);
  if (watched.length) return overviewPage(watched, signal);
  const pages = ["datasets", "jobs"].map((name) => get(`v1/${name}`, { limit: RECENT }));
  const [datasets, jobs] = await Promise.all(pages);
  const begin = columns(await Promise.all([uploadCard(), samplesCard()]));
  const lists = [
    datasets.total > 0 &&
      h(
        "p.callout",
        h("a", { href: "#/portfolios/new" }, "Store a portfolio"),
        " and schedule it, and this page will show every fund against its limits each morning.",
      ),
    jobs.total > 0 && card("Latest jobs", more("/jobs", jobs), await jobList({ limit: RECENT }, signal)),
    datasets.total > 0 && card("Datasets", more("/datasets", datasets), datasetTable(datasets.items)),
  ];
  // A newcomer may find jobs here already: the demo's, or a colleague's.
  const returning = localStorage.getItem(VISITED) && jobs.total > 0;
  localStorage.setItem(VISITED, "yes");
  if (returning)
    return [
      heading(null, "Overview", PURPOSE, h("a.button.primary", { href: "#/new/risk" }, "New analysis")),
      lists,
      begin,
    ];
  return [
    h("div.welcome", heading(null, "How much could the portfolio lose tomorrow?", PURPOSE)),
    h(
      "ol.steps",
      STEPS.map(([title, text]) => h("li", h("h2", title), h("p.note", text))),
    ),
    begin,
    lists,
  ];
}
