const VERSION = /^(\w+(?:\.\w+)*)(?:-([\w-]+(?:\.[\w-]+)*))?(?:\+([\w-]+(?:\.[\w-]+)*))?$/;

/** Whether this is one exact BOSH version, `release[-pre][+post]`. */
export function isVersion(text: string): boolean {
  return text.length <= 200 && VERSION.test(text) && !/(^|\.)latest$/.test(text);
}

/** The highest of `available` that `wanted` asks for: `latest`, `1.latest`, or one version. */
export function resolveVersion(wanted: string, available: readonly string[]): string | undefined {
  if (available.includes(wanted)) return wanted;
  return available
    .filter((version) => satisfies(version, wanted))
    .sort(compareVersions)
    .at(-1);
}

/** BOSH's order: `1.9 < 1.10-rc.1 < 1.10 = 1.10.0 < 1.10+dev.2 < 1.10.1 < 1.10.a`. */
export function compareVersions(left: string, right: string): number {
  const [a, b] = [split(left), split(right)];
  return (
    compareLists(a.release, b.release) ||
    Number(a.pre === "") - Number(b.pre === "") ||
    compareLists(a.pre, b.pre) ||
    Number(a.post !== "") - Number(b.post !== "") ||
    compareLists(a.post, b.post)
  );
}

function satisfies(version: string, wanted: string): boolean {
  if (wanted === "latest") return true;
  if (!wanted.endsWith(".latest")) return compareVersions(version, wanted) === 0;
  const prefix = wanted.slice(0, -".latest".length);
  return version.startsWith(prefix) && /^([.+-]|$)/.test(version.slice(prefix.length));
}

function split(version: string): { release: string; pre: string; post: string } {
  // Old releases wrote 1+dev.2 as 1.2-dev, and old stemcells wrote 1.2 as 1_2.
  const modern = version.replace(/\.(\d+)-dev$/, "+dev.$1").replaceAll("_", ".");
  const [, release = modern, pre = "", post = ""] = VERSION.exec(modern) ?? [];
  return { release, pre, post };
}

function compareLists(left: string, right: string): number {
  const [a, b] = [left.split("."), right.split(".")];
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const order = compareItems(a[index] ?? "0", b[index] ?? "0");
    if (order !== 0) return order;
  }
  return 0;
}

/** Numbers go by value and words by their bytes. Any word is above any number. */
function compareItems(left: string, right: string): number {
  const [a, b] = [numberOrWord(left), numberOrWord(right)];
  if (typeof a !== typeof b) return typeof a === "string" ? 1 : -1;
  return Number(a > b) - Number(a < b);
}

function numberOrWord(item: string): bigint | string {
  return /^\d+$/.test(item) ? BigInt(item) : item;
}
