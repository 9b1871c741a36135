const QUOTED = /"([^"]*)"|'([^']*)'/g;
const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;

/** Splits a command line at spaces. Quotes keep words together; nothing is expanded. */
export function parseCommand(line: string): string[] | undefined {
  if (line.replace(WORD, '').trim()) throw new Error('The program has a quote that is never closed.');
  return line.match(WORD)?.map((word) => word.replace(QUOTED, '$1$2'));
}

/** Reads `NAME=value` lines. */
export function parseEnvironment(text: string): Record<string, string> {
  const entries = text.split('\n').flatMap((line, index) => {
    if (!line.trim()) return [];
    const [, name, value] = /^\s*([^\s=]+)=(.*)$/.exec(line) ?? [];
    if (!name) throw new Error(`Line ${index + 1} of the environment must look like NAME=value.`);
    return [[name, value]];
  });
  return Object.fromEntries(entries) as Record<string, string>;
}
