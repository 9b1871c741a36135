import { limits, type Profiles } from '../api/limits';
import { account } from './account.svelte';
import { Shared } from './shared';

/** The sizes that a new sandbox can take. */
export const profiles = new Shared<Profiles | undefined>(
  async () => (account.can('machine.read') ? limits.profiles() : undefined),
  ['profile.', 'settings.changed', 'group.', 'grant.'],
);
