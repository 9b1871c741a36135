import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface TestImage {
  config: Buffer<ArrayBuffer>;
  layer: Buffer<ArrayBuffer>;
}

export function digestOf(bytes: Buffer): string {
  return `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
}

function archive(fill: (folder: string) => void): Buffer<ArrayBuffer> {
  const folder = mkdtempSync(join(tmpdir(), 'berth-image-'));
  try {
    fill(folder);
    return execFileSync('tar', ['-C', folder, '-c', '.'], { maxBuffer: Infinity });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The computer's static busybox, with this text in `/etc/flavour`. */
export function busyboxImage(flavour: string): TestImage {
  const layer = archive((root) => {
    for (const folder of ['bin', 'etc', 'root', 'tmp']) mkdirSync(join(root, folder));
    copyFileSync('/bin/busybox', join(root, 'bin/busybox'));
    for (const applet of ['sh', 'cat', 'clear']) symlinkSync('busybox', join(root, 'bin', applet));
    writeFileSync(join(root, 'etc/passwd'), 'root:x:0:0::/root:/bin/sh\n');
    writeFileSync(join(root, 'etc/flavour'), `${flavour}\n`);
  });
  const architecture = process.arch === 'arm64' ? 'arm64' : 'amd64';
  const config = { architecture, os: 'linux', config: {}, rootfs: { type: 'layers', diff_ids: [digestOf(layer)] } };
  return { config: Buffer.from(JSON.stringify(config)), layer };
}

/** As `docker save` writes it. */
export function saved({ config, layer }: TestImage, name: string): Buffer {
  return archive((folder) => {
    const manifest = [{ Config: 'config.json', RepoTags: [name], Layers: ['layer.tar'] }];
    writeFileSync(join(folder, 'manifest.json'), JSON.stringify(manifest));
    writeFileSync(join(folder, 'config.json'), config);
    writeFileSync(join(folder, 'layer.tar'), layer);
  });
}
