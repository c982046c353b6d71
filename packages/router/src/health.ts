import { Agent, get } from "node:http";
import { type RouterConfig, TERM_HEADER } from "@howdah/contracts";

export type Node = RouterConfig["nodes"][number];

const ANSWER_TIMEOUT_MS = 1500;
const keptConnections = new Agent({ keepAlive: true });

/** The term in which a node passes that check. The node may take `waitS` to come to the answer that `until` names. */
export function askHealth(
  node: Node,
  path: "/primary" | "/replica",
  waitS = 0,
  until: "passing" | "failing" = "passing",
): Promise<number | "no" | "silent"> {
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
      response.resume();
      resolve((response.statusCode === 200 && Number(response.headers[TERM_HEADER])) || "no");
    });
    request.on("timeout", () => request.destroy()).on("error", () => resolve("silent"));
  });
}
