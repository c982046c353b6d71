/**
 * A path's folders may have up to four words. A URL's slashes, or those of an id, never start a word. No folder's name
 * ends where another path could begin, which keeps the search linear: apps choose the text of log messages.
 */
const HOST_PATH = /(?<=^|[\s"'(=])\/(?:[^\s"'/]+(?: [^\s"'/]*[^\s"'/.,;:]){0,3}(?<![(=])\/)+[^\s"')]*[^\s"').,;:]/g;

/**
 * Redacts the host's paths from a text that developers will read. They cannot be left out where the text is written,
 * because errors quote PostgreSQL, pgBackRest, the kernel and agents of earlier releases.
 */
export function hidePaths(text: string): string {
  return text.replace(HOST_PATH, "[a path on the host]");
}
