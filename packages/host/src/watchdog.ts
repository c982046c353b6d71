import type { ChildProcess } from "node:child_process";
import { spawnBound } from "./programs.ts";

/** Node.js cannot write to systemd's datagram socket, and a small shell starts a program for less than Node.js does. */
const NOTIFIER = "while read -r _; do systemd-notify WATCHDOG=1; done";
const PINGS_PER_PERIOD = 4;

/** Under a systemd unit with a watchdog, tells it that this event loop turns. systemd replaces a process that hangs. */
export function feedWatchdog(): void {
  const { WATCHDOG_USEC, NOTIFY_SOCKET } = process.env;
  if (!WATCHDOG_USEC || !NOTIFY_SOCKET) return;
  const start = (): ChildProcess => {
    const child = spawnBound("sh", ["-c", NOTIFIER], {
      env: { NOTIFY_SOCKET },
      stdio: ["pipe", "ignore", "ignore"],
      deathSignal: "SIGKILL",
    });
    child.on("error", () => {}).stdin?.on("error", () => {});
    return child;
  };
  let notifier = start();
  const ping = (): void => {
    if (!notifier.stdin?.writable) notifier = start();
    notifier.stdin?.write("\n");
  };
  setInterval(ping, Number(WATCHDOG_USEC) / 1000 / PINGS_PER_PERIOD);
}
