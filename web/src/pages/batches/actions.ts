import type { Batch, BatchAction } from '../../api/batches';
import type { Group } from '../../api/types';
import { account } from '../../state/account.svelte';
import type { Tone } from '../../ui/Dot.svelte';
import { formatCount, formatParts } from '../../ui/format';

interface Wording {
  verb: string;
  /** What stands between the verb and the count. */
  link?: string;
  noun: string;
}

export const ACTIONS: Record<BatchAction, Wording> = {
  stop: { verb: 'Stop', noun: 'machine' },
  sleep: { verb: 'Sleep', noun: 'machine' },
  wake: { verb: 'Wake', noun: 'machine' },
  relabel: { verb: 'Relabel', noun: 'machine' },
  resize: { verb: 'Resize', noun: 'machine' },
  snapshot: { verb: 'Snapshot', noun: 'machine' },
  exec: { verb: 'Run a command', link: 'on', noun: 'machine' },
  delete: { verb: 'Delete', noun: 'machine' },
  delete_snapshots: { verb: 'Delete', noun: 'snapshot' },
  install_templates: { verb: 'Install', noun: 'template' },
  delete_templates: { verb: 'Delete', noun: 'template' },
  create: { verb: 'Create sandboxes', link: 'for', noun: 'member' },
};

/** The actions on machines, each with the permission that it takes. */
const NEEDS = {
  stop: 'machine.operate',
  sleep: 'machine.operate',
  wake: 'machine.operate',
  relabel: 'machine.update',
  resize: 'machine.update',
  snapshot: 'snapshot.create',
  exec: 'terminal.use',
  delete: 'machine.delete',
} satisfies Partial<Record<BatchAction, string>>;

export function machineActions(): BatchAction[] {
  return (Object.keys(NEEDS) as (keyof typeof NEEDS)[]).filter((action) => account.can(NEEDS[action]));
}

export function canCreateFor({ level }: Group): boolean {
  return account.can('machine.create') && (level === 'manage' || account.can('group.manage'));
}

export const STATES: Record<Batch['state'], { text: string; tone: Tone }> = {
  pending: { text: 'Waiting', tone: 'muted' },
  running: { text: 'Running', tone: 'warning' },
  succeeded: { text: 'Done', tone: 'good' },
  failed: { text: 'Failed', tone: 'danger' },
  cancelled: { text: 'Cancelled', tone: 'muted' },
};

/** Such as `Stop 3 machines`. One that waits for another has no items yet. */
export function titleOf({ action, total }: Pick<Batch, 'action' | 'total'>): string {
  const { verb, link, noun } = ACTIONS[action];
  return total ? [verb, link, formatCount(total, noun)].filter(Boolean).join(' ') : verb;
}

export function tallyOf({ total, succeeded, failed, cancelled }: Batch): string {
  return formatParts([
    `${succeeded} of ${total} done`,
    failed && `${failed} failed`,
    cancelled && `${cancelled} cancelled`,
  ]);
}
