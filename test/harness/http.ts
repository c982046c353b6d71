export interface Answer {
  status: number;
  headers: Headers;
  /** Parsed when it is JSON. */
  body: unknown;
}

export interface RequestOptions {
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is, in place of `body`. */
  rawBody?: string;
  /** Lower-case names. Null removes a header that would be sent by default. */
  headers?: Record<string, string | null>;
}

export async function request(
  method: string,
  url: string,
  { username, password }: { username: string; password: string },
  { body, rawBody = JSON.stringify(body), headers }: RequestOptions,
): Promise<Answer> {
  const wanted: Record<string, string | null> = {
    authorization: `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`,
    "content-type": "application/json",
    // A kept connection would outlive a control plane that a test kills.
    connection: "close",
    ...headers,
  };
  const sent = Object.entries(wanted).filter((header): header is [string, string] => header[1] !== null);
  const response = await fetch(url, { method, headers: sent, body: rawBody ?? null });
  const text = await response.text();
  const isJson = text !== "" && response.headers.get("content-type")?.includes("json");
  return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
}
