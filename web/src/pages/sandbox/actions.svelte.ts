import { api } from '../../api';
import type { Change, Machine, MachineState } from '../../api/types';
import { account } from '../../state/account.svelte';
import type { Allowed } from '../../state/allowance.svelte';
import { confirmDeleteMachine } from '../../state/machines';
import { hasShownFactorFor } from '../../state/step-up.svelte';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';

export interface OpenDialog {
  kind: 'access' | 'edit' | 'extend' | 'fork' | 'share' | 'snapshot' | 'restore' | 'template' | 'transfer';
  machine: Machine;
  snapshot?: string;
}

export const CHANGES: Record<Change, { verb: string; underWay: string; from: MachineState[] }> = {
  resume: { verb: 'Resume', underWay: 'Resuming', from: ['paused'] },
  start: { verb: 'Start', underWay: 'Starting', from: ['stopped', 'failed'] },
  pause: { verb: 'Pause', underWay: 'Pausing', from: ['running'] },
  stop: { verb: 'Stop', underWay: 'Stopping', from: ['running', 'paused'] },
  restart: { verb: 'Restart', underWay: 'Restarting', from: ['running', 'paused'] },
};

/** What this browser is doing to machines. */
class Activity {
  /** What `MachineDialogs` shows. */
  dialog: OpenDialog | undefined = $state.raw();
  /** By machine id: the change whose reply is still to come. */
  readonly changes: Record<string, Change | undefined> = $state({});
  /** Set by a machine's page. A start leaves no terminals, so whoever asked for it gets a new one. */
  onstart?: (machine: Machine) => void;
}

export const activity = new Activity();

export function announceStart(machine: Machine): void {
  activity.onstart?.(machine);
}

export async function changeState({ id }: Machine, change: Change): Promise<void> {
  activity.changes[id] = change;
  try {
    const machine = await api.changeState(id, change);
    if (change === 'start' || change === 'restart') announceStart(machine);
  } catch (error) {
    showError(error);
  }
  if (activity.changes[id] === change) activity.changes[id] = undefined;
}

export function openDialog(kind: OpenDialog['kind'], machine: Machine, snapshot?: string): void {
  activity.dialog = { kind, machine, snapshot };
}

/** The live list comes from events, whose variables have no values. Nor do they before a second factor that is due. */
export function edit({ id, require_second_factor }: Machine): void {
  const open = async (): Promise<void> => {
    if (require_second_factor && !(await hasShownFactorFor(id))) return;
    openDialog('edit', await api.machine(id));
  };
  open().catch(showError);
}

/** The menu of what the user can do to a machine in its present state. */
export function actionsOn(machine: Machine, { can }: Allowed, ondeleted?: () => void): MenuItem[][] {
  const item = (text: string, kind: OpenDialog['kind']): MenuItem => ({ text, run: () => openDialog(kind, machine) });
  const isSandbox = machine.kind === 'sandbox';
  const canShare = can('machine.share') && account.can('directory.read');
  const canCopy = isSandbox && machine.state !== 'creating' && machine.state !== 'failed' && can('snapshot.create');
  return [
    (Object.keys(CHANGES) as Change[])
      .filter((change) => isSandbox && CHANGES[change].from.includes(machine.state) && can('machine.operate'))
      .map((change) => ({ text: CHANGES[change].verb, run: () => changeState(machine, change) })),
    [
      canShare && item('Share', 'share'),
      canShare && !isSandbox && item('Access', 'access'),
      can('machine.update') && { text: 'Rename or edit', run: () => edit(machine) },
      can('machine.operate') && Boolean(machine.expires_at) && item('Extend', 'extend'),
      canShare && item('Transfer', 'transfer'),
    ],
    [
      canCopy && account.can('machine.create') && item('Fork', 'fork'),
      canCopy && item('Take a snapshot', 'snapshot'),
      canCopy && account.can('template.create') && item('Save as template', 'template'),
      isSandbox && machine.state !== 'creating' && can('machine.update') && item('Restore a snapshot', 'restore'),
    ],
    [can('machine.delete') && { text: 'Delete', danger: true, run: () => confirmDeleteMachine(machine, ondeleted) }],
  ].map((items) => items.filter((entry) => entry !== false));
}
