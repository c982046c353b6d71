import { instantFormat, momentFormat } from "../src/format.ts";

export interface Fetched {
  response: Response;
  page: Document;
}

export const NO_ANSWER = "Howdah does not answer.";

const local = momentFormat();
const localInstant = instantFormat();

export async function fetchPage(url: string, init: RequestInit): Promise<Fetched> {
  const response = await fetch(url, { ...init, headers: { accept: "text/html" } });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  // This parser runs no scripts, so it has built what is meant for browsers without them.
  for (const fallback of page.querySelectorAll("noscript")) fallback.remove();
  localize(page);
  return { response, page };
}

/** What an error page says. A proxy's page says nothing that we can use. */
export function explanationOf({ response, page }: Fetched): string {
  return page.getElementById("explanation")?.textContent?.trim() ?? `The answer was an error (${response.status}).`;
}

/** The server knows only UTC. */
export function localize(page: Document): void {
  for (const time of page.querySelectorAll("time")) {
    const format = time.hasAttribute("data-seconds") ? localInstant : local;
    time[time.title ? "title" : "textContent"] = format.format(new Date(time.dateTime));
  }
  page.querySelector("[data-own-zone]")?.setAttribute("value", local.resolvedOptions().timeZone);
}

export function queryOf(form: HTMLFormElement): URLSearchParams {
  const fields = [...new FormData(form)].map(([name, value]) => [name, String(value)]);
  return new URLSearchParams(fields.filter(([, value]) => value !== ""));
}
