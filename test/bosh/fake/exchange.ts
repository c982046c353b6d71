import type { IncomingHttpHeaders } from "node:http";

export interface Asked {
  method: string;
  path: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** Of the caller, once the Director has accepted its login. */
  scopes?: string[];
}

export interface Told {
  status: number;
  body?: string | Buffer;
  headers?: Record<string, string>;
}

/** `consumes` is a routing condition, as in the Director: another Content-Type finds no route. */
export type Route = [pattern: string, handle: (asked: Asked, ...parts: string[]) => Told, consumes?: string];

/** An error that the Director has a number for. It ends a request or a task. */
export class BoshError extends Error {
  readonly code: number;
  readonly status: number;

  constructor(code: number, message: string, status = 400) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

/** `which` is such as "1 of 1 drain". The Director does not pass on what the script has said. */
export function scriptFailed(which: string): BoshError {
  return new BoshError(450_001, `Action Failed get_task: ${which} scripts failed. Failed Jobs: postgresql-ha.`);
}

/** With the Content-Type that Sinatra gives when a route sets none. */
export function json(value: unknown, status = 200): Told {
  return { status, body: JSON.stringify(value), headers: { "content-type": "text/html;charset=utf-8" } };
}

/** A pattern is such as "GET /tasks/:id". */
export function router(routes: Route[]): (asked: Asked) => Told {
  const compiled = routes.map(
    ([pattern, ...rest]) => [new RegExp(`^${pattern.replace(/(?<=\/):\w+/g, "([^/]+)")}$`), ...rest] as const,
  );
  return (asked) => {
    for (const [pattern, handle, consumes] of compiled) {
      const match = pattern.exec(`${asked.method} ${asked.path}`);
      if (!match || (consumes && asked.headers["content-type"] !== consumes)) continue;
      try {
        return handle(asked, ...match.slice(1).map(decodeURIComponent));
      } catch (error) {
        if (!(error instanceof BoshError)) throw error;
        return json({ code: error.code, description: error.message }, error.status);
      }
    }
    return { status: 404, body: `Endpoint '${asked.path}' not found.` };
  };
}
