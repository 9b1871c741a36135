import { ONLY_IF_NEW, type Files } from '../../api/files';
import { hasCode, isPassing } from '../../api/http';
import { retryDelay } from '../../api/socket';

const PIECE_BYTES = 4 << 20;
/** Up to this size, starting again costs less than being able to resume. */
const SMALL_BYTES = 64 << 10;
/** So many pieces in a row may fail although the server answers. A link that is down is waited for. */
const MAX_FAILED_PIECES = 6;

export interface Transfer {
  replace: boolean;
  signal: AbortSignal;
  onprogress(sentBytes: number, isWaiting: boolean): void;
}

/** Uploads one file, across as many dropped links as it takes. */
export async function sendFile(files: Files, path: string, file: File, transfer: Transfer): Promise<void> {
  const { replace, signal, onprogress } = transfer;
  const key = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const isSmall = file.size <= SMALL_BYTES;
  const query = { size: file.size, modified_at: new Date(file.lastModified).toISOString() };
  let [offset, failedPieces, waits] = [0, 0, 0];
  // A large file starts with an empty piece, because a browser may miss a refusal that comes while it still sends.
  let hasBegun = isSmall;

  try {
    for (;;) {
      try {
        if (waits > 0) {
          const arrived = await files.uploaded(path, key);
          failedPieces = arrived > offset ? 0 : failedPieces + 1;
          offset = arrived;
        }
        const content = file.slice(offset, hasBegun ? offset + PIECE_BYTES : offset);
        const isWhole = await files.upload(path, isSmall ? query : { ...query, upload: key, offset }, {
          content,
          headers: replace ? {} : ONLY_IF_NEW,
          signal,
          onprogress: (sent) => onprogress(offset + sent, false),
        });
        if (isWhole) return;
        [offset, failedPieces, waits, hasBegun] = [offset + content.size, 0, 0, true];
      } catch (error) {
        // The server may not have noticed yet that the last piece broke off.
        if (!(isPassing(error) || hasCode(error, 'in_use')) || failedPieces >= MAX_FAILED_PIECES) throw error;
        onprogress(offset, true);
        await new Promise((resume) => setTimeout(resume, retryDelay(waits++)));
        signal.throwIfAborted();
      }
    }
  } catch (error) {
    if (!isSmall && (hasBegun || signal.aborted)) files.discardUpload(path, key).catch(() => {});
    throw error;
  }
}
