import type { HaproxyJobProperties, RouterConfig } from "@howdah/contracts";
import { authority } from "@howdah/host";
import { LONGEST_PACKET, SHORTEST_PACKET, SILENCE_MS } from "../greeting.ts";
import type { Node } from "../health.ts";

/** A port, and the route that a node must pass to get its connections. */
export interface Listener {
  name: "primary" | "replica";
  port: number;
}

export const CONFIG_FILE = "haproxy.cfg";
export const STATE_FILE = "haproxy.state";
export const SOCKET_FILE = "haproxy.sock";

const FALL = 2;

/** PostgreSQL forks for every socket, so a node gets none before its first packet, or its TLS hello, is whole. */
const AWAIT_REQUEST = `  tcp-request inspect-delay ${SILENCE_MS}ms
  tcp-request content reject unless { req.len ge ${SHORTEST_PACKET} }
  tcp-request content accept if { req.ssl_hello_type 1 }
  tcp-request content set-var(sess.length) req.payload(0,4),hex,hex2i
  tcp-request content reject unless { var(sess.length) -m int ${SHORTEST_PACKET}:${LONGEST_PACKET} }
  tcp-request content reject unless { req.len,sub(sess.length) ge 0 }`;

export function renderConfig(config: RouterConfig, settings: HaproxyJobProperties, listeners: Listener[]): string {
  const sections = listeners.map(({ name, port }) => {
    const servers = config.nodes.map(
      (node) => `  server ${node.id} ${authority(node.host, node.port)} check port ${node.info_port}`,
    );
    return `
listen ${name}
  bind ${authority(config.host, port)}
${AWAIT_REQUEST}
  option httpchk GET /${name}
  http-check expect status 200
${servers.join("\n")}
`;
  });
  return `global
  stats socket unix@${SOCKET_FILE} mode 600 level admin expose-fd listeners
  server-state-file ${STATE_FILE}
  maxconn 8000
  no strict-limits

defaults
  mode tcp
  balance roundrobin
  load-server-state-from-file global
  # A connection that a node refuses is tried again, on whichever is up by then.
  retries 20
  option redispatch 1
  option tcpka
  timeout connect 250ms
  timeout check 5s
  # The longest that HAProxy takes. Sessions may idle.
  timeout client 24d
  timeout server 24d
  default-server inter ${settings.check_interval_ms}ms rise 1 fall ${FALL} on-marked-down shutdown-sessions
${sections.join("")}`;
}

export interface ServerState {
  listener: Listener["name"];
  node: Node;
  isUp: boolean;
}

/**
 * Without this file HAProxy takes every server to be up until it has been checked, and would lead writers to standbys
 * and readers to the primary. The columns are those of `show servers state`, and servers are matched by name.
 */
export function renderStates(states: ServerState[]): string {
  const lines = states.map(({ listener, node, isUp }) => {
    const [operational, result, health] = isUp ? [2, 3, FALL] : [0, 2, 0];
    return `0 ${listener} 0 ${node.id} - ${operational} 0 1 1 0 15 ${result} ${health} 6 0 0 0 - ${node.port} -\n`;
  });
  return `1\n${lines.join("")}`;
}
