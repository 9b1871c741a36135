import type { Files } from '../../api/files';
import { hasCode, messageOf } from '../../api/http';
import { formatCount } from '../../ui/format';
import { showError, toasts } from '../../ui/toasts.svelte';
import type { Item } from './dropped';
import { join, shown } from './paths';
import { sendFile } from './send-file';

const TOPIC = 'upload';

export type Answer = 'replace' | 'replace all' | 'skip';

/** All that was dropped or chosen at once. */
export class Upload {
  readonly files: Files;
  readonly title: string;
  readonly totalBytes: number;
  readonly isSeveral: boolean;
  doneBytes: number = $state(0);
  /** The link is down. */
  isWaiting: boolean = $state(false);
  /** A file is in the way. */
  question: { path: string; answer: (answer: Answer) => void } | undefined = $state.raw();
  readonly #abort = new AbortController();
  #replacesAll = false;

  constructor(files: Files, items: Item[]) {
    const tops = items.filter(({ path }) => !path.includes('/'));
    this.files = files;
    this.title =
      tops.length === 1 && tops[0] ? tops[0].path : formatCount(items.filter(({ file }) => file).length, 'file');
    this.totalBytes = items.reduce((sum, { file }) => sum + (file?.size ?? 0), 0);
    this.isSeveral = items.length > 1;
  }

  cancel(): void {
    this.#abort.abort();
    this.question?.answer('skip');
  }

  async run(folder: string, items: Item[]): Promise<void> {
    const { signal } = this.#abort;
    let sent = 0;
    for (const { path, file } of items) {
      try {
        signal.throwIfAborted();
        if (!file) await this.#makeFolder(join(folder, path));
        else if (await this.#send(join(folder, path), file)) sent++;
      } catch (error) {
        if (!signal.aborted)
          toasts.show({ text: `${path} was not uploaded. ${messageOf(error)}`, tone: 'danger', lasting: true });
        return;
      }
    }
    if (sent > 0)
      toasts.show({ text: `Uploaded ${formatCount(sent, 'file')} to ${shown(folder)}.`, tone: 'good', topic: TOPIC });
  }

  async #makeFolder(path: string): Promise<void> {
    await this.files.makeFolder(path).catch((error: unknown) => {
      if (!hasCode(error, 'file_exists')) throw error;
    });
  }

  /** Says whether it was sent, rather than skipped. */
  async #send(path: string, file: File): Promise<boolean> {
    const before = this.doneBytes;
    const onprogress = (sent: number, isWaiting: boolean): void => {
      [this.doneBytes, this.isWaiting] = [before + sent, isWaiting];
    };
    const send = (replace: boolean): Promise<void> =>
      sendFile(this.files, path, file, { replace, signal: this.#abort.signal, onprogress });
    try {
      await send(this.#replacesAll);
    } catch (error) {
      if (!hasCode(error, 'file_exists', 'file_changed')) throw error;
      onprogress(0, false);
      const answer = await new Promise<Answer>((answer) => (this.question = { path, answer }));
      [this.question, this.#replacesAll] = [undefined, answer === 'replace all'];
      if (answer === 'skip') return false;
      await send(true);
    } finally {
      onprogress(file.size, false);
    }
    return true;
  }
}

const warn = (event: Event): void => event.preventDefault();

/** The uploads under way. They go on while the user is on another page of the app. */
class Uploads {
  running: Upload[] = $state.raw([]);

  start(files: Files, folder: string, items: Item[]): void {
    if (items.length === 0) return;
    // The last one's toast would cover this one's progress.
    toasts.withdraw(TOPIC);
    const upload = new Upload(files, items);
    this.running = [...this.running, upload];
    addEventListener('beforeunload', warn);
    void upload
      .run(folder, items)
      .catch(showError)
      .finally(() => {
        this.running = this.running.filter((other) => other !== upload);
        if (this.running.length === 0) removeEventListener('beforeunload', warn);
      });
  }
}

export const uploads = new Uploads();
