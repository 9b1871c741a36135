/** The most input that waits for an acknowledgement. More is refused whole. */
export const MAX_WAITING_BYTES = 32 << 20;
/** Small messages are acknowledged one by one, which shows that a slow link is alive. */
const MESSAGE_BYTES = 16 << 10;
/** Keeps a large paste from standing between the guest and this viewer's acknowledgements. */
const WINDOW_BYTES = 256 << 10;

type Bytes = Uint8Array<ArrayBuffer>;

/** Numbered input, kept until the guest acknowledges it, so that a dropped link neither loses nor doubles a key. */
export class Outbox {
  /** The offset of the first byte that is not acknowledged. */
  acknowledged = 0;
  /** The offset after the last byte. */
  end = 0;
  #inFlight: Bytes[] = [];
  #unsent: Bytes[] = [];
  #sent = 0;

  /** Returns false if there is no room. */
  push(bytes: Bytes): boolean {
    if (this.end - this.acknowledged + bytes.length > MAX_WAITING_BYTES) return false;
    for (let at = 0; at < bytes.length; at += MESSAGE_BYTES) this.#unsent.push(bytes.subarray(at, at + MESSAGE_BYTES));
    this.end += bytes.length;
    return true;
  }

  /** The next message to send, if the window has room. */
  take(): Bytes | undefined {
    const bytes = this.#sent - this.acknowledged < WINDOW_BYTES ? this.#unsent.shift() : undefined;
    if (bytes) {
      this.#inFlight.push(bytes);
      this.#sent += bytes.length;
    }
    return bytes;
  }

  acknowledge(offset: number): void {
    for (let first = this.#inFlight[0]; first && this.acknowledged < offset; first = this.#inFlight[0]) {
      const count = Math.min(first.length, offset - this.acknowledged);
      if (count === first.length) this.#inFlight.shift();
      else this.#inFlight[0] = first.subarray(count);
      this.acknowledged += count;
    }
    // Input that was discarded on its way may have arrived all the same.
    if (offset > this.end) this.acknowledged = this.end = this.#sent = offset;
  }

  /** Drops all that is not acknowledged. */
  discard(): void {
    [this.#inFlight, this.#unsent] = [[], []];
    this.end = this.#sent = this.acknowledged;
  }

  /** On a new socket, everything that the guest does not have is sent again. */
  resumeAt(offset: number): void {
    this.acknowledge(offset);
    this.#unsent = this.#inFlight.concat(this.#unsent);
    this.#inFlight = [];
    this.#sent = this.acknowledged;
  }
}
