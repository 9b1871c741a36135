// What an entry page must still know after the browser has been to an identity provider, or to an inbox.

import { router } from '../../state/router.svelte';
import { readStored, writeStored } from '../../state/storage';

function readText(key: string, place?: 'sessionStorage'): string {
  const { text } = readStored(key, place);
  return typeof text === 'string' ? text : '';
}

/** Reads a secret in the link that led here, and takes it out of the address bar and the history. */
export function takeFromLink(name: string): string {
  const secret = new URLSearchParams(location.hash.slice(1)).get(name) ?? '';
  if (secret) router.rewrite(router.path);
  return secret;
}

/** Keeps a secret in this tab. Without one, it forgets the last. */
export function carry(key: string, text = ''): void {
  writeStored(key, { text }, 'sessionStorage');
}

export function carried(key: string): string {
  return readText(key, 'sessionStorage');
}

/** Like `takeFromLink`, but the page finds it again after a reload, until it calls `carry` with its own path. */
export function keepFromLink(name: string): string {
  const secret = takeFromLink(name) || carried(router.path);
  carry(router.path, secret);
  return secret;
}

/** All tabs share it, because a link in an email opens a new one. */
export function rememberWantedPage(): void {
  if (router.path !== 'login') writeStored('wanted', { text: router.path + location.search + location.hash });
}

export function takeWantedPage(): string {
  const path = readText('wanted');
  writeStored('wanted', {});
  return path;
}
