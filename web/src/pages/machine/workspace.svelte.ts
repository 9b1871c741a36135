import { tick, untrack } from 'svelte';
import { api } from '../../api';
import type { CreateTerminal, Terminal } from '../../api/types';
import type { Allowed } from '../../state/allowance.svelte';
import { events } from '../../state/events.svelte';
import { LiveList } from '../../state/live-list.svelte';
import type { Viewer } from '../../terminal/viewer.svelte';
import { confirm } from '../../ui/confirm.svelte';
import { showError } from '../../ui/toasts.svelte';
import type { Room } from '../share/room/room.svelte';
import { clampRatio, newKey, panesOf, replace, type Direction, type Pane, type Tree } from './layout';
import { freeName } from './names';
import { loadLayout, saveLayout } from './saved-layouts';

/** Where a new terminal goes: in a tab of its own, or beside the focused pane. */
export type Placement = 'tab' | Direction;

/** The tabs and panes of one machine, kept in step with its terminals on the server. */
export class Workspace {
  readonly terminals: LiveList<Terminal>;
  readonly allowed: Allowed;
  tabs: Tree[] = $state.raw([]);
  /** By pane key. */
  readonly viewers: Record<string, Viewer | undefined> = $state({});
  /** By pane key. */
  readonly rooms: Record<string, Room | undefined> = $state({});
  /** By pane key: a long command ended there, and nobody has looked since. */
  readonly unseen: Record<string, boolean> = $state({});
  /** The desktop's tab is in front of the terminals. */
  isOnDesktop: boolean = $state(false);
  /** Pane keys, the most recently focused first. */
  #recent: string[] = $state.raw([]);
  #creating: number = $state(0);
  /** The names of the terminals that the server has yet to confirm. */
  readonly #pendingNames: string[] = [];
  readonly #canOpen: () => boolean;
  readonly #canEnter: (terminal: Terminal) => boolean;
  #restored = false;
  #machineId?: string;
  #onMachineKnown: (id: string) => void = () => {};
  readonly #machineKnown = new Promise<string>((resolve) => (this.#onMachineKnown = resolve));

