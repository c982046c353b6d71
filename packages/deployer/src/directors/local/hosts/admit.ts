// Checks a machine, and makes it a host.

import { createHash, randomBytes } from "node:crypto";
import {
  type AddHostRequest,
  describeError,
  errorCode,
  formatBytes,
  type HostKeys,
  HowdahError,
  type SshEndpoint,
} from "@howdah/contracts";
import { authority, findProgram, hasPgBackRest, runProgram } from "@howdah/host";
import { allRecords, withAllocationLock } from "../allocate.ts";
import { type DirectorContext, withLock } from "../context.ts";
import { ifInReach } from "../machine.ts";
import { type DeploymentRecord, type HostRef, type NodeSpec, portsOf } from "../record.ts";
import { describeFacts, type HostFacts, listeningPorts, markAsAdded, readFacts } from "./facts.ts";
import { clearLeftovers } from "./leftovers.ts";
import { assertReach } from "./reach.ts";
import { changeRegistry, type Host, isLost, readHosts, readRegistry, requireHost } from "./registry.ts";
import { adoptNodes, assertHasNotMoved, findStrandedNodes, withNewHost } from "./returned.ts";
import { installSoftware } from "./software.ts";
import { removeLogin, type Ssh, sshTo, writeLogin } from "./ssh.ts";
import { alignVirtualIp, startAllRouters } from "./upkeep.ts";
import { describeMixedCollations } from "./warnings.ts";

/** That of Ubuntu 22.04. The units use settings that came with 248. */
const OLDEST_SYSTEMD = 249;
const LEAST_FREE_BYTES = 2 * 2 ** 30;
/** Certificates and points in time for restores go by the clock. Elections do not. */
const MOST_CLOCK_SKEW_MS = 5000;

export async function scanKeys(endpoint: SshEndpoint): Promise<HostKeys> {
  return (await offeredKeys(endpoint)).map(({ type, fingerprint }) => ({ type, fingerprint }));
}

/** Gives warnings. After a refusal there is no entry, and the machine has at most gained software. */
export async function admit(
  context: DirectorContext,
  request: AddHostRequest,
  postgres: NodeSpec["postgres"] | null,
): Promise<string[]> {
  const { name, address, zone } = request;
  assertIsNew(await readHosts(context), { name, address });
  const key = (await offeredKeys(request)).find(({ fingerprint }) => fingerprint === request.fingerprint);
  if (!key) {
    throw new HowdahError(
      "refused",
      "HostKeyMismatch",
      `${address} has no SSH host key with the fingerprint ${request.fingerprint}.`,
      {
        hint: 'Check the address. "ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key.pub" on the machine shows its own.',
      },
    );
  }
  const login = { id: `${name}-${randomBytes(3).toString("hex")}`, name };
  const ssh = sshTo(context, login);
  let host: Host;
  let hasKeptNodes: boolean;
  try {
    await writeLogin(context, login, request, `${key.type} ${key.data}`);
    if (request.identity !== undefined) await assertUsableKey(ssh);
    const ref = { ...login, address, ip: await logIn(ssh, request) };
    const askedAtMs = Date.now();
    const facts = await readFacts(ssh);
    assertFit(facts, name, [askedAtMs, Date.now()]);
    assertIsNew(await readHosts(context), { ...ref, id: facts.added_as });
    assertHasNotMoved(ref, await findStrandedNodes(context, ref));
    const { virtual_ip } = (await readRegistry(context)).shared_address;
    const packages = [...((await hasPgBackRest()) ? ["pgbackrest"] : []), ...(virtual_ip ? ["keepalived"] : [])];
    await installSoftware(context, ref, { postgres, packages });
    host = { ...ref, zone, ...describeFacts(await readFacts(ssh)), leftovers: [] };
    // One at a time, so that two new hosts are checked against each other.
    hasKeptNodes = await withLock(context, "admission", () => register(context, host));
  } catch (error) {
    // Once the host has its entry, the workers finish the rest, and need the login for that.
    if (await isLost(context, login)) await removeLogin(context, login);
    throw error;
  }
  await clearLeftovers(context, host);
  const warnings = await startAllRouters(context, host);
  if (hasKeptNodes) warnings.push(`${name} still had its nodes, and keeps those that have missed nothing.`);
  const hosts = await readHosts(context);
  // The others first, so that the new one hears who has the address.
  for (const each of hosts) await ifInReach(alignVirtualIp(context, each));
  return [...warnings, ...describeMixedCollations(hosts)];
}

/** Says whether the host keeps nodes from an earlier entry. */
async function register(context: DirectorContext, host: Host): Promise<boolean> {
  const ssh = sshTo(context, host);
  const [{ hosts }, records] = [await readRegistry(context), [...(await allRecords(context)).values()]];
  // A lost host that has returned still runs its routers.
  if (!hosts.some(({ lost, ip }) => lost && ip === host.ip))
    await assertPortsFree(
      ssh,
      host,
      records.filter(({ router }) => router.runs_on),
    );
  await assertReach(context, host, await readHosts(context), records.flatMap(portsOf));
  await markAsAdded(ssh, host);
  return withAllocationLock(context, async () => {
    const stranded = await findStrandedNodes(context, host);
    assertIsNew(await readHosts(context), host);
    await changeRegistry(context, (registry) => withNewHost(registry, host, stranded));
    await adoptNodes(context, await requireHost(context, host.name));
    return stranded.some(({ isWhole }) => isWhole);
  });
}

