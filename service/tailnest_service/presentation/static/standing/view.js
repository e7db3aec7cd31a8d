// A job's standing: whose figures these are, and how they stand against their limits.

import { warnings } from "../view/blocks.js";
import { h } from "../view/dom.js";
import { breachCallout, limitsCard, reportCallouts } from "./limits.js";
import { movesCard } from "./moves.js";

/** "Funds · Fund A · 2024-05-02", or null for a job without a stored portfolio or a schedule. */
export const standingTitle = (standing) =>
  standing?.name ? [standing.name, standing.portfolio?.book, standing.as_of].filter(Boolean).join(" · ") : null;

export const holdingsNote = ({ portfolio }) =>
  portfolio && `holdings of ${portfolio.holdings_date}, version ${portfolio.holdings_version}`;

export const standingView = (standing, result) =>
  standing && [
    breachCallout(standing, result.value),
    reportCallouts(standing.reports),
    standing.checks.length > 0 &&
      result.warnings.some((warning) => warning.severity === "serious") &&
      h("p.callout.doubt", "! These figures come with a serious warning, which follows the limits. Read it first."),
    warnings(standing.warnings),
    limitsCard(standing.checks, result.value),
    movesCard(standing, result.value),
  ];
