// The ways out of an organization. Each ends on the start page, because the open one may not be there afterwards.

import type { Me } from '../api/types';
import { account } from './account.svelte';
import { router } from './router.svelte';

export function otherOrganizations(): Me['organizations'] {
  return account.user?.organizations.filter(({ id }) => id !== account.user?.organization.id) ?? [];
}

export async function enterOrganization(id: string): Promise<void> {
  await account.enter(id);
  router.go('');
}

export async function logOut(reason?: string): Promise<void> {
  await account.logOut(reason);
  router.go('');
}
