/** Leaves room for a number within the server's limit. */
const MAX_PROGRAM_CHARS = 40;

/** Names a terminal after its program, with a number if that is needed to tell the tabs apart. */
export function freeName(command: string[] | null | undefined, taken: string[]): string {
  const program = command?.[0]?.split('/').at(-1)?.slice(0, MAX_PROGRAM_CHARS) || 'shell';
  let name = program;
  for (let number = 2; taken.includes(name); number++) name = `${program} ${number}`;
  return name;
}
