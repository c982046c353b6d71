import { findFreePorts, isListening } from "../../packages/host/src/index.ts";
import { HOST, makeFolder, startDaemon } from "./programs.ts";

/** HAProxy in TCP mode in front of the server that `uri` names, with its default of one thread for each core. */
export async function startHaproxy(scratch: string, uri: string): Promise<{ pid: number; uri: string }> {
  const port = Number((await findFreePorts(HOST, 1))[0]);
  const settings = `
global
  maxconn 200
listen primary
  mode tcp
  timeout connect 2s
  timeout client 1h
  timeout server 1h
  bind ${HOST}:${port}
  server primary ${new URL(uri).host}
`;
  const folder = await makeFolder(scratch, "haproxy", { "haproxy.cfg": settings });
  const daemon = startDaemon(folder, "haproxy", ["-f", "haproxy.cfg"]);
  await daemon.until("HAProxy to listen", () => isListening(HOST, port));
  return { pid: daemon.pid, uri: Object.assign(new URL(uri), { port: String(port) }).href };
}
