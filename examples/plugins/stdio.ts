// A call is one JSON object on standard input, and its answer is one on standard output.

import { JSON } from 'json-as';

/** Calls have many fields that a plugin does not need, so they are read as an object of any shape. */
export function readCall(): JSON.Obj {
  let bytes = new Uint8Array(16384);
  let length = 0;
  while (true) {
    const count = process.stdin.read(bytes.buffer, length);
    if (count == 0) break;
    length += count;
    if (length == bytes.length) {
      const larger = new Uint8Array(2 * length);
      larger.set(bytes);
      bytes = larger;
    }
  }
  return JSON.parse<JSON.Obj>(String.UTF8.decode(bytes.buffer.slice(0, length)));
}

export function isGiven(object: JSON.Obj, key: string): bool {
  const value = object.get(key);
  return value !== null && value.type != JSON.Types.Null;
}

export function answer<T>(value: T): void {
  process.stdout.write(JSON.stringify<T>(value));
}

/** Administrators see it in the plugin's `log`. */
export function log(line: string): void {
  process.stderr.write(line + '\n');
}
