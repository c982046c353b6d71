// Linux machines on which the local Director runs nodes, over SSH and under systemd.
import * as z from "zod";

const NAME_RULE = "needs 1 to 30 lower-case letters, digits or dashes, and must not begin with a dash";
const PORT_RULE = "must be a whole number from 1 to 65535";
const MAX_KEY_LENGTH = 16_384;

const name = z.string(NAME_RULE).regex(/^[a-z0-9][a-z0-9-]{0,29}$/, NAME_RULE);

/** Where sshd listens. */
export const sshEndpoint = z.strictObject({
  address: z.union([z.ipv4(), z.ipv6(), z.hostname()], "must be an IP address or a host name"),
  port: z.int(PORT_RULE).min(1, PORT_RULE).max(65_535, PORT_RULE).default(22),
});
export type SshEndpoint = z.infer<typeof sshEndpoint>;

export const addHostRequest = sshEndpoint.extend({
  name,
  user: z
    .string()
    .regex(/^\w[\w.-]{0,31}$/, "must be the name of a Unix user")
    .default("root"),
  zone: name.default("z1"),
  /** Of the host's SSH key, which is pinned. */
  fingerprint: z.string().regex(/^SHA256:[A-Za-z0-9+/]{43}$/, "must look like SHA256: and 43 characters"),
  /** A private key without a passphrase. Without one, the control plane logs in with its own user's keys. */
  identity: z.string().max(MAX_KEY_LENGTH, "is too long for a private key").optional(),
});
export type AddHostRequest = z.infer<typeof addHostRequest>;

export const hostKeys = z.array(z.object({ type: z.string(), fingerprint: z.string() }));
export type HostKeys = z.infer<typeof hostKeys>;

export const hostState = z.enum(["ready", "draining", "drained", "unreachable"]);
export type HostState = z.infer<typeof hostState>;

export const hostSummary = z.object({
  name: z.string(),
  address: z.string(),
  zone: z.string(),
  state: hostState,
  nodes: z.array(z.object({ id: z.string(), instance_id: z.string(), instance_name: z.string().nullable() })),
  /** Its OS release, libc and kernel. */
  system: z.string(),
  memory_mb: z.object({ reserved: z.number(), total: z.number() }),
  disk_mb: z.object({ reserved: z.number(), total: z.number() }),
  /** Why it is unreachable. */
  problem: z.string().nullable(),
  warnings: z.array(z.string()),
});
export type HostSummary = z.infer<typeof hostSummary>;

export const drainRequest = z.strictObject({ primaries_only: z.boolean().optional() });
export const removeHostRequest = z.strictObject({ lost: z.boolean().optional() });

/** What a change to a host has set off: an operation for each instance that has to move, or why none could begin. */
export const hostChange = z.object({
  name: z.string(),
  moves: z.array(
    z.object({
      instance_id: z.string(),
      instance_name: z.string().nullable(),
      operation: z.string().nullable(),
      refusal: z.string().nullable(),
    }),
  ),
  warnings: z.array(z.string()),
});
export type HostChange = z.infer<typeof hostChange>;

/** What one node may use of its host. Without `cpus`, instances share the cores equally whenever those are short. */
export const nodeLimits = z.strictObject({
  memory_mb: z.int().min(256).default(1024),
  cpus: z.number().min(0.1).max(1024).optional(),
});
export type NodeLimits = z.infer<typeof nodeLimits>;

/** Reads `[USER@]ADDRESS[:PORT]`. An IPv6 address needs brackets only before a port. */
export function parseDestination(destination: string): { user?: string; address: string; port?: number } {
  const [, user, rest = ""] = /^(?:(.*)@)?(.*)$/s.exec(destination) ?? [];
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::([^:]*))?$/s.exec(rest) ?? [];
  return {
    ...(user !== undefined && { user }),
    address: bracketed ?? plain ?? rest,
    ...(port !== undefined && { port: Number(port) }),
  };
}
