// Numbers, dates and names as a reader wants them.

const formats = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options }));
  return value == null ? null : formats.get(key).format(value).replace(/^-/, "−");
}

export const fixed = (value, digits = 0) =>
  formatted(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const percent = (value, digits = 2) => (value == null ? null : `${fixed(100 * value, digits)}%`);

/** For numbers of any size: so many significant digits, but never a rounded whole part. */
export function significant(value, digits = 4) {
  const size = Math.abs(value);
  if (value == null || size === 0 || (size >= 10 ** (digits - 1) && size < 1e15)) return fixed(value);
  if (size < 1e-4 || size >= 1e15) return value.toExponential(digits - 1).replaceAll("-", "−");
  return formatted(value, { minimumSignificantDigits: digits, maximumSignificantDigits: digits });
}

export const pValue = (value) => (value != null && value < 0.001 ? "<0.001" : fixed(value, 3));

export const levelName = (level) => `${Number((100 * level).toPrecision(10))}%`;

export const chance = (value) =>
  value > 0 && value < 1e-4
    ? `1 in ${significant(Number((1 / value).toPrecision(3)))}`
    : `${significant(100 * value, 3)}%`;

export const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;

export const listed = (names, most = 6) =>
  names.length > most ? `${names.slice(0, most - 1).join(", ")} and ${names.length - most + 1} more` : names.join(", ");

export const sentenceCase = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

export const sum = (values) => values.reduce((total, value) => total + value, 0);

/** A change, with its sign also when it is a rise. */
export const signed = (show) => (amount) => {
  if (amount == null) return null;
  const shown = show(amount);
  return amount > 0 && /[1-9]/.test(shown) ? `+${shown}` : shown;
};

/** How to show amounts near `typical`. A portfolio worth exactly 1 has no currency: its amounts are shares of it. */
export function units(value, typical, currency) {
  // The value is a sum of weights, with its rounding.
  if (Math.abs(value - 1) < 1e-9)
    return {
      show: (share) => percent(share, 3),
      axis: ".3~%",
      hover: ".3%",
      name: "share of the portfolio's value",
      phrase: "shares of the portfolio's value",
      isShare: true,
    };
  const digits = Math.min(Math.max(3 - Math.floor(Math.log10(Math.abs(typical) || 1)), 0), 10);
  const shown = digits === 1 ? 2 : digits;
  return {
    show: (amount) => fixed(amount, shown),
    axis: typical >= 1000 ? "" : ",~r",
    hover: `,.${shown}f`,
    name: "portfolio's currency",
    phrase: `in ${currency ?? "the portfolio's currency"}`,
    currency,
  };
}

/** A time in the reader's zone, which is named. */
export function moment(text) {
  if (!text) return null;
  const time = new Date(text);
  const clock = time.toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit", timeZoneName: "short" });
  const day = [time.getFullYear(), time.getMonth() + 1, time.getDate()].map((part) => `${part}`.padStart(2, "0"));
  return `${day.join("-")} ${clock}`;
}

export function duration(from, to) {
  const seconds = Math.max((new Date(to ?? Date.now()) - new Date(from)) / 1000, 0);
  if (seconds < 60) return `${fixed(seconds, seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60
    ? `${minutes} min ${Math.floor(seconds % 60)} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
