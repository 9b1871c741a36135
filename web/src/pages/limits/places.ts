import type { LimitsPath } from '../../api/limits';
import { account } from '../../state/account.svelte';

export function isOrganizationPool(path: LimitsPath): boolean {
  return path === 'platform/pool' || path.startsWith('organizations/');
}

/** An organization's own pool is the platform's to set. */
export function canSet(path: LimitsPath): boolean {
  return account.can(path === 'platform/limits' || isOrganizationPool(path) ? 'quota.administer' : 'quota.manage');
}
