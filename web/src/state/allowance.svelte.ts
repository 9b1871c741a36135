import { api } from '../api';
import type { Machine } from '../api/types';
import { ACCESS_TOPICS } from './access';
import { account } from './account.svelte';
import { follow, type Loaded } from './loaded.svelte';

/** What the user may do with one machine. */
export interface Allowed {
  readonly isKnown: boolean;
  can(permission: string): boolean;
}

export function isOwn({ owner_id, group_id }: Machine): boolean {
  return owner_id === account.user?.id && !group_id;
}

/** Only a machine on which the user has a level needs asking about; on others their own permissions hold. */
export function followAllowance(machine: () => Machine | undefined): Allowed {
  const askedId: string | undefined = $derived.by(() => {
    const current = machine();
    return !current || isOwn(current) || account.can('machine.manage_any') ? undefined : current.id;
  });
  const reply = follow(async () => (askedId ? api.allowance(askedId) : undefined), ACCESS_TOPICS);
  return {
    get isKnown() {
      return !askedId || Boolean(reply.value ?? reply.error);
    },
    can: (permission) => (askedId ? Boolean(reply.value?.permissions.includes(permission)) : account.can(permission)),
  };
}

type Use = 'files' | 'forwarding';

/** What a host's owner allows. Until that is known, a host neither allows nor forbids anything. */
export function followHostFacts(
  machine: () => Machine | undefined,
): Record<'allows' | 'forbids', (use: Use) => boolean> {
  const agentId: string | undefined = $derived(machine()?.kind === 'host' ? machine()?.node_id : undefined);
  const facts = follow(
    async () => (agentId ? (await api.agent(agentId)).facts : undefined),
    ['agent.connected', 'agent.updated'],
  );
  return {
    allows: (use) => !agentId || facts.value?.[`allows_${use}`] === true,
    forbids: (use) => facts.value?.[`allows_${use}`] === false,
  };
}

/** The Unix users as whom the user may work on a host. The first is the default; a sandbox has none. */
export function followUnixUsers(machine: () => Machine | undefined): Loaded<string[] | undefined> {
  const hostId: string | undefined = $derived(machine()?.kind === 'host' ? machine()?.id : undefined);
  return follow(
    async () => (hostId ? (await api.allowance(hostId)).users : undefined),
    [...ACCESS_TOPICS, 'agent.connected', 'agent.updated'],
  );
}
