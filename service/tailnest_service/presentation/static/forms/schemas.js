// The API's own schemas, from which the forms are built: a new option or model appears without a change here.

import { get } from "../app/api.js";

let loaded;

/** Puts each schema in the place of the references to it. */
function linkUp(schemas) {
  const named = (reference) => schemas[reference.split("/").at(-1)];
  function visit(node) {
    if (node === null || typeof node !== "object") return;
    Object.values(node).forEach(visit);
    // The document keeps an object's default where client generators do not trip over it.
    if ("x-default" in node) node.default = node["x-default"];
    if (node.$ref) node.target = named(node.$ref);
    if (node.discriminator)
      node.variants = Object.fromEntries(
        node.oneOf.map((option) => [
          Object.keys(node.discriminator.mapping).find((tag) => node.discriminator.mapping[tag] === option.$ref),
          option.target,
        ]),
      );
  }
  visit(schemas);
  return schemas;
}

/** The forms that a value may take, other than null. */
export function alternatives(schema) {
  if (schema.target) return alternatives(schema.target);
  return schema.anyOf ? schema.anyOf.flatMap(alternatives) : schema.type === "null" ? [] : [schema];
}

export const objectIn = (schema) => alternatives(schema).find((option) => option.properties);

/** For a model: each type's schema. */
export const variantsIn = (schema) => alternatives(schema.items ?? schema).find((option) => option.variants)?.variants;

export function loadSchemas() {
  loaded ??= get("openapi.json").then(
    ({ components }) => {
      const { JobRequest, Definition, ReadOptions } = linkUp(components.schemas);
      return {
        requests: JobRequest.variants,
        Definition,
        ReadOptions,
        webhook: objectIn(Definition.properties.webhook),
      };
    },
    (error) => {
      loaded = undefined;
      throw error;
    },
  );
  return loaded;
}

/** A stored request has every default written out; without them it can be read. */
export function withoutDefaults(value, schema) {
  if (value === null || typeof value !== "object") return value;
  const items = alternatives(schema).find((option) => option.items)?.items;
  if (Array.isArray(value)) return items ? value.map((item) => withoutDefaults(item, items)) : value;
  const shape = variantsIn(schema)?.[value.type] ?? objectIn(schema);
  if (!shape) return value;
  const text = (member, property) => JSON.stringify(withoutDefaults(member ?? null, property));
  const telling = ([name, member]) => {
    const property = shape.properties[name];
    return !property || "const" in property || text(member, property) !== text(property.default, property);
  };
  return Object.fromEntries(
    Object.entries(value)
      .filter(telling)
      .map(([name, member]) => [name, withoutDefaults(member, shape.properties[name] ?? {})]),
  );
}
