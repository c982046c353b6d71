// Collects secrets and everything that was shown, and tells where the two meet.
import { readdirSync, readFileSync, readlinkSync } from "node:fs";

export class Watch {
  /** Each secret's name, by its text. */
  readonly secrets = new Map<string, string>();
  readonly shown: { place: string; text: string }[] = [];

  mark(name: string, secret: string): string {
    // A key may be shown indented or escaped, but each line of it stays whole.
    const pieces = secret.includes("PRIVATE KEY") ? secret.match(/^[\w+/]{64}$/gm) : [secret];
    for (const piece of pieces) if (!this.secrets.has(piece)) this.secrets.set(piece, name);
    return secret;
  }

  /** Marks all text whose key calls it a secret. */
  markWithin(tree: unknown, path = ""): void {
    if (typeof tree === "string" && /(password|passphrase|secret|_key)$/.test(path)) this.mark(path, tree);
    if (typeof tree !== "object" || tree === null) return;
    for (const [key, value] of Object.entries(tree)) this.markWithin(value, `${path}/${key}`);
  }

  see(place: string, text: string): void {
    this.shown.push({ place, text });
  }

  leaks(shown = this.shown): string[] {
    const found = [...this.secrets].flatMap(([secret, name]) => {
      const forms = spellings(secret);
      const places = shown.filter(({ text }) => forms.some((form) => text.includes(form)));
      return places.map(({ place }) => `${name} in ${place}`);
    });
    return [...new Set(found)];
  }
}

/** As it is, in a URL, in JSON, and wherever it may start within base64. */
function spellings(secret: string): string[] {
  const base64 = [0, 1, 2].map((skip) => Buffer.from(secret).subarray(skip).toString("base64").slice(0, -4));
  return [secret, encodeURIComponent(secret), JSON.stringify(secret).slice(1, -1), ...base64];
}

/** Keeps every command line of this process's descendants, and of the daemons that work in `folder`. */
export function sampleCommandLines(folder: string): { lines: Set<string>; stop(): void } {
  const lines = new Set<string>();
  let isOurs = new Map([[String(process.pid), true]]);
  const belongs = (pid: string): boolean => {
    const [, parent] = /\) \S (\d+)/.exec(readFileSync(`/proc/${pid}/stat`, "utf8"));
    return isOurs.get(parent) || `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${folder}/`);
  };
  const timer = setInterval(() => {
    const pids = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
    for (const pid of pids) {
      try {
        if (!isOurs.has(pid)) isOurs.set(pid, belongs(pid));
        if (isOurs.get(pid)) lines.add(readFileSync(`/proc/${pid}/cmdline`, "utf8").replaceAll("\0", " "));
      } catch {
        // It has ended, or is another user's.
        if (!isOurs.has(pid)) isOurs.set(pid, false);
      }
    }
    isOurs = new Map(pids.map((pid) => [pid, isOurs.get(pid)]));
  }, 25);
  return { lines, stop: () => clearInterval(timer) };
}
