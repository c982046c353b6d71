/** How `down` asks `up`, `serve` and `worker` to end. Unlike the others, it means that the databases are stopping too. */
export const DOWN_SIGNAL = "SIGUSR2";

export interface StopRequest {
  /** Its reason is the name of the signal that came. */
  signal: AbortSignal;
  /** Settles as `work` does, or rejects as soon as a stop is asked for. */
  unlessStopped<T>(work: Promise<T>): Promise<T>;
}

/** A repeat changes nothing: under `npm start`, one Ctrl-C arrives twice. */
export function watchForStop(): StopRequest {
  const controller = new AbortController();
  const { signal } = controller;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP", DOWN_SIGNAL]) process.on(name, () => controller.abort(name));
  const asked = new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve()));
  return { signal, unlessStopped: (work) => Promise.race([asked.then(() => Promise.reject(signal.reason)), work]) };
}
