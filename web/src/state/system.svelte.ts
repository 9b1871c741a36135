import { api } from '../api';
import type { ServerEvent, System } from '../api/types';
import type { Follower } from './events.svelte';

/** What the server offers. Pages do without it until it has loaded. */
class SystemInfo implements Follower {
  current: System | undefined = $state.raw();

  async reload(): Promise<void> {
    this.current = await api.system().catch(() => this.current);
  }

  apply({ type }: ServerEvent): void {
    if (type === 'settings.changed') void this.reload();
  }
}

export const system = new SystemInfo();
