const MAX_TEXT = 4000;

/** For text that may quote a user or a program's output. */
export function storable(text: string): string {
  return text.replaceAll("\0", "").slice(0, MAX_TEXT);
}
