import { flushSync } from 'svelte';
import { api } from '../api';
import type { CreateMachine, Machine } from '../api/types';
import { confirm } from '../ui/confirm.svelte';
import { account } from './account.svelte';
import { LiveList } from './live-list.svelte';
import { router } from './router.svelte';

export const machines = new LiveList<Machine>({
  object: 'machine',
  load: () => account.ifAllowed('machine.read', api.machines),
});

let launch: Promise<Machine> | undefined;

export async function createSandbox(request: CreateMachine): Promise<Machine> {
  const machine = await api.createMachine(request);
  machines.add(machine);
  return machine;
}

/** Shows a new sandbox's terminal within the click, before the server has answered, so that no key is lost. */
export function openSandbox(machine: Promise<Machine>): void {
  launch = machine;
  router.go('machines/new');
  flushSync();
}

/** Hands the sandbox of `openSandbox` to the page that it opened. A reload or a link finds none, and creates nothing. */
export function takeLaunch(): Promise<Machine> | undefined {
  const taken = launch;
  launch = undefined;
  return taken;
}

export function confirmDeleteMachine({ id, name, kind }: Machine, then?: () => void): void {
  confirm({
    title: `Delete ${name}?`,
    text:
      kind === 'host'
        ? 'Its agent’s key is removed, so it needs a new join token to come back. If it is online, its terminals end. The computer’s files stay.'
        : 'Its terminals end and its files are removed. This cannot be undone.',
    verb: 'Delete',
    action: async () => {
      await api.deleteMachine(id);
      machines.remove(id);
      then?.();
    },
  });
}
