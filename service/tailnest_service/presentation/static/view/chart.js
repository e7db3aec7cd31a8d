// Plotly charts in one style, drawn once they have a width and redrawn when it changes, also for the printer.

import { fill, h } from "./dom.js";

export const INK = {
  navy: "#1d4268",
  blue: "#2f74b5",
  grey: "#a9b4c0",
  dark: "#56626f",
  amber: "#c07a12",
  red: "#b3261e",
};
export const PALETTE = [
  INK.navy,
  "#d08a1d",
  "#2a9187",
  "#a4457a",
  "#5b9bd5",
  "#6f8f2f",
  "#7a64b8",
  "#7d8791",
  "#c2503c",
  "#6cc3b5",
  "#7a5230",
  "#dd9ac2",
];

/** Plotly reads markup in every label, so each name that reaches it must pass through here. */
export const plain = (text) => `${text}`.replace(/[&<>%$]/g, (character) => `&#${character.charCodeAt(0)};`);

const clipped = (name, most) => ([...name].length > most ? `${[...name].slice(0, most - 1).join("")}…` : name);

/** Names stand at 0, 1, 2, ...: on a category axis Plotly would take some of them for numbers or dates. */
export const namedAxis = (names, every = 1) => ({
  tickvals: names.map((_, index) => index).filter((index) => index % every === 0),
  ticktext: names.filter((_, index) => index % every === 0).map((name) => plain(clipped(name, 24))),
  showgrid: false,
  zeroline: false,
});

export const daysOf = (dates, count) => dates ?? Array.from({ length: count }, (_, day) => day + 1);

export const dayAxis = (dates) =>
  dates ? { type: "date", hoverformat: "%Y-%m-%d", showgrid: false } : { title: { text: "Day" }, showgrid: false };

export const line = (name, x, y, color, style = {}) => ({
  name: plain(name),
  x,
  y,
  mode: x.length > 1 ? "lines" : "markers",
  line: { color, width: 1.5, ...style },
});

const CONFIG = {
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  typesetMath: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
  toImageButtonOptions: { filename: "tailnest", scale: 2 },
};

function styled({ xaxis, yaxis, ...layout }, element) {
  const axis = ({ title, ...given } = {}) => ({
    gridcolor: "#eaeef2",
    zerolinecolor: "#c9d1da",
    automargin: true,
    ticklabelstandoff: 4,
    title: { standoff: 8, font: { size: 12 }, ...title },
    ...given,
  });
  return {
    font: { family: getComputedStyle(element).fontFamily, size: 11.5, color: INK.dark },
    margin: { l: 8, r: 12, t: 10, b: 8 },
    colorway: PALETTE,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { bgcolor: "#fff", bordercolor: "#c9d1da", font: { color: "#17222e" }, namelength: 40 },
    modebar: { bgcolor: "#fff", color: INK.grey, activecolor: INK.navy },
    // Dragging a chart on a touch screen should scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    ...layout,
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    width: element.clientWidth,
    height: element.clientHeight,
  };
}

let loading;

/** The report carries Plotly; the dashboard fetches it for its first chart. */
function library() {
  loading ??= new Promise((onload, onerror) =>
    globalThis.Plotly ? onload() : document.head.append(h("script", { src: "static/plotly.min.js", onload, onerror })),
  );
  return loading;
}

const drawings = new WeakMap();

function draw(element) {
  const drawing = drawings.get(element);
  if (!element.clientWidth || element.clientWidth === drawing.width) return;
  const first = !drawing.width;
  drawing.width = element.clientWidth;
  if (first) Plotly.newPlot(element, drawing.traces, styled(drawing.layout, element), CONFIG);
  else Plotly.relayout(element, { width: drawing.width, height: element.clientHeight });
  element.ariaBusy = null;
}

function failed(element) {
  loading = undefined;
  fill(element, h("p.note", "The chart library did not load. Reload the page to try again."));
}

const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.isConnected) {
      // One task for each chart keeps a page with many of them responsive.
      library().then(
        () => setTimeout(draw, 0, target),
        () => failed(target),
      );
    } else if (drawings.get(target).width) {
      sizes.unobserve(target);
      globalThis.Plotly?.purge(target);
    }
  }
});

/** Draw every chart at its present width, without waiting. */
export function drawAll() {
  if (globalThis.Plotly) document.querySelectorAll(".chart").forEach(draw);
}

/** `label` says what the chart shows, for those who cannot see it. */
export function chart(label, traces, { height = 300, ...layout } = {}) {
  const element = h("div.chart", { role: "figure", "aria-label": label, "aria-busy": "true" });
  element.style.setProperty("--height", `${height}px`);
  drawings.set(element, { traces, layout });
  sizes.observe(element);
  return element;
}
