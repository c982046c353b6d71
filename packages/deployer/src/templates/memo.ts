/** Returns what `make` gave for this key before, or calls it. A failure is not remembered. */
export type Memo<T> = (key: string, make: () => T) => T;

/** Forgets the oldest entry once it holds `capacity`, so that memory does not grow with the fleet. */
export function createMemo<T extends object>(capacity: number): Memo<T> {
  const entries = new Map<string, T>();
  return (key, make) => {
    const known = entries.get(key);
    if (known) return known;
    const made = make();
    const [oldest] = entries.size >= capacity ? entries.keys() : [];
    if (oldest !== undefined) entries.delete(oldest);
    entries.set(key, made);
    return made;
  };
}
