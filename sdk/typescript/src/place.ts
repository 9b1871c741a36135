import { InvalidRequestError } from './errors.js';
import { randomName, type Query, type Schemas } from './wire.js';

const MAX_UNACKNOWLEDGED_BYTES = 4 << 20;

/** A viewer's place in a terminal's output and input. It does no I/O. */
export class Place {
  readonly unacknowledged: Uint8Array[] = [];
  readonly #client = randomName();
  #writtenBytes = 0;
  #inputOffset = 0;
  #offset?: number;
  #snapshotLeft = 0;

  get query(): Query {
    // Half a snapshot is no place to resume from.
    const offset = this.#snapshotLeft ? undefined : this.#offset;
    return { client: this.#client, input_offset: this.#inputOffset, offset };
  }

  onInput(bytes: Uint8Array): void {
    if (this.#writtenBytes + bytes.length - this.#inputOffset > MAX_UNACKNOWLEDGED_BYTES) {
      const detail = 'Over 4 MiB of input would be unacknowledged. Write less at once, and read in between.';
      throw new InvalidRequestError('too_large', detail);
    }
    this.#writtenBytes += bytes.length;
    this.unacknowledged.push(bytes);
  }

  onOutput(count: number): void {
    const ofSnapshot = Math.min(count, this.#snapshotLeft);
    this.#snapshotLeft -= ofSnapshot;
    this.#advance(count - ofSnapshot);
  }

  onMessage(message: Schemas['ToViewer']): void {
    if (message.type === 'snapshot') [this.#offset, this.#snapshotLeft] = [message.offset, message.bytes];
    if (message.type === 'resize') this.#advance(1);
    if (message.type === 'attached') this.#dropUntil(message.input_offset);
    if (message.type === 'input_ack') this.#dropUntil(message.offset);
  }

  #advance(count: number): void {
    if (this.#offset !== undefined) this.#offset += count;
  }

  #dropUntil(offset: number): void {
    let oldest;
    while (this.#inputOffset < offset && (oldest = this.unacknowledged.shift())) {
      const count = Math.min(offset - this.#inputOffset, oldest.length);
      this.#inputOffset += count;
      if (count < oldest.length) this.unacknowledged.unshift(oldest.subarray(count));
    }
  }
}
