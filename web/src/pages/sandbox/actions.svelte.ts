import { api } from '../../api';
import type { Change, Machine, MachineState } from '../../api/types';
import { confirmDeleteMachine } from '../../state/machines';
import type { MenuItem } from '../../ui/Menu.svelte';
import { showError } from '../../ui/toasts.svelte';

export interface OpenDialog {
  kind: 'edit' | 'extend' | 'fork' | 'snapshot' | 'restore';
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

/** The live list comes from events, whose variables have no values. */
export function edit({ id }: Machine): void {
  api.machine(id).then((machine) => openDialog('edit', machine), showError);
}

/** The menu of what can be done to a machine in its present state. */
export function actionsOn(machine: Machine, ondeleted?: () => void): MenuItem[][] {
  const item = (text: string, kind: OpenDialog['kind']): MenuItem => ({ text, run: () => openDialog(kind, machine) });
  const hasFiles = machine.state !== 'creating' && machine.state !== 'failed';
  return [
    (Object.keys(CHANGES) as Change[])
      .filter((change) => CHANGES[change].from.includes(machine.state))
      .map((change) => ({ text: CHANGES[change].verb, run: () => changeState(machine, change) })),
    [{ text: 'Rename or edit', run: () => edit(machine) }, ...(machine.expires_at ? [item('Extend', 'extend')] : [])],
    [
      ...(hasFiles ? [item('Fork', 'fork'), item('Take a snapshot', 'snapshot')] : []),
      ...(machine.state === 'creating' ? [] : [item('Restore a snapshot', 'restore')]),
    ],
    [{ text: 'Delete', danger: true, run: () => confirmDeleteMachine(machine, ondeleted) }],
  ];
}
