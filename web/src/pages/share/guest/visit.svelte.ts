import { tick } from 'svelte';
import { api } from '../../../api';
import { ApiError, hasCode, messageOf } from '../../../api/http';
import { retryDelay } from '../../../api/socket';
import type { Attendance, Terminal } from '../../../api/types';
import { freeName } from '../../machine/names';
import { isAtLeast } from '../roles';
import type { Stage } from '../room/following.svelte';
import type { Room } from '../room/room.svelte';

/** One attendee's stay in a share: what they may do, and which of its terminals is in front. */
export class Visit implements Stage {
  readonly pass: string;
  attendance: Attendance | undefined = $state.raw();
  /** Why the server cannot be asked just now. */
  trouble: string | undefined = $state();
  /** Why the pass no longer works. If the share goes on, its code may still do. */
  end: { reason: string; mayReturn: boolean } | undefined = $state.raw();
  /** By terminal id. */
  readonly rooms: Record<string, Room | undefined> = $state({});
  #chosenId: string | undefined = $state();
  #isStopped = false;

  readonly terminals: Terminal[] = $derived(
    this.attendance?.terminals.toSorted((a, b) => a.created_at.localeCompare(b.created_at)) ?? [],
  );
  readonly terminal: Terminal | undefined = $derived(
    this.terminals.find(({ id }) => id === this.#chosenId) ?? this.terminals[0],
  );
  readonly room: Room | undefined = $derived(this.terminal && this.rooms[this.terminal.id]);

  constructor(pass: string) {
    this.pass = pass;
  }

  get canOpen(): boolean {
    if (!this.attendance) return false;
    const { share, attendee } = this.attendance;
    return !share.terminal_id && !share.is_paused && isAtLeast(attendee.role, share.is_locked ? 'presenter' : 'writer');
  }

  /** Keeps the attendance current. Returns the function that stops that. */
  follow(): () => void {
    void this.#poll();
    return () => (this.#isStopped = true);
  }

  show(terminalId: string): void {
    this.#chosenId = terminalId;
    this.focus();
  }

  focus(): void {
    void tick().then(() => this.room?.viewer.focus());
  }

  async open(): Promise<void> {
    if (!this.attendance) return;
    const name = freeName(
      undefined,
      this.terminals.map(({ name }) => name),
    );
    const request = { ...this.room?.viewer.size, name };
    this.show((await api.createTerminal(this.attendance.share.machine_id, request, this.pass)).id);
  }

  async #poll(): Promise<void> {
    for (let failures = 0; !this.#isStopped && !this.end;) {
      try {
        this.attendance = await api.attendance(this.pass, this.trouble ? undefined : this.attendance?.version);
        [this.trouble, failures] = [undefined, 0];
      } catch (error) {
        if (error instanceof ApiError && [401, 403, 410].includes(error.status))
          this.end = { reason: error.message, mayReturn: !hasCode(error, 'share_ended') };
        this.trouble = messageOf(error);
        await new Promise((resume) => setTimeout(resume, retryDelay(failures++)));
      }
    }
  }
}
