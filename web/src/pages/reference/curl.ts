import { apiUrl } from '../../api/http';
import { needsToken, type Operation, type Schemas } from './openapi';
import { exampleOf } from './schemas';

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** A command with what is required. Words in capitals are to be replaced. */
export function curlOf(operation: Operation, schemas: Schemas): string {
  const { method, path, parameters = [], requestBody } = operation;
  const url = apiUrl(path.slice(1).replace(/\{(\w+)\}/g, (_, name: string) => name.toUpperCase()));
  for (const { name, schema } of parameters.filter((parameter) => parameter.in === 'query' && parameter.required))
    url.searchParams.set(name, String(exampleOf(schema, schemas, name)));

  const lines = [`curl ${method === 'GET' ? '' : `-X ${method} `}${quoted(url.href)}`];
  if (needsToken(operation)) lines.push('-H "Authorization: Bearer $BERTH_TOKEN"');
  for (const [type, { schema = {} }] of Object.entries(requestBody?.content ?? {}).slice(0, 1)) {
    lines.push(`-H ${quoted(`Content-Type: ${type}`)}`);
    lines.push(
      type.endsWith('json') ? `-d ${quoted(JSON.stringify(exampleOf(schema, schemas)))}` : '--data-binary @FILE',
    );
  }
  return lines.join(' \\\n  ');
}
