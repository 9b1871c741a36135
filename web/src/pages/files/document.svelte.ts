import type { Files } from '../../api/files';
import { hasCode, messageOf } from '../../api/http';
import type { FileChange, FileEntry } from '../../api/types';
import { bytesOf, decode, encode, MAX_TEXT_BYTES, tooLarge, type TextFile } from './text';

/** A proxy that compresses a reply marks its tag as weak. */
function versionIn({ headers }: Response): string {
  return headers.get('ETag')?.replace(/^W\/|"/g, '') ?? '';
}

/** A text file that is being edited. */
export class TextDocument {
  readonly files: Files;
  readonly entry: FileEntry;
  /** As it was last read. */
  loaded: TextFile | undefined = $state.raw();
  text: string = $state('');
  /** Something else has changed the file since it was read or saved. */
  hasConflict: boolean = $state(false);
  isSaving: boolean = $state(false);
  error: string | undefined = $state();
  #saved: string = $state('');
  #version = '';

  readonly isDirty: boolean = $derived(this.text !== this.#saved);

  constructor(files: Files, entry: FileEntry) {
    this.files = files;
    this.entry = entry;
  }

  async load(): Promise<void> {
    try {
      if (this.entry.size > MAX_TEXT_BYTES) throw tooLarge();
      const response = await this.files.read(this.entry.path);
      this.loaded = decode(new Uint8Array(await (await bytesOf(response)).arrayBuffer()));
      this.text = this.#saved = this.loaded.text;
      [this.#version, this.hasConflict, this.error] = [versionIn(response), false, undefined];
    } catch (error) {
      this.error = messageOf(error);
    }
  }

  async save(overwrite = false): Promise<void> {
    const { loaded, text } = this;
    if (!loaded || this.isSaving) return;
    [this.isSaving, this.error] = [true, undefined];
    try {
      const content = encode({ ...loaded, text });
      const response = await this.files.write(
        this.entry.path,
        content,
        overwrite ? {} : { 'If-Match': `"${this.#version}"` },
      );
      [this.#version, this.#saved, this.hasConflict] = [versionIn(response), text, false];
    } catch (error) {
      if (!overwrite && hasCode(error, 'file_changed', 'file_not_found')) this.hasConflict = true;
      else this.error = messageOf(error);
    }
    this.isSaving = false;
  }

  /** Takes a change in its folder. One behind a link shows only when saving. */
  async notice(change: FileChange): Promise<void> {
    const known = this.#version;
    if (this.entry.type !== 'file' || this.isSaving || ('name' in change && change.name !== this.entry.name)) return;
    const isGone = change.type === 'deleted' || change.type === 'gone';
    const version = isGone
      ? ''
      : await this.files.stat(this.entry.path).then(
          ({ version }) => version,
          () => known,
        );
    if (known === this.#version && !this.isSaving && version !== known) this.hasConflict = true;
  }
}
