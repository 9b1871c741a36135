import type { Page } from '@playwright/test';
import { createHmac } from 'node:crypto';

const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';
const STEP_MS = 30_000;

/** An authenticator app, as in RFC 6238. A code works once, so each is of a later step than the last. */
export function authenticatorApp(secret: string): () => string {
  const bits = [...secret].map((letter) => BASE32.indexOf(letter).toString(2).padStart(5, '0')).join('');
  const key = Buffer.from(bits.match(/.{8}/g)?.map((byte) => parseInt(byte, 2)) ?? []);
  let step = 0;
  return () => {
    step = Math.max(step + 1, Math.floor(Date.now() / STEP_MS));
    const hash = createHmac('sha1', key).update(step.toString(16).padStart(16, '0'), 'hex').digest();
    return String((hash.readUInt32BE(hash.readUInt8(19) & 15) & 0x7fffffff) % 1e6).padStart(6, '0');
  };
}

/** Gives the page Chromium's virtual authenticator, whose user agrees to everything. */
export async function addPasskeyDevice(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page);
  await session.send('WebAuthn.enable');
  await session.send('WebAuthn.addVirtualAuthenticator', {
    options: {
      protocol: 'ctap2',
      transport: 'internal',
      hasResidentKey: true,
      hasUserVerification: true,
      isUserVerified: true,
    },
  });
}
