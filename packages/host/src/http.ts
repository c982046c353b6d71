import { once } from "node:events";
import type { ClientRequest, IncomingMessage } from "node:http";

/** Sends a request, and waits for the head of its response. An error that comes later ends the response's body. */
export async function sendRequest(request: ClientRequest, body?: string | Buffer): Promise<IncomingMessage> {
  request.on("error", () => {}).end(body);
  const [response] = (await once(request, "response")) as [IncomingMessage];
  return response;
}