  readonly panes: Pane[] = $derived(this.tabs.flatMap(panesOf));
  readonly focused: Pane | undefined = $derived(this.#mostRecent(this.panes));
  readonly tab: Tree | undefined = $derived(this.#tabOf(this.focused));
  readonly viewer: Viewer | undefined = $derived(this.focused && this.viewers[this.focused.key]);
  readonly room: Room | undefined = $derived(this.focused && this.rooms[this.focused.key]);
  readonly terminal: Terminal | undefined = $derived.by(() => this.terminals.find(this.focused?.terminalId));

  /** `canOpen` says whether the machine can take a new terminal now, and `canEnter` which terminals get a pane. */
  constructor(allowed: Allowed, canOpen: () => boolean, canEnter: (terminal: Terminal) => boolean) {
    this.allowed = allowed;
    this.#canOpen = canOpen;
    this.#canEnter = canEnter;
    this.terminals = new LiveList({
      object: 'terminal',
      load: async () => api.terminals(await this.#machineKnown),
      includes: (terminal) => terminal.machine_id === this.#machineId,
    });
  }

  /** Otherwise the user only watches, and neither opens nor closes terminals. */
  get canUse(): boolean {
    return this.allowed.can('terminal.use');
  }

  /** Binds the workspace to its machine for as long as the calling effect lives. */
  follow(machineId: string): void {
    this.#machineId = machineId;
    this.#onMachineKnown(machineId);
    $effect(() => untrack(() => events.follow(this.terminals)));
    $effect(() => {
      const [terminals, creating] = [this.terminals.items?.filter(this.#canEnter), this.#creating];
      if (terminals) untrack(() => this.#reconcile(machineId, terminals, creating > 0));
    });
    $effect(() => {
      if (this.terminals.items) saveLayout(machineId, { tabs: this.tabs, focusedId: this.focused?.terminalId });
    });
  }

  nameOf(pane: Pane): string {
    return this.terminals.find(pane.terminalId)?.name || 'Terminal';
  }

  /** The pane that stands for a tab: the one that last had the focus. */
  frontOf(tab: Tree): Pane {
    return this.#mostRecent(panesOf(tab)) ?? tab;
  }

  /** Notes that this pane has the focus. */
  select({ key }: Pane): void {
    if (this.#recent[0] !== key) this.#recent = [key, ...this.#recent.filter((other) => other !== key)];
    this.unseen[key] = false;
  }

  /** Shows a pane and gives it the keyboard. Without one, what is in front stays there. */
  focus(wanted?: Pane): void {
    const pane = wanted ?? this.focused;
    if (wanted) this.isOnDesktop = false;
    if (pane) this.select(pane);
    void tick().then(() => this.viewer?.focus());
  }

  show(terminalId: string): void {
    this.focus(this.panes.find((pane) => pane.terminalId === terminalId));
  }

  cycle(step: -1 | 1): void {
    const index = this.panes.findIndex(({ key }) => key === this.focused?.key);
    this.focus(this.panes.at((index + step) % this.panes.length));
  }

  setRatio(splitKey: string, ratio: number): void {
    this.#replace(splitKey, (split) => ({ ...split, ratio: clampRatio(ratio) }));
  }

  /** Opens a shell. Its pane comes first, and keeps what is typed until the terminal exists. */
  async open(placement: Placement = 'tab', user?: string): Promise<void> {
    if (!this.canUse) return;
    const { key } = this.#add({ key: newKey() }, placement);
    await this.#create(
      () => ({ ...this.viewers[key]?.size, user }),
      (terminal) => {
        if (!this.panes.some((pane) => pane.key === key)) return this.#delete(terminal.id).catch(showError);
        this.#replace(key, () => ({ key, terminalId: terminal.id }));
      },
    ).catch((error: unknown) => {
      this.#remove({ key });
      showError(error);
    });
  }

  /** For after a start. Its reply can come before the events that tell of the old terminals' end. */
  async openIfEmpty(): Promise<void> {
    await this.terminals.reload();
    if (this.terminals.items?.length === 0 && this.#creating === 0) await this.open();
  }

  /** Opens a terminal whose options may be refused, so its pane comes last. */
  async openWith(request: CreateTerminal, placement: Placement): Promise<void> {
    await this.#create(
      () => ({ ...this.viewer?.size, ...request }),
      (terminal) => this.#add({ key: newKey(), terminalId: terminal.id }, placement),
    );
  }

  /** Ends the terminals of these panes, and asks first if that would cut a command short. */
  async close(panes: Pane[]): Promise<void> {
    if (!this.canUse) return;
    const action = async (): Promise<void> => {
      await Promise.all(panes.map((pane) => (pane.terminalId ? this.#delete(pane.terminalId) : this.#remove(pane))));
      this.focus();
    };
    const running = (await Promise.all(panes.map((pane) => this.#runningCommand(pane)))).find(Boolean);
    if (!running) return action().catch(showError);
    confirm({ title: 'Close and end the command?', text: `“${running}” is still running.`, verb: 'End it', action });
  }

  async #create(request: () => CreateTerminal, created: (terminal: Terminal) => unknown): Promise<void> {
    this.#creating++;
    try {
      const machineId = await this.#machineKnown;
      // A new pane knows its size once it is laid out, and the first prompt should be drawn at that size.
      await tick();
      const terminal = await this.#createNamed(machineId, request());
      this.terminals.add(terminal);
      await created(terminal);
    } finally {
      this.#creating--;
    }
  }

  async #createNamed(machineId: string, request: CreateTerminal): Promise<Terminal> {
    const taken = [...(this.terminals.items ?? []).map(({ name }) => name), ...this.#pendingNames];
    const name = request.name ?? freeName(request.command, taken);
    this.#pendingNames.push(name);
    try {
      return await api.createTerminal(machineId, { ...request, name });
    } finally {
      this.#pendingNames.splice(this.#pendingNames.indexOf(name), 1);
    }
  }

  async #delete(terminalId: string): Promise<void> {
    for (const pane of this.panes) if (pane.terminalId === terminalId) this.viewers[pane.key]?.stopLoadingHistory();
    await api.deleteTerminal(terminalId);
    this.terminals.remove(terminalId);
  }

  async #runningCommand({ terminalId }: Pane): Promise<string | undefined> {
    if (!terminalId || this.terminals.find(terminalId)?.state !== 'running') return undefined;
    const commands = await api.commands(terminalId).catch(() => []);
    return commands.find((command) => typeof command.duration_ms !== 'number')?.text;
  }

  #reconcile(machineId: string, terminals: Terminal[], creating: boolean): void {
    const restoring = !this.#restored && this.tabs.length === 0;
    this.#restored = true;
    const saved = restoring ? loadLayout(machineId) : undefined;
    if (saved) this.tabs = saved.tabs;

    for (const pane of this.panes)
      if (pane.terminalId && !terminals.some(({ id }) => id === pane.terminalId)) this.#remove(pane);
    // The event of a terminal that this page is creating can come before the reply that tells which pane it is for.
    const unplaced = creating ? [] : terminals.filter(({ id }) => !this.panes.some((pane) => pane.terminalId === id));
    this.tabs = [...this.tabs, ...unplaced.map(({ id }) => ({ key: newKey(), terminalId: id }))];

    if (!saved) return;
    if (terminals.length === 0 && this.#canOpen()) void this.open();
    else this.focus(this.panes.find(({ terminalId }) => terminalId === saved.focusedId));
  }

  #add(pane: Pane, placement: Placement): Pane {
    if (placement === 'tab' || !this.focused) this.tabs = [...this.tabs, pane];
    else
      this.#replace(this.focused.key, (first) => ({
        key: newKey(),
        direction: placement,
        ratio: 0.5,
        first,
        second: pane,
      }));
    this.focus(pane);
    return pane;
  }

  #remove({ key }: Pane): void {
    const siblings = this.tab && this.focused?.key === key ? panesOf(this.tab) : undefined;
    this.#replace(key, () => undefined);
    if (siblings) this.focus(this.#mostRecent(siblings.filter((pane) => pane.key !== key)));
  }

  #replace(key: string, change: (node: Tree) => Tree | undefined): void {
    this.tabs = this.tabs.flatMap((tab) => replace(tab, key, change) ?? []);
  }

  #tabOf(pane: Pane | undefined): Tree | undefined {
    return this.tabs.find((tab) => panesOf(tab).some(({ key }) => key === pane?.key));
  }

  #mostRecent(panes: Pane[]): Pane | undefined {
    return this.#recent.flatMap((key) => panes.filter((pane) => pane.key === key))[0] ?? panes[0];
  }
}
