import type { Machine, ServerEvent } from '../../api/types';
import { account } from '../../state/account.svelte';
import type { Follower } from '../../state/events.svelte';
import { machines } from '../../state/machines';
import { router } from '../../state/router.svelte';
import { formatMoment } from '../../ui/format';
import { toasts } from '../../ui/toasts.svelte';
import { edit, openDialog } from './actions.svelte';

const LIMITS: Record<string, (name: string, count: number) => string> = {
  'machine.out_of_memory': (name, count) =>
    `${name} ran out of memory, and ${count === 1 ? 'a process was' : `${count} processes were`} killed.`,
  'machine.out_of_processes': (name, count) =>
    `${name} reached its limit on processes, and ${count === 1 ? 'one' : count} could not start.`,
};

/** By machine id: the end that a notice warns of. */
const warnedEnds = new Map<string, Machine['expires_at']>();

/** An administrator gets the events of everyone's machines. */
function concernsUser({ id, owner_id }: Machine): boolean {
  return owner_id === account.user?.id || router.path === `machines/${id}`;
}

function warnOfEnd(machine: Machine): void {
  if (!machine.expires_at) return;
  warnedEnds.set(machine.id, machine.expires_at);
  const time = formatMoment(machine.expires_at, { timeStyle: 'short' });
  toasts.show({
    topic: machine.id,
    text: `${machine.name} expires at ${time}, and is then deleted with its files.`,
    tone: 'warning',
    lasting: true,
    action: { verb: 'Extend', run: () => openDialog('extend', machine) },
  });
}

function withdrawIfMoved(id: string): void {
  if (!warnedEnds.has(id) || warnedEnds.get(id) === machines.find(id)?.expires_at) return;
  warnedEnds.delete(id);
  toasts.withdraw(id);
}

function apply({ type, object_id, data }: ServerEvent): void {
  withdrawIfMoved(object_id);
  const machine = machines.find(object_id);
  if (!machine || !concernsUser(machine)) return;
  if (type === 'machine.expiring') return warnOfEnd(machine);
  const text = LIMITS[type]?.(machine.name, (data as { count: number }).count);
  const action = { verb: 'Edit limits', run: () => edit(machine) };
  if (text) toasts.show({ topic: `${type} ${machine.id}`, text, tone: 'danger', action });
}

/** Tells the user when a machine meets a limit or nears its end. It must follow events after `machines`. */
export const machineWarnings: Follower = { reload: () => {}, apply };
