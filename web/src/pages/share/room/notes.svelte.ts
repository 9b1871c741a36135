import { api } from '../../../api';
import type { CreateNote, Note } from '../../../api/types';
import { LiveList } from '../../../state/live-list.svelte';

const CHAT_PAGE = 100;
const ANNOTATION_PAGE = 500;

/** A terminal's chat messages, or its annotations, oldest first. */
export class Notes extends LiveList<Note> {
  hasMore: boolean = $state(false);
  readonly #terminalId: string;
  readonly #pass?: string;
  readonly #areAnnotations: boolean;
  #pages = 1;

  constructor(kind: 'chat' | 'annotations', terminalId: string, pass?: string) {
    super({ object: 'note', load: () => this.#load() });
    [this.#terminalId, this.#pass, this.#areAnnotations] = [terminalId, pass, kind === 'annotations'];
  }

  /** Reads earlier ones too. */
  more(): Promise<void> {
    this.#pages++;
    return this.reload();
  }

  async create(body: CreateNote): Promise<void> {
    const note = await api.createNote(this.#terminalId, body, this.#pass);
    this.add(note);
    this.#expire(note, note.created_at);
  }

  async delete({ id }: Note): Promise<void> {
    await api.deleteNote(id, this.#pass);
    this.remove(id);
  }

  /** The result comes over the socket, in order with the reactions of others. */
  async react({ id }: Note, emoji: string, isOn: boolean): Promise<void> {
    await api.react(id, emoji, isOn, this.#pass);
  }

  /** A fading note is new when the socket tells of it, so its time needs no clock that agrees with the server's. */
  put(note: Note): void {
    super.put(note);
    this.#expire(note, note.created_at);
  }

  async #load(): Promise<Note[]> {
    const annotations = this.#areAnnotations;
    const notes: Note[] = [];
    let cursor: string | undefined;
    for (let count = 0; count === 0 || (cursor && (annotations || count < this.#pages)); count++) {
      const query = { annotations, cursor, limit: annotations ? ANNOTATION_PAGE : CHAT_PAGE };
      const page = await api.notes(this.#terminalId, query, this.#pass);
      notes.push(...page.items);
      cursor = page.next_cursor ?? undefined;
    }
    this.hasMore = Boolean(cursor);
    for (const note of notes) this.#expire(note);
    return notes.reverse();
  }

  #expire({ id, expires_at }: Note, from?: string): void {
    if (expires_at) setTimeout(() => this.remove(id), Date.parse(expires_at) - (from ? Date.parse(from) : Date.now()));
  }
}
