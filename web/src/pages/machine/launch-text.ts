const QUOTED = /"([^"]*)"|'([^']*)'/g;
const WORD = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;

export function hasOpenQuote(line: string): boolean {
  return line.replace(WORD, '').trim() !== '';
}

/** The line that `parseCommand` reads as these words. */
export function formatCommand(words: string[]): string {
  return words.map((word) => (/^[^\s"']+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`)).join(' ');
}

/** Splits a command line at spaces. Quotes keep words together; nothing is expanded. */
export function parseCommand(line: string): string[] | undefined {
  if (hasOpenQuote(line)) throw new Error('The program has a quote that is never closed.');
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
