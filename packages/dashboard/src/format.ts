// Numbers and times as people read them. The browser's script uses these too.
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB", "PB"];
const TIME_UNITS = [
  ["day", 86_400],
  ["hour", 3600],
  ["minute", 60],
] as const;

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const fine = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });

export function formatNumber(value: number): string {
  return (value < 100 ? fine : whole).format(value);
}

/** In steps of 1024 and with PostgreSQL's names for them, so that sizes agree with `pg_size_pretty`. */
export function formatBytes(bytes: number): string {
  const step = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${formatNumber(bytes / 1024 ** step)} ${BYTE_UNITS[step]}`;
}

export function plural(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** The two greatest units: "45 s", "2 min 5 s", "1 h 30 min". */
export function formatDuration(milliseconds: number): string {
  const seconds = Math.max(1, Math.round(milliseconds / 1000));
  const pair = (great: string, rest: number, unit: string): string => (rest > 0 ? `${great} ${rest} ${unit}` : great);
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return pair(`${Math.floor(seconds / 60)} min`, seconds % 60, "s");
  return pair(`${Math.floor(seconds / 3600)} h`, Math.floor(seconds / 60) % 60, "min");
}

/** "3 minutes ago" or "in 2 days". */
export function formatDistance(time: Date, now: Date): string {
  const seconds = (time.getTime() - now.getTime()) / 1000;
  const unit = TIME_UNITS.find(([, length]) => Math.abs(seconds) >= length);
  if (!unit) return seconds > 5 ? "in under a minute" : "just now";
  const amount = plural(Math.floor(Math.abs(seconds) / unit[1]), unit[0]);
  return seconds > 0 ? `in ${amount}` : `${amount} ago`;
}

/** Without a zone, that of the machine. */
export function momentFormat(timeZone?: string): Intl.DateTimeFormat {
  const date = { day: "numeric", month: "short", year: "numeric" } as const;
  const time = { hour: "2-digit", minute: "2-digit", timeZoneName: "short" } as const;
  return new Intl.DateTimeFormat("en-GB", { ...date, ...time, ...(timeZone && { timeZone }) });
}

/** For a log, whose entries lie seconds apart. */
export function instantFormat(timeZone?: string): Intl.DateTimeFormat {
  const time = { hour: "2-digit", minute: "2-digit", second: "2-digit", timeZoneName: "short" } as const;
  return new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", ...time, ...(timeZone && { timeZone }) });
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
