/** Keeps pointers and scrolling well under the server's limit of 100 events a second. */
const EVERY_MS = 50;

/** Returns a function that runs an action at once if it can, and otherwise runs the last one given a little later. */
export function throttle(): (action: () => void) => void {
  let isResting = false;
  let waiting: (() => void) | undefined;

  function run(action: (() => void) | undefined): void {
    [isResting, waiting] = [Boolean(action), undefined];
    if (!action) return;
    action();
    setTimeout(() => run(waiting), EVERY_MS);
  }

  return (action) => (isResting ? void (waiting = action) : run(action));
}
