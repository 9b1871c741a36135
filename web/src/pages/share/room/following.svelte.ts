import { untrack } from 'svelte';
import type { Focus, Person } from '../../../api/types';
import type { Room } from './room.svelte';
import { throttle } from './throttle';

/** A page of terminals, of which one is in front. */
export interface Stage {
  readonly room: Room | undefined;
  readonly rooms: Record<string, Room | undefined>;
  show(terminalId: string): void;
}

/** Leads the view of others, or follows whoever leads, for as long as the calling component lives. */
export class Following {
  isLeading: boolean = $state(false);
  readonly #stage: Stage;
  #wish: boolean | undefined = $state();
  readonly #rooms: Room[] = $derived.by(() => Object.values(this.#stage.rooms).flatMap((room) => room ?? []));
  /** A room in which someone leads. */
  readonly #led: Room | undefined = $derived(this.#rooms.find(({ lead }) => lead));
  readonly leader: Person | undefined = $derived(this.#led?.people.get(this.#led.lead?.personId ?? ''));
  /** Whoever can type must ask for it, because a change of pane would send their keys to another shell. */
  readonly isFollowing: boolean = $derived.by(
    () => Boolean(this.leader) && !this.isLeading && (this.#wish ?? this.#stage.room?.viewer.readOnly ?? false),
  );

  constructor(stage: Stage) {
    this.#stage = stage;
    this.#lead();
    this.#follow();
  }

  toggleFollowing(): void {
    this.#wish = !this.isFollowing;
  }

  #lead(): void {
    const soon = throttle();
    const tell = (focus: Focus | null): void =>
      soon(() =>
        untrack(() => this.#rooms.forEach((room) => room.canLead && room.viewer.send({ type: 'lead', focus }))),
      );

    $effect(() => {
      if (this.#stage.room?.me && !this.#stage.room.canLead) this.isLeading = false;
    });
    $effect(() => {
      if (this.isLeading) return () => tell(null);
    });
    $effect(() => {
      const { room } = this.#stage;
      // Each arrival is a reason to say it again.
      if (this.isLeading && room && this.#rooms.reduce((sum, { arrivals }) => sum + arrivals, 0))
        tell({ terminal_id: room.terminalId, lines_up: room.viewer.linesUp });
    });
  }

  #follow(): void {
    const focus: Focus | undefined = $derived(this.isFollowing ? this.#led?.lead?.focus : undefined);
    const target: Room | undefined = $derived(this.#rooms.find(({ terminalId }) => terminalId === focus?.terminal_id));

    $effect(() => {
      const terminalId = target?.terminalId;
      untrack(() => terminalId && terminalId !== this.#stage.room?.terminalId && this.#stage.show(terminalId));
    });
    // The emulator is replaced once its history has loaded, and only then can it go far back.
    $effect(() => {
      const [emulator, linesUp] = [target?.viewer.emulator, focus?.lines_up ?? 0];
      untrack(() => emulator?.scrollBack(linesUp));
    });
  }
}
