import { posix } from "node:path";
import type { ReadEntry } from "tar";
import { MAX_RELEASE_FILES, MAX_UNPACKED_BYTES } from "./read-release.ts";

/** Counts what entries become: a path makes the folders above it, and a hard link is one more copy of its file. */
export function createTally(): (entry: Pick<ReadEntry, "path" | "linkpath" | "size" | "type">) => boolean {
  const sizes = new Map<string, number>();
  let bytes = 0;
  const plain = (path: string): string => posix.resolve("/", path);
  return ({ path, linkpath, size, type }) => {
    const own = type === "Link" ? (sizes.get(plain(linkpath ?? "")) ?? 0) : size;
    bytes += own;
    for (let above = plain(path); !sizes.has(above); above = posix.dirname(above)) sizes.set(above, 0);
    sizes.set(plain(path), own);
    return sizes.size - 1 <= MAX_RELEASE_FILES && bytes <= MAX_UNPACKED_BYTES;
  };
}
