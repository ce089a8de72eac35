/** The longest time that `setTimeout` accepts. */
export const MAX_TIMEOUT: number = 2 ** 31 - 1;

/** `setTimeout` for any time: past 24 days, Node's own would fire at once. */
export function after(ms: number, action: () => void): NodeJS.Timeout {
  return setTimeout(action, Math.min(Math.ceil(ms), MAX_TIMEOUT));
}

/** Makes `action` run once in the next turn of the event loop, however often it is asked for. */
export function coalesced(action: () => void): () => void {
  let asked = false;
  const run = (): void => {
    asked = false;
    action();
  };
  return () => {
    if (asked) return;
    asked = true;
    setImmediate(run);
  };
}
