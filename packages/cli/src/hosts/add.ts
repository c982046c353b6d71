// The control plane reads a machine's SSH keys. Which of them to trust is decided here, where the operator is.
import { homedir } from "node:os";
import { join } from "node:path";
import {
  addHostRequest,
  describeIssues,
  type HostKeys,
  HowdahError,
  parseDestination,
  type SshEndpoint,
} from "@howdah/contracts";
import { readUserFile } from "@howdah/deployer";
import { runProgram } from "@howdah/host";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { confirmOnTerminal, withProgress } from "../terminal/interactive.ts";
import { reportChange } from "./hosts.ts";

interface AddOptions extends CommonOptions {
  zone?: string;
  identity?: string;
  fingerprint?: string;
}

/** It may install packages. */
const ADD_TIMEOUT_MS = 1800_000;

export async function add(name: string, destination: string, options: AddOptions): Promise<void> {
  const identity = options.identity === undefined ? undefined : await readUserFile(options.identity);
  const given = {
    name,
    ...parseDestination(destination),
    zone: options.zone,
    fingerprint: options.fingerprint,
    identity,
  };
  const parsed = addHostRequest.partial({ fingerprint: true }).safeParse(given);
  if (!parsed.success) throw new HowdahError("invalid", "BadHost", `${describeIssues(parsed.error)}.`);
  const request = parsed.data;
  const endpoint = { address: request.address, port: request.port };

  const admin = await connectAdmin(options, ADD_TIMEOUT_MS);
  const fingerprint = request.fingerprint ?? (await chooseKey(endpoint, await admin("POST /host-keys", {}, endpoint)));
  const change = await withProgress((showStep) => {
    showStep(`Checking ${request.address}, and installing what nodes need`);
    return admin("POST /hosts", {}, { ...request, fingerprint });
  });
  await reportChange(admin, change, options, `${name} is ready, in zone ${request.zone}.`);
}

async function chooseKey(endpoint: SshEndpoint, offered: HostKeys): Promise<string> {
  const known = await knownFingerprints(endpoint);
  const trusted = offered.find(({ fingerprint }) => known.includes(fingerprint));
  if (trusted) return trusted.fingerprint;
  const [{ type, fingerprint }] = offered as [HostKeys[number]];
  const hint = `If the machine's own "ssh-keygen -l" shows the same, add --fingerprint ${fingerprint}`;
  if (known.length > 0)
    throw new HowdahError(
      "refused",
      "HostKeyMismatch",
      `The SSH host key of ${endpoint.address} is not the one in known_hosts.`,
      { hint },
    );
  if (!process.stdin.isTTY || !process.stderr.isTTY)
    throw new HowdahError(
      "refused",
      "HostKeyUnknown",
      `The SSH host key of ${endpoint.address} is not in known_hosts.`,
      { hint },
    );
  await confirmOnTerminal(`${endpoint.address} has the ${type} key ${fingerprint}. Trust it?`);
  return fingerprint;
}

async function knownFingerprints({ address, port }: SshEndpoint): Promise<string[]> {
  const name = port === 22 ? address : `[${address}]:${port}`;
  const files = [join(homedir(), ".ssh", "known_hosts"), "/etc/ssh/ssh_known_hosts"];
  const found = await Promise.all(
    files.map((file) => runProgram("ssh-keygen", ["-l", "-F", name, "-f", file]).catch(() => "")),
  );
  // A line that is marked as revoked or as an authority comes after a comment that says so.
  return found.flatMap((text) =>
    [...text.matchAll(/found: line \d+ *\n.*(SHA256:\S+)/g)].map(([, fingerprint = ""]) => fingerprint),
  );
}
