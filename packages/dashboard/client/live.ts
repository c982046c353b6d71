// Asks for the page again and changes only what differs, so that focus, selection and scrolling stay as they are.
// Polling rather than a stream has every answer pass the login again, and works with any number of brokers.
import { Idiomorph } from "idiomorph";
import { explanationOf, fetchPage, NO_ANSWER } from "./pages.ts";
import { showTrouble } from "./toasts.ts";

const TIMEOUT_MS = 10_000;
const RETRY_MS = 2000;
const MIN_PAUSE_MS = 100;
/** The login has ended or the instance is gone. Loading the page logs in again, or says why not. */
const FOR_GOOD = [401, 403, 404];

/** Gives a function that refreshes at once. */
export function keepCurrent(onChange: () => void): () => Promise<void> {
  let timer: number | undefined;
  let latest: AbortController | undefined;
  let isLeaving = false;

  const schedule = (spentMs: number, atLeastMs: number): void => {
    const everyMs = Number(document.getElementById("page")?.dataset.refresh);
    if (everyMs && !document.hidden) timer = setTimeout(() => void refresh(), Math.max(everyMs - spentMs, atLeastMs));
  };

  const refresh = async (): Promise<void> => {
    clearTimeout(timer);
    latest?.abort();
    const own = new AbortController();
    latest = own;
    const began = performance.now();
    const signal = AbortSignal.any([own.signal, AbortSignal.timeout(TIMEOUT_MS)]);
    const fetched = await fetchPage(location.href, { signal }).catch(() => null);
    if (own.signal.aborted) return;
    // A proxy answers 404 too, while the broker is away.
    const isOurs = fetched?.page.getElementById("explanation");
    if (fetched && isOurs && FOR_GOOD.includes(fetched.response.status) && !isLeaving) return location.reload();
    const fresh = fetched?.response.ok ? fetched.page.getElementById("page") : null;
    if (fresh) {
      morph(fresh);
      onChange();
    }
    showTrouble(fresh ? null : fetched ? explanationOf(fetched) : NO_ANSWER);
    schedule(performance.now() - began, fresh ? MIN_PAUSE_MS : RETRY_MS);
  };

  // A reload would cancel a logout's last step, and under Cloud Foundry log in again.
  window.addEventListener("submit", ({ defaultPrevented }) => {
    isLeaving ||= !defaultPrevented;
  });
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && document.querySelector("[data-refresh]")) void refresh();
  });
  schedule(0, MIN_PAUSE_MS);
  return refresh;
}

function morph(fresh: HTMLElement): void {
  const callbacks = {
    beforeNodeMorphed: (present: Node): boolean => !(present instanceof Element && present.hasAttribute("data-keep")),
    // The visitor opens and closes details.
    beforeAttributeUpdated: (name: string): boolean => name !== "open",
  };
  const present = document.getElementById("page");
  if (present) void Idiomorph.morph(present, fresh, { callbacks });
}
