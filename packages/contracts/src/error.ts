import type { ZodError } from "zod";

/** What went wrong in terms that every interface can map: to an HTTP status, or to an exit code. */
export type ErrorKind = "invalid" | "not-found" | "conflict" | "refused" | "unavailable" | "failed";

export const STATUS_BY_KIND: Record<ErrorKind, number> = {
  invalid: 400,
  "not-found": 404,
  conflict: 409,
  refused: 422,
  failed: 500,
  unavailable: 503,
};

/** An error meant for people: a stable code, the cause, and where there is one, the cure. Never holds a secret. */
export class HowdahError extends Error {
  override readonly name = "HowdahError";
  readonly kind: ErrorKind;
  readonly code: string;
  readonly hint: string | undefined;

  constructor(kind: ErrorKind, code: string, message: string, options: { hint?: string; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.kind = kind;
    this.code = code;
    this.hint = options.hint;
  }
}

/** The cause and the cure as one text. */
export function describeError(error: unknown): string {
  if (error instanceof HowdahError && error.hint) return `${error.message} ${error.hint}`;
  return error instanceof Error ? error.message || error.name : String(error);
}

/** Ends a text from elsewhere with a full stop, so that another sentence can follow it. */
export function asSentence(text: string): string {
  return text.trim().replace(/(?<![.?!])$/, ".");
}

/** Names each place that a schema refused, without repeating the values, which may be secret. */
export function describeIssues(error: ZodError): string {
  return error.issues
    .map((issue) => (issue.path.length > 0 ? `${issue.path.join(".")}: ${issue.message}` : issue.message))
    .join("; ");
}

/** The `code` of a system error (`ENOENT`) or of a PostgreSQL error (`23505`). */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
