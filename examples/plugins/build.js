// Builds a folder that can be served as a source of the catalog: node build.js [FOLDER]

import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import asc from 'assemblyscript/asc';

const NAMES = ['image-policy', 'start-counter'];
const OPTIONS = [
  ...['--config', 'node_modules/@assemblyscript/wasi-shim/asconfig.json'],
  ...['--transform', 'json-as', '--disableWarning', '201'],
  // Each call gets a new instance, so nothing needs to be freed.
  ...['--runtime', 'stub'],
];

// The library's default mode splits some surrogate pairs when it writes a string.
process.env.JSON_MODE = 'NAIVE';

const folder = resolve(process.argv[2] ?? 'dist');
mkdirSync(folder, { recursive: true });
process.chdir(import.meta.dirname);

for (const name of NAMES) {
  const module = resolve(folder, `${name}.wasm`);
  const { error } = await asc.main([`${name}/index.ts`, '--outFile', module, ...OPTIONS], { stderr: process.stderr });
  if (error) throw error;
  const hash = createHash('sha256').update(readFileSync(module)).digest('hex');
  const manifest = `module = "${name}.wasm"\nsha256 = "${hash}"\n${readFileSync(`${name}/manifest.toml`, 'utf8')}`;
  writeFileSync(resolve(folder, `${name}.plugin.toml`), manifest);
}
const index = { plugins: NAMES.map((name) => `${name}.plugin.toml`) };
writeFileSync(resolve(folder, 'index.json'), `${JSON.stringify(index)}\n`);
