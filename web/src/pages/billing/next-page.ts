import type { NextPage } from '../../api/billing';
import { router } from '../../state/router.svelte';

export const BILLING_PAGE = 'admin/billing';

/** Berth's own page is named by the public URL, where this browser may have no login. */
export function goTo({ url }: NextPage): void {
  if (new URL(url, document.baseURI).pathname.endsWith(`/${BILLING_PAGE}`)) router.go(BILLING_PAGE);
  else location.assign(url);
}
