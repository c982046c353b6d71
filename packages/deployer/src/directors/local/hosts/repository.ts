// How nodes on hosts reach the backup repository, whose settings name paths on the control plane's machine.
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { type ArchiveLocation, backrestServer, HowdahError } from "@howdah/contracts";
import { BACKREST_PEER } from "@howdah/host";
import type { DirectorContext } from "../context.ts";
import { ifInReach, type Machine } from "../machine.ts";
import { nodePaths } from "../paths.ts";
import type { DeploymentRecord, HostRef, NodeRecord, RepositoryHost } from "../record.ts";
import { sshTo } from "./ssh.ts";

/** An identity is a shared key, which no third party has to trust. Its expiry could only stop the archiving. */
const IDENTITY_DAYS = 36_500;

/** The location as that node has to use it. `folder` is the deployment's. */
export function locationFor(
  folder: string,
  record: DeploymentRecord,
  node: NodeRecord,
  location: ArchiveLocation,
): ArchiveLocation {
  const { repository } = location;
  if (!node.host) return location;
  if (repository.type === "folder")
    return { ...location, repository_host: backrestServer.parse(record.repository_host) };
  return repository.ca_file
    ? { ...location, repository: { ...repository, ca_file: caFileOf(folder, node) } }
    : location;
}

/** Puts the files that `locationFor` names on the node's host. */
export async function provideRepositoryFiles(machine: Machine, folder: string, node: NodeRecord): Promise<void> {
  const repository = node.spec.properties.postgresql.backup?.repository;
  if (repository?.type !== "s3" || !repository.ca_file) return;
  // A file that has gone must not keep a node from starting. The node says that it cannot archive.
  const ca = await readFile(repository.ca_file, "utf8").catch(() => null);
  if (ca !== null) await machine.putFile(caFileOf(folder, node), ca, { forUser: true });
}

/** Takes three ports. */
export async function planRepositoryHost(
  context: DirectorContext,
  hosts: HostRef[],
  [port = 0, backup_port = 0, restore_port = 0]: number[],
): Promise<RepositoryHost> {
  const [address] = await addressesSeenFrom(context, hosts);
  if (!address) {
    throw new HowdahError("unavailable", "NodeDown", "None of the chosen hosts answers.", {
      hint: 'See "howdah host list".',
    });
  }
  return { address, identity: await issueIdentity(address), port, backup_port, restore_port };
}

/** The address that our SSH connections come from, for each of the hosts that is in reach. */
export async function addressesSeenFrom(context: DirectorContext, hosts: HostRef[]): Promise<string[]> {
  const ask = (host: HostRef): Promise<string | null> =>
    ifInReach(sshTo(context, host).run('echo "$SSH_CONNECTION"', [], { unprivileged: true }));
  return (await Promise.all(hosts.map(ask)))
    .map((answer) => answer?.split(" ")[0] ?? "")
    .filter((address) => isIP(address));
}

export function isOwnAddress(address: string): boolean {
  return Object.values(networkInterfaces()).some((all) => all?.some((each) => each.address === address));
}

/** For a `pgbackrest server` at that address, and for its clients. */
export async function issueIdentity(address: string): Promise<string> {
  // The supervisor issues none, and should not hold that library in memory.
  const { issueCertificate } = await import("../../../secrets/certificates.ts");
  const { certificate, private_key } = await issueCertificate({
    common_name: BACKREST_PEER,
    organization: "Howdah",
    alternative_names: [address],
    is_ca: false,
    extended_key_usage: ["server_auth", "client_auth"],
    duration: IDENTITY_DAYS,
  });
  return certificate + private_key;
}

function caFileOf(folder: string, node: NodeRecord): string {
  return join(nodePaths(folder, node).vm, "repository-ca.pem");
}
