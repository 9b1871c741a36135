const MAX_MANIFEST_BYTES = 1 << 20;
const MAX_MODULE_BYTES = 2 << 20;

/** UTF-8, or what its byte order mark says. */
export async function readManifest(file: File): Promise<string> {
  if (file.size > MAX_MANIFEST_BYTES) throw new Error(`${file.name} is too large for a manifest.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.subarray(0, 2).join()];
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error(`${file.name} is not text in UTF-8 or UTF-16.`);
  }
}

/** In Base64. */
export async function readModule(file: File): Promise<string> {
  if (file.size > MAX_MODULE_BYTES) throw new Error(`${file.name} is too large. A module has at most 2 MiB.`);
  return btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(''));
}
