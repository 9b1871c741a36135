// As much of OpenAPI 3.1 as Berth's own file uses.

export interface Schema {
  $ref?: string;
  type?: string | string[];
  format?: string;
  description?: string;
  enum?: unknown[];
  default?: unknown;
  minimum?: number;
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  additionalProperties?: Schema | boolean;
  oneOf?: Schema[];
  allOf?: Schema[];
}

export interface Parameter {
  name: string;
  in: string;
  required?: boolean;
  description?: string;
  schema: Schema;
}

export interface Body {
  description?: string;
  /** By media type. */
  content?: Record<string, { schema?: Schema }>;
}

export interface Operation {
  method: string;
  path: string;
  operationId: string;
  summary?: string;
  description?: string;
  tags?: string[];
  security?: object[];
  parameters?: Parameter[];
  requestBody?: Body;
  responses: Record<string, Body>;
}

export type Schemas = Record<string, Schema>;

export interface Description {
  info: { version: string };
  tags: { name: string }[];
  paths: Record<string, Record<string, Omit<Operation, 'method' | 'path'>>>;
  components: { schemas: Schemas };
}

export interface Group {
  title: string;
  operations: Operation[];
}

/** The operations that have every word of the search, under their tags. */
export function groupsOf({ paths, tags }: Description, search: string): Group[] {
  const words = search.toLowerCase().split(/\s+/);
  const groups = new Map<string, Operation[]>(tags.map(({ name }) => [name, []]));
  for (const [path, methods] of Object.entries(paths)) {
    for (const [method, rest] of Object.entries(methods)) {
      const title = rest.tags?.[0] ?? 'Other';
      const text = [title, method, path, rest.operationId, rest.summary, rest.description].join(' ').toLowerCase();
      if (words.every((word) => text.includes(word)))
        groups.set(title, [...(groups.get(title) ?? []), { ...rest, path, method: method.toUpperCase() }]);
    }
  }
  return [...groups].flatMap(([title, operations]) => (operations.length ? [{ title, operations }] : []));
}

export function needsToken({ security }: Operation): boolean {
  return !security?.some((way) => Object.keys(way).length === 0);
}