function assertIsNew(hosts: Host[], added: Pick<HostRef, "name" | "address"> & Partial<HostRef>): void {
  if (hosts.some(({ name }) => name === added.name))
    throw new HowdahError("conflict", "HostExists", `There is a host ${added.name} already.`, {
      hint: "Choose another name.",
    });
  const same = hosts.find(({ id, address, ip }) => id === added.id || address === added.address || ip === added.ip);
  if (!same) return;
  throw new HowdahError("conflict", "HostExists", `${added.address} is the host ${same.name}.`, {
    hint: `If that was reinstalled, run "howdah host remove ${same.name} --lost" first.`,
  });
}

const SCAN_TIMEOUT_S = 5;

async function offeredKeys({ address, port }: SshEndpoint): Promise<(HostKeys[number] & { data: string })[]> {
  if (!(await findProgram("ssh-keyscan"))) {
    throw new HowdahError("refused", "PackageMissing", "Hosts need OpenSSH's client on the control plane's machine.", {
      hint: "Install the package openssh-client there.",
    });
  }
  // One type at a time: each takes a connection, and sshd drops some at random once ten have yet to log in.
  // The first is the one that ssh shows.
  let output = "";
  const givesUpAtMs = performance.now() + SCAN_TIMEOUT_S * 1000;
  for (const type of ["ed25519", "ecdsa", "rsa"]) {
    const args = ["-T", String(SCAN_TIMEOUT_S), "-t", type, "-p", String(port), "--", address];
    output += `${await runProgram("ssh-keyscan", args).catch(() => "")}\n`;
    if (!output.trim() && performance.now() >= givesUpAtMs) break;
  }
  const keys = [...output.matchAll(/^[^#\s]+ ([\w@.-]+) ([A-Za-z0-9+/=]+)$/gm)].map(([, type = "", data = ""]) => {
    const digest = createHash("sha256").update(Buffer.from(data, "base64")).digest("base64").replace(/=+$/, "");
    return { type, data, fingerprint: `SHA256:${digest}` };
  });
  if (keys.length > 0) return keys;
  throw new HowdahError("refused", "HostUnreachable", `No SSH server answers at ${authority(address, port)}.`, {
    hint: "Check the address and the port, and that the control plane's machine can reach them.",
  });
}

async function assertUsableKey(ssh: Ssh): Promise<void> {
  await runProgram("ssh-keygen", ["-y", "-P", "", "-f", "identity"], { cwd: ssh.folder }).catch(() => {
    throw new HowdahError("invalid", "BadIdentity", "The identity is no private SSH key, or it has a passphrase.", {
      hint: "Make a key for Howdah with \"ssh-keygen -t ed25519 -N ''\", and give the file without .pub.",
    });
  });
}

/** Gives the machine's own address on that connection. */
async function logIn(ssh: Ssh, { user, address, identity }: AddHostRequest): Promise<string> {
  const connection = await ssh
    .run('echo "$SSH_CONNECTION"', [], { unprivileged: true, once: true })
    .catch((error: unknown) => {
      const whose = identity ? "the identity's public key" : "a key of the user who runs the control plane";
      throw new HowdahError(
        "refused",
        "HostUnreachable",
        `Cannot log in as ${user}@${address}. ${error instanceof Error ? error.message : ""}`,
        {
          hint: `Put ${whose} into that user's authorized_keys${identity ? "" : ", or give --identity"}.`,
        },
      );
    });
  await ssh.run("true").catch((error: unknown) => {
    if (errorCode(error) !== "HostFailed") throw error;
    throw new HowdahError(
      "refused",
      "UnfitHost",
      `${user} cannot become root without a password. ${describeError(error)}`,
      {
        hint: `Log in as root, or add "${user} ALL=(root) NOPASSWD: ALL" to its sudoers.`,
      },
    );
  });
  return connection.split(" ")[2]?.replace(/^::ffff:/, "") ?? address;
}

/** The machine has read its clock between the two times in `askedMs`. */
export function assertFit(facts: HostFacts, name: string, askedMs: [number, number]): void {
  const refuse = (message: string, hint: string): never => {
    throw new HowdahError("refused", "UnfitHost", message, { hint });
  };
  const supported = "Use Debian 12, Ubuntu 22.04, or later.";
  if (!/\b(debian|ubuntu)\b/.test(facts.family)) refuse(`${name} runs ${facts.release}.`, supported);
  if (facts.systemd === 0)
    refuse(`${name} was not booted with systemd.`, "Use a machine, or a container that runs systemd.");
  if (facts.systemd < OLDEST_SYSTEMD)
    refuse(`${name} has systemd ${facts.systemd}, and needs ${OLDEST_SYSTEMD} or later.`, supported);
  if (facts.free_kb * 1024 < LEAST_FREE_BYTES) {
    const message = `${name} has ${formatBytes(facts.free_kb * 1024)} of disk free, and needs ${formatBytes(LEAST_FREE_BYTES)}.`;
    refuse(message, "Make room, or mount a volume at /var/lib/howdah-host.");
  }
  const skewMs = Math.max(askedMs[0] - facts.now_ms, facts.now_ms - askedMs[1]);
  if (skewMs > MOST_CLOCK_SKEW_MS)
    refuse(
      `The clock of ${name} differs from the control plane's by ${Math.round(skewMs / 1000)} s.`,
      'Run "timedatectl set-ntp true" on both.',
    );
}

async function assertPortsFree(ssh: Ssh, { name }: HostRef, records: DeploymentRecord[]): Promise<void> {
  const needed = records.flatMap(portsOf);
  const taken = [...new Set(await listeningPorts(ssh))].filter((port) => needed.includes(port));
  if (taken.length === 0) return;
  throw new HowdahError(
    "refused",
    "PortTaken",
    `Instances need the ports ${taken.join(", ")}, which are in use on ${name}.`,
    {
      hint: "Stop the programs that listen there.",
    },
  );
}
