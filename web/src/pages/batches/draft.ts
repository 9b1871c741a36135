import type { BatchAction, CreateBatch } from '../../api/batches';
import { recordOf, type Pair } from '../sandbox/draft';

/** What the actions take, as a form holds it. */
export interface Draft {
  labels: Pair[];
  remove_labels: string[];
  cpu?: number;
  memory?: number;
  disk?: number;
  script: string;
  timeout_seconds?: number;
}

export function emptyDraft(): Draft {
  return { labels: [{ name: '', value: '' }], remove_labels: [], script: '' };
}

export function requestOf(action: BatchAction, ids: string[], draft: Draft): CreateBatch {
  const { labels, remove_labels, cpu, memory, disk, script, timeout_seconds } = draft;
  const taken: Partial<Record<BatchAction, Partial<CreateBatch>>> = {
    relabel: { labels: recordOf(labels), remove_labels },
    resize: { cpu, memory, disk },
    exec: { command: ['sh', '-c', script], timeout_seconds },
  };
  return { action, ids, ...taken[action] };
}
