import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const INSTALLED = join(import.meta.dirname, '../../node_modules');

/** An installed npm package and all that it needs on this platform, as a tar archive of `node_modules`. */
export function packageArchive(name: string): Blob {
  const names = new Set([name]);
  for (const next of names) {
    const { dependencies, optionalDependencies } = JSON.parse(
      readFileSync(join(INSTALLED, next, 'package.json'), 'utf8'),
    );
    for (const needed of Object.keys({ ...dependencies, ...optionalDependencies }))
      if (existsSync(join(INSTALLED, needed))) names.add(needed);
  }
  return new Blob([execFileSync('tar', ['c', '-C', INSTALLED, ...names], { maxBuffer: Infinity })]);
}
