import { Agent, get } from "node:http";
import { PORT_HEADER, type RouterConfig, TERM_HEADER } from "@howdah/contracts";

export type Node = RouterConfig["nodes"][number];

const ANSWER_TIMEOUT_MS = 1500;
const keptConnections = new Agent({ keepAlive: true });

/** A node that has passed a check in that term, with the port that it gave. */
export interface Passed {
  node: Node;
  term: number;
}

/** The node may take `waitS` to come to the answer that `until` names. */
export function askHealth(
  node: Node,
  path: "/primary" | "/replica",
  waitS = 0,
  until: "passing" | "failing" = "passing",
): Promise<Passed | "no" | "silent"> {
  const { host, info_port: port } = node;
  const timeout = waitS * 1000 + ANSWER_TIMEOUT_MS;
  const options = {
    host,
    port,
    path,
    headers: { prefer: `wait=${waitS}, until=${until}` },
    agent: keptConnections,
    timeout,
  };
  return new Promise((resolve) => {
    const request = get(options, (response) => {
      const { statusCode, headers } = response.resume();
      const term = statusCode === 200 && Number(headers[TERM_HEADER]);
      resolve(term ? { node: { ...node, port: Number(headers[PORT_HEADER]) || node.port }, term } : "no");
    });
    request.on("timeout", () => request.destroy()).on("error", () => resolve("silent"));
  });
}
