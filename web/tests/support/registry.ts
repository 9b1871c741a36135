import { expect } from '@playwright/test';
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { digestOf, type TestImage } from './image';
import { Relay } from './relay';
import { freePort } from './server';

const OCI = 'application/vnd.oci.image';

/** Debian's `docker-registry`, on loopback. */
export class Registry {
  /** Pulls go through it, so a test can slow them down. */
  readonly relay = new Relay();
  readonly #folder = mkdtempSync(join(tmpdir(), 'berth-registry-'));
  #process?: ChildProcess;
  #api = '';

  async start(): Promise<this> {
    const port = await freePort();
    const storage = { filesystem: { rootdirectory: this.#folder } };
    const config = join(this.#folder, 'config.yml');
    writeFileSync(config, JSON.stringify({ version: '0.1', storage, http: { addr: `127.0.0.1:${port}` } }));
    this.#process = spawn('docker-registry', ['serve', config], { stdio: 'ignore' });
    this.#api = `http://127.0.0.1:${port}/v2/`;
    await expect(() => this.#send('GET', '')).toPass({ timeout: 20_000 });
    await this.relay.listen(port);
    return this;
  }

  nameOf(repository: string): string {
    return `${new URL(this.relay.url).host}/${repository}:latest`;
  }

  async push(repository: string, { config, layer }: TestImage): Promise<void> {
    const upload = async (kind: string, blob: Buffer<ArrayBuffer>): Promise<object> => {
      const { headers } = await this.#send('POST', `${repository}/blobs/uploads/`);
      await this.#send('PUT', `${headers.get('Location')}&digest=${digestOf(blob)}`, blob);
      return { mediaType: `${OCI}.${kind}`, digest: digestOf(blob), size: blob.length };
    };
    const manifest = {
      schemaVersion: 2,
      mediaType: `${OCI}.manifest.v1+json`,
      config: await upload('config.v1+json', config),
      layers: [await upload('layer.v1.tar', layer)],
    };
    await this.#send('PUT', `${repository}/manifests/latest`, JSON.stringify(manifest), manifest.mediaType);
  }

  async dispose(): Promise<void> {
    this.relay.close();
    if (this.#process?.kill()) await once(this.#process, 'exit');
    rmSync(this.#folder, { recursive: true });
  }

  async #send(method: string, path: string, body?: BodyInit, type = 'application/octet-stream'): Promise<Response> {
    const response = await fetch(new URL(path, this.#api), { method, body, headers: { 'Content-Type': type } });
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
    return response;
  }
}
