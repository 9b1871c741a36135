import { messageOf } from '../api/http';
import { Loaded } from './loaded.svelte';

const PAUSE_MS = 150;

export interface Preview<Reply> {
  readonly reply: Reply | undefined;
  readonly refusal: string | undefined;
  /** False while those two are still about an earlier request. */
  readonly isCurrent: boolean;
}

/** What the server says to a form as it is filled in, asked whenever the typing pauses. */
export function followPreview<Request, Reply>(
  request: () => Request,
  ask: (request: Request) => Promise<Reply>,
  pauseMs = PAUSE_MS,
): Preview<Reply> {
  const wanted: string = $derived(JSON.stringify(request()));
  const answer = new Loaded(async (): Promise<{ asked: string; reply?: Reply; refusal?: string }> => {
    const asked = wanted;
    return ask(request()).then(
      (reply) => ({ asked, reply }),
      (error: unknown) => ({ asked, refusal: messageOf(error) }),
    );
  });
  $effect(() => {
    void wanted;
    const timer = setTimeout(() => answer.restart(), pauseMs);
    return () => clearTimeout(timer);
  });
  return {
    get reply() {
      return answer.value?.reply;
    },
    get refusal() {
      return answer.value?.refusal;
    },
    get isCurrent() {
      return answer.value?.asked === wanted;
    },
  };
}
