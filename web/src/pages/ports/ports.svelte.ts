import { untrack } from 'svelte';
import { api } from '../../api';
import { apiUrl } from '../../api/http';
import type { Machine, Page, Port } from '../../api/types';
import { stepUp } from '../../state/step-up.svelte';
import { watch } from '../../state/watch';
import { toasts } from '../../ui/toasts.svelte';
import { FIRST_VNC_PORT } from '../sandbox/draft';

const TOPIC = 'port';
const VNC_PORTS = 10;

export interface Ports {
  /** Undefined until they have loaded. */
  items: Port[] | undefined;
  error: string | undefined;
  /** Raising it starts again after an error. */
  attempt: number;
}

export function isVnc({ port, protocol }: Port): boolean {
  return protocol === 'tcp' && port >= FIRST_VNC_PORT && port < FIRST_VNC_PORT + VNC_PORTS;
}

export function openTab(url: string): void {
  window.open(url, '_blank', 'noopener,noreferrer');
}

/** The ports of a machine while it runs, with a notice of each new one, for as long as the calling component lives. */
export function followPorts(machine: () => Machine | undefined): Ports {
  const ports: Ports = $state({ items: undefined, error: undefined, attempt: 0 });
  const runningId: string | undefined = $derived(machine()?.state === 'running' ? machine()?.id : undefined);
  /** A machine that wants the second factor is tried again once that has been asked for. */
  const isAsking: boolean = $derived(Boolean(machine()?.require_second_factor && stepUp.finish));
  let offered: string | undefined;

  function onmessage({ items }: Page<Port>): void {
    const isNew = ({ url }: Port): boolean => ports.items?.every((old) => old.url !== url) ?? false;
    const fresh = items.find(
      (port) => port.url && isNew(port) && !isVnc(port) && port.port !== machine()?.desktop?.port,
    );
    ports.items = items;
    if (!items.some(({ url }) => url === offered)) toasts.withdraw(TOPIC);
    if (!fresh?.url) return;
    const url = (offered = fresh.url);
    const text = `${fresh.program ?? 'A program'} listens on port ${fresh.port}.`;
    toasts.show({ text, tone: 'accent', topic: TOPIC, action: { verb: 'Open', run: () => openTab(url) } });
  }

  $effect(() => {
    const machineId = runningId;
    void ports.attempt;
    if (!machineId || isAsking) return;
    const stop = untrack(() =>
      watch({
        machineId,
        url: apiUrl(`machines/${machineId}/ports/watch`),
        probe: () => api.ports(machineId),
        onmessage,
        onrefused: (reason) => (ports.error = reason),
      }),
    );
    return () => {
      stop();
      ports.items = ports.error = undefined;
      toasts.withdraw(TOPIC);
    };
  });
  return ports;
}
