import type { Schema, Schemas } from './openapi';

export interface Field {
  name: string;
  schema: Schema;
  isRequired?: boolean;
  description?: string;
}

/** Follows references, joins the parts of `allOf`, and leaves out the choice of null. */
export function resolve(schema: Schema, schemas: Schemas): Schema {
  const { $ref, allOf, oneOf, ...own } = schema;
  const choices = oneOf?.filter(({ type }) => type !== 'null');
  const parts = $ref ? [schemas[$ref.replace(/.*\//, '')] ?? {}] : choices?.length === 1 ? choices : allOf;
  if (!parts) return { ...own, oneOf: choices };
  const all: Schema[] = [...parts.map((part) => resolve(part, schemas)), own];
  return {
    ...Object.assign({}, ...all),
    oneOf: all.find((part) => part.oneOf)?.oneOf,
    properties: Object.assign({}, ...all.map((part) => part.properties)),
    required: all.flatMap((part) => part.required ?? []),
  };
}

function typesOf({ type = [] }: Schema): string[] {
  return [type].flat().filter((name) => name !== 'null');
}

/** The schema of a list's items or a map's values. */
function elementOf({ items, additionalProperties }: Schema): Schema | undefined {
  return items ?? (typeof additionalProperties === 'object' ? additionalProperties : undefined);
}

/** Such as `list of string`. */
export function typeText(given: Schema, schemas: Schemas): string {
  const schema = resolve(given, schemas);
  const element = elementOf(schema);
  if (element) return `${schema.items ? 'list' : 'map'} of ${typeText(element, schemas)}`;
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(' | ');
  if (schema.oneOf) return [...new Set(schema.oneOf.map((choice) => typeText(choice, schemas)))].join(' | ');
  if (schema.format === 'date-time' || schema.format === 'binary') return schema.format;
  return typesOf(schema).join(' | ') || 'any';
}

/** What lies inside: an object's fields, or the choices that have fields. */
export function fieldsOf(given: Schema, schemas: Schemas): Field[] {
  const schema = resolve(given, schemas);
  const element = elementOf(schema);
  if (element) return fieldsOf(element, schemas);
  const { properties = {}, required = [], oneOf = [] } = schema;
  const fields = Object.entries(properties).map(([name, schema]) => ({
    name,
    schema,
    isRequired: required.includes(name),
  }));
  const choices = oneOf.filter((choice) => fieldsOf(choice, schemas).length);
  return [
    ...fields.sort((a, b) => Number(b.isRequired) - Number(a.isRequired)),
    ...choices.map((schema, index) => ({ name: `Choice ${index + 1}`, schema })),
  ];
}

/** The least that has the schema's form. A text is its field's name in capitals, to be replaced. */
export function exampleOf(given: Schema, schemas: Schemas, name = 'value'): unknown {
  const schema = resolve(given, schemas);
  if (schema.enum) return schema.enum[0];
  if (schema.oneOf?.[0]) return exampleOf(schema.oneOf[0], schemas, name);
  const [type] = typesOf(schema);
  if (type === 'array') return [exampleOf(schema.items ?? {}, schemas, name)];
  if (type === 'boolean') return true;
  if (type === 'integer' || type === 'number') return Math.max(1, schema.minimum ?? 0);
  if (type !== 'object') return name.toUpperCase();
  const required = fieldsOf(schema, schemas).filter(({ isRequired }) => isRequired && !elementOf(schema));
  return Object.fromEntries(required.map(({ name, schema }) => [name, exampleOf(schema, schemas, name)]));
}
