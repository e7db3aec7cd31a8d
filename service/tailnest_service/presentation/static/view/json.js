// JSON in which a seed keeps its digits: it may have 63 bits, and a JavaScript number has 53.

export function parseJson(text) {
  if (!/"seed":\s*\d{16}/.test(text) || !JSON.rawJSON) return JSON.parse(text);
  return JSON.parse(text, (key, value, { source }) =>
    key === "seed" && value > Number.MAX_SAFE_INTEGER ? JSON.rawJSON(source) : value,
  );
}

/** Indented, but with each list of plain values, and any short object, on one line. */
export function showJson(value, indent = "") {
  if (value === null || typeof value !== "object" || JSON.isRawJSON?.(value)) return JSON.stringify(value);
  const list = Array.isArray(value);
  const inner = `${indent}  `;
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => (list ? "" : `${JSON.stringify(key)}: `) + showJson(member, inner));
  const [open, close] = list ? "[]" : "{}";
  const line = members.join(", ");
  const plain = Object.values(value).every((member) => typeof member !== "object");
  if ((indent && line.length < 48) || (plain && (list || members.length > 12))) return open + line + close;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}\n${indent}${close}`;
}
