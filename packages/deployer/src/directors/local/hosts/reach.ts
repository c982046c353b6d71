// Proves that machines can connect to each other on a port such as nodes get.
import { createServer } from "node:net";
import { PassThrough } from "node:stream";
import { HowdahError } from "@howdah/contracts";
import { authority, findFreePorts, isListening, listen, waitFor } from "@howdah/host";
import { allRecords } from "../allocate.ts";
import type { DirectorContext } from "../context.ts";
import { ifInReach } from "../machine.ts";
import { type HostRef, portsOf } from "../record.ts";
import { listeningPorts } from "./facts.ts";
import { installSoftware, NODE_ON_HOST } from "./software.ts";
import { type Ssh, sshTo } from "./ssh.ts";

const REACH_TIMEOUT_MS = 4000;

/** Both take an address and a port. The listener ends with its standard input, or after a minute. */
const LISTENER = `net.createServer((socket) => socket.destroy()).listen(+process.argv[2], process.argv[1]);
process.stdin.on("end", process.exit).resume(); setTimeout(process.exit, 60000)`;
const CALLER = `net.connect(+process.argv[2], process.argv[1], () => { console.log("reached"); process.exit(); }).on("error", () => process.exit());
setTimeout(process.exit, ${REACH_TIMEOUT_MS})`;

/** In both directions. A host that is down just now cannot be asked. */
export async function assertReach(
  context: DirectorContext,
  added: HostRef,
  hosts: HostRef[],
  reserved: number[],
): Promise<void> {
  const inUse = await Promise.all([added, ...hosts].map((host) => ifInReach(listeningPorts(sshTo(context, host)))));
  const others = hosts.filter((_, index) => inUse[index + 1]);
  // The control plane may have a newer Node.js by now.
  await Promise.all(others.map((other) => installSoftware(context, other, {})));
  const [port = 0] = await findFreePorts("127.0.0.1", 1, [...reserved, ...inUse.flatMap((ports) => ports ?? [])]);
  await assertReachable(context, added, others, port);
  await Promise.all(others.map((other) => assertReachable(context, other, [added], port)));
}

async function assertReachable(
  context: DirectorContext,
  target: HostRef,
  callers: HostRef[],
  port: number,
): Promise<void> {
  const ssh = sshTo(context, target);
  const input = new PassThrough();
  const listening = ssh
    .run('exec "$@"', [NODE_ON_HOST, "-e", LISTENER, target.ip, String(port)], { input: () => input, once: true })
    .catch(() => {});
  try {
    const onTimeout = (): Error => cannotReach("Even a program on it", target.name, target.ip, port);
    await waitFor(async () => (await listeningPorts(ssh)).includes(port), { timeoutMs: 20_000, onTimeout });
    if (!(await isListening(target.address, port)))
      throw cannotReach("The control plane", target.name, target.address, port);
    for (const caller of callers) {
      if (!(await reaches(sshTo(context, caller), target.ip, port)))
        throw cannotReach(caller.name, target.name, target.ip, port);
    }
  } finally {
    input.end();
    await listening;
  }
}

/** For a deployment that is to move off the control plane's machine, whose nodes there the new ones must reach. */
export async function assertHostsReachThisMachine(
  context: DirectorContext,
  hosts: HostRef[],
  address: string,
): Promise<void> {
  if (/^(127\.|::1$|localhost$)/.test(address)) {
    throw new HowdahError("refused", "MoveRefused", `The instance listens at ${address}, which no host can reach.`, {
      hint: "Make a new instance from its backups, with restore_from, or from an export.",
    });
  }
  const [port = 0] = await findFreePorts(address, 1, [...(await allRecords(context)).values()].flatMap(portsOf));
  const server = createServer((socket) => socket.destroy());
  await listen(server, address, port);
  try {
    for (const host of hosts) {
      await installSoftware(context, host, {});
      if (!(await reaches(sshTo(context, host), address, port)))
        throw cannotReach(host.name, "the control plane's machine", address, port);
    }
  } finally {
    server.close();
  }
}

async function reaches(from: Ssh, address: string, port: number): Promise<boolean> {
  return (await from.run('exec "$@"', [NODE_ON_HOST, "-e", CALLER, address, String(port)])) !== "";
}

function cannotReach(from: string, to: string, address: string, port: number): HowdahError {
  return new HowdahError("refused", "HostUnreachable", `${from} cannot reach ${to} at ${authority(address, port)}.`, {
    hint: "Open the ports of HOWDAH_PORT_RANGE, by default 15000 to 31999, between the hosts and the control plane.",
  });
}
