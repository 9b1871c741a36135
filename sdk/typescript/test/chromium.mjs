// Runs the scenario in a page of another origin than the server's, straight from the installed files.
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { chromium } from 'playwright-core';

const PAGE = '<script type="importmap">{"imports": {"berth": "/node_modules/berth/dist/index.js"}}</script>';
const ONLY_LOOPBACK = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

const site = createServer(({ url }, reply) => {
  const isScript = url.endsWith('.js');
  reply.setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html');
  reply.end(isScript ? readFileSync(join('.', url)) : PAGE);
}).listen(0, '127.0.0.1');
await once(site, 'listening');

const places = process.env.PATH.split(':').flatMap((folder) => [`${folder}/chromium`, `${folder}/chromium-browser`]);
const executablePath = process.env.CHROMIUM ?? places.find(existsSync);
const browser = await chromium.launch({ executablePath, args: ONLY_LOOPBACK });
try {
  const page = await browser.newPage();
  await page.exposeFunction('report', console.log);
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  const options = { url: process.env.BERTH_URL, token: process.env.BERTH_TOKEN };
  await page.evaluate(async (options) => (await import('/scenario.js')).run(options, globalThis.report), options);
} finally {
  await browser.close();
  site.close();
}
