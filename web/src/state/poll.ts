/** Runs a step now, and again this long after each end of it. Returns the function that stops that. */
export function poll(step: () => Promise<void>, everyMs: number): () => void {
  let timer: number | undefined;
  let stopped = false;
  const run = async (): Promise<void> => {
    // The next round makes up for one that failed.
    await step().catch(() => {});
    if (!stopped) timer = window.setTimeout(run, everyMs);
  };
  void run();
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
