import { HowdahError } from "@howdah/contracts";
import express, { type Request, type Response } from "express";
import { isSameSecret } from "./checks.ts";
import type { SessionLogin } from "./sessions.ts";

const parseForm = express.urlencoded({ extended: false, limit: 64_000, parameterLimit: 200 });

/** Reads the form into `request.body`, and throws unless it comes from a page that this session was shown. */
export async function readOwnForm(request: Request, response: Response, logins: SessionLogin[]): Promise<void> {
  // SameSite does not keep out apps on a neighbouring domain. Browsers say when a request comes from one.
  if (!["same-origin", "none", undefined].includes(request.get("Sec-Fetch-Site"))) throw notOurForm();
  if (await new Promise<unknown>((resolve) => parseForm(request, response, resolve))) {
    const message = "The form cannot be read: it must be UTF-8, with at most 200 fields and 64 kB.";
    throw new HowdahError("invalid", "BadForm", message);
  }
  const { _csrf, ...fields }: Record<string, unknown> = request.body ?? {};
  const given = request.get("X-CSRF-Token") ?? _csrf;
  if (typeof given !== "string" || !logins.some(({ csrfToken }) => isSameSecret(given, csrfToken))) throw notOurForm();
  request.body = fields;
}

function notOurForm(): HowdahError {
  const message = "Nothing was changed, because the form is out of date or comes from another site.";
  return new HowdahError("refused", "BadCsrfToken", message, { hint: "Reload the page, and try again." });
}
