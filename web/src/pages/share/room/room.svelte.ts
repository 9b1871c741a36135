import { SvelteMap } from 'svelte/reactivity';
import type { Focus, Hand, Note, Person, Point, ToViewer } from '../../../api/types';
import type { Viewer } from '../../../terminal/viewer.svelte';
import { isAtLeast } from '../roles';
import { announceHand, withdrawHand } from './hands';
import { Notes } from './notes.svelte';

/** The server repeats it every second for as long as someone types. */
const TYPING_MS = 2500;

/** The people at one terminal, and what they say and draw. The terminal's socket keeps it current. */
export class Room {
  readonly viewer: Viewer;
  readonly terminalId: string;
  readonly chat: Notes;
  readonly annotations: Notes;
  /** By person id. */
  readonly people = new SvelteMap<string, Person>();
  readonly pointers = new SvelteMap<string, Point>();
  lead: { personId: string; focus: Focus } | undefined = $state.raw();
  /** Counts the times that news may have been missed, the first connection included. */
  epoch: number = $state(0);
  /** Counts those who have come, and so know nothing of what was sent before. */
  arrivals: number = $state(0);
  /** Chat messages that have come since the chat was last in sight. */
  unread: number = $state(0);
  isDrawing: boolean = $state(false);
  /** By person id: the timer that ends it. */
  readonly #typing = new SvelteMap<string, number>();
  #myId: string = $state('');
  #newestChatAt = '';

  readonly me: Person | undefined = $derived(this.people.get(this.#myId));
  readonly others: Person[] = $derived([...this.people.values()].filter(({ id }) => id !== this.#myId));
  readonly typists: Person[] = $derived([...this.#typing.keys()].flatMap((id) => this.people.get(id) ?? []));
  /** The user may chat, point and annotate. */
  readonly canSpeak: boolean = $derived(isAtLeast(this.me?.role, 'participant') && !this.me?.is_muted);
  readonly canLead: boolean = $derived(isAtLeast(this.me?.role, 'presenter'));

  constructor(viewer: Viewer, terminalId: string, pass?: string) {
    [this.viewer, this.terminalId] = [viewer, terminalId];
    this.chat = new Notes('chat', terminalId, pass);
    this.annotations = new Notes('annotations', terminalId, pass);
    viewer.onmessage = (message) => this.#apply(message);
  }

  /** Sets the user's own hand, unless a person is given. */
  setHand(hand: Hand | null, person?: Person): void {
    this.viewer.send({ type: 'hand', hand, person_id: person?.id });
  }

  canDelete({ author_id }: Note): boolean {
    return author_id === this.#myId || this.canLead;
  }

  #apply(message: ToViewer): void {
    if ('person_id' in message && message.person_id === this.#myId) return;
    switch (message.type) {
      case 'room':
        return this.#restart(message.you, message.people);
      case 'person':
        return this.#meet(message);
      case 'gone':
        return this.#forget(message.person_id);
      case 'typing':
        return this.#noteTyping(message.person_id);
      case 'pointer':
        if (message.at) this.pointers.set(message.person_id, message.at);
        else this.pointers.delete(message.person_id);
        return;
      case 'lead':
        if (message.focus) this.lead = { personId: message.person_id, focus: message.focus };
        else if (this.lead?.personId === message.person_id) this.lead = undefined;
        return;
      case 'note':
        return message.shape ? this.annotations.put(message) : this.#hear(message);
      case 'note_deleted':
        this.chat.remove(message.id);
        return this.annotations.remove(message.id);
    }
  }

  #restart(myId: string, people: Person[]): void {
    for (const id of this.people.keys()) if (!people.some((person) => person.id === id)) this.#forget(id);
    for (const person of people) this.people.set(person.id, person);
    this.pointers.clear();
    this.#myId = myId;
    this.epoch++;
    this.arrivals++;
  }

  #meet(person: Person): void {
    const before = this.people.get(person.id);
    this.people.set(person.id, person);
    if (!before) this.arrivals++;
    if (person.is_muted || !isAtLeast(person.role, 'participant')) this.pointers.delete(person.id);
    if (this.lead?.personId === person.id && !isAtLeast(person.role, 'presenter')) this.lead = undefined;
    if (!person.hand) withdrawHand(this, person.id);
    else if (person.hand !== before?.hand && person.id !== this.#myId && this.canLead) announceHand(this, person);
  }

  #forget(id: string): void {
    this.people.delete(id);
    this.pointers.delete(id);
    if (this.lead?.personId === id) this.lead = undefined;
    withdrawHand(this, id);
  }

  #noteTyping(id: string): void {
    clearTimeout(this.#typing.get(id));
    this.#typing.set(
      id,
      window.setTimeout(() => this.#typing.delete(id), TYPING_MS),
    );
  }

  /** A message comes again whenever its reactions change, and only then can it be an old one. */
  #hear(note: Note): void {
    const isNew = note.created_at > this.#newestChatAt && Object.keys(note.reactions).length === 0;
    if (note.created_at > this.#newestChatAt) this.#newestChatAt = note.created_at;
    if (isNew && note.author_id !== this.#myId) this.unread++;
    const oldest = this.chat.items?.[0];
    if (!oldest || note.created_at >= oldest.created_at || !this.chat.hasMore) this.chat.put(note);
  }
}
