let last = "";

/** A hook's log is its standard error. What it says while it polls appears once. */
export function tell(text: string): void {
  if (text !== last) console.error(`${new Date().toISOString()} ${text}`);
  last = text;
}
