const text = (value: string): number[] => [...Buffer.from(value)];

/** With its length in front, which must be under 128. */
const sized = (bytes: number[]): number[] => [bytes.length, ...bytes];

/** A WASI command that prints these two short texts, whatever its input. */
export function printingModule(stdout: string, stderr: string): Buffer {
  const [out, error] = [text(stdout), text(stderr)];
  // Two vectors of address and length, room for the count of bytes written, and the texts.
  const memory = [20, out.length, 20 + out.length, error.length, 0].flatMap((word) => [word, 0, 0, 0]);
  const write = (file: number, vector: number): number[] => [
    0x41,
    file,
    0x41,
    vector,
    0x41,
    1,
    0x41,
    16,
    0x10,
    0,
    0x1a,
  ];
  const sections: [id: number, content: number[]][] = [
    [1, [2, 0x60, 4, 0x7f, 0x7f, 0x7f, 0x7f, 1, 0x7f, 0x60, 0, 0]],
    [2, [1, ...sized(text('wasi_snapshot_preview1')), ...sized(text('fd_write')), 0, 0]],
    [3, [1, 1]],
    [5, [1, 0, 1]],
    [7, [2, ...sized(text('memory')), 2, 0, ...sized(text('_start')), 0, 1]],
    [10, [1, ...sized([0, ...write(1, 0), ...write(2, 8), 0x0b])]],
    [11, [1, 0, 0x41, 0, 0x0b, ...sized([...memory, ...out, ...error])]],
  ];
  return Buffer.from([...text('\0asm'), 1, 0, 0, 0, ...sections.flatMap(([id, content]) => [id, ...sized(content)])]);
}
