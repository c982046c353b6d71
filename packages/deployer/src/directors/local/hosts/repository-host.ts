// A backup folder lies on the control plane's machine, which thereby is the repository host of the nodes on hosts. Each
// deployment has a `pgbackrest server` there for its own part of the folder, and a second one during a restore.
import { join } from "node:path";
import { type ArchiveLocation, asSentence, type BackRestServer, HowdahError } from "@howdah/contracts";
import {
  repositoryPath,
  runProgram,
  type ServerSetup,
  serverEnvironment,
  serverListens,
  waitFor,
  whileServing,
} from "@howdah/host";
import { digestTree } from "../../../user-files/tree.ts";
import { startDaemon, startupError, stopDaemonGroups } from "../daemons.ts";
import type { Deployment } from "../deployment.ts";
import { thisMachine } from "../machine.ts";
import type { DeploymentRecord, RepositoryHost } from "../record.ts";
import { addressesSeenFrom, isOwnAddress, issueIdentity } from "./repository.ts";
import { findOnPath, markAsShared, sandboxed } from "./sandbox.ts";

const TIMEOUT_MS = 20_000;

/** Null if no node needs a repository host. */
export function servedLocation({ nodes, deleting }: DeploymentRecord): ArchiveLocation | null {
  const backups = nodes.flatMap(({ host, spec }) => (host && spec.properties.postgresql.backup) || []);
  return (!deleting && backups.find(({ repository }) => repository.type === "folder")) || null;
}

/** Starts, replaces or stops the server, as the record asks. Says whether it has started one. */
export function keepRepositoryHost(deployment: Deployment): Promise<boolean> {
  const [machine, folder] = [thisMachine(deployment.context), serverFolder(deployment)];
  return deployment.withLock("repository-host", async () => {
    const record = await deployment.read();
    const [location, server] = [servedLocation(record), record.repository_host];
    if (!location || !server) return stopDaemonGroups(folder, 0).then(() => false);
    const part = repositoryPath(location.repository, location.deployment);
    // A sandbox holds on to the folder and the program that it began with, whatever is mounted or installed later.
    const inodes = await runProgram("stat", ["-L", "--format=%d %i", part, (await findOnPath("pgbackrest")) ?? "/"], {
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(async (error: unknown) => {
      await stopDaemonGroups(folder, 0);
      throw error;
    });
    const [version, versionFile] = [digestTree([server, part, inodes]), join(folder, "version")];
    if ((await machine.readUnit(folder)).isRunning && (await machine.readFile(versionFile)) === version) return false;

    await stopDaemonGroups(folder, 0);
    const setup = await setUp(deployment, "archive", server);
    const sandbox = { readable: [setup.identityFile], writable: [part, setup.lockDir], isDaemon: true };
    const command = await sandboxed("pgbackrest", deployment.context.user, sandbox);
    await markAsShared(deployment.context, location.deployment);
    await startDaemon(folder, [...command, "server"], { env: serverEnvironment(setup) });
    await machine.putFile(versionFile, version);
    const listens = async (): Promise<boolean> => {
      if ((await machine.readUnit(folder)).isRunning) return serverListens(setup);
      throw startFailure((await startupError(folder)) ?? "It has ended.");
    };
    return waitFor(listens, { timeoutMs: TIMEOUT_MS, onTimeout: () => startFailure("It does not listen.") });
  });
}

export function stopRepositoryHost(deployment: Deployment): Promise<void> {
  return deployment.withLock("repository-host", () => stopDaemonGroups(serverFolder(deployment), 0));
}

/** The control plane's machine may have got another address. */
export async function renewAddress(deployment: Deployment): Promise<void> {
  const { nodes, repository_host: server } = await deployment.read();
  if (!server || isOwnAddress(server.address)) return;
  const seen = await addressesSeenFrom(
    deployment.context,
    nodes.flatMap(({ host }) => host ?? []),
  );
  const [address] = seen;
  if (!address || seen.includes(server.address)) return;
  const identity = await issueIdentity(address);
  await deployment.change((record) => ({ ...record, repository_host: { ...server, address, identity } }));
}

/** Lets a node read `source`, which for a fork is another instance's part, for as long as `work` takes. */
export async function whileSharing<T>(
  deployment: Deployment,
  { address, restore_port }: RepositoryHost,
  source: ArchiveLocation,
  signal: AbortSignal,
  work: (source: ArchiveLocation) => Promise<T>,
): Promise<T> {
  const server = { address, port: restore_port, identity: await issueIdentity(address) };
  const setup = await setUp(deployment, "restore", server);
  const readable = [setup.identityFile, repositoryPath(source.repository, source.deployment)];
  const command = await sandboxed("pgbackrest", deployment.context.user, { readable, writable: [] });
  return whileServing(command, setup, { signal }, () => work({ ...source, repository_host: server }));
}

/** Gives the file, which the sandbox's user can read. */
export async function storeIdentity(
  deployment: Deployment,
  use: "archive" | "backup" | "restore",
  identity: string,
): Promise<string> {
  const [machine, folder] = [thisMachine(deployment.context), serverFolder(deployment)];
  await machine.makePassages(folder);
  await machine.putFile(join(folder, `${use}.pem`), identity, { forUser: true });
  return join(folder, `${use}.pem`);
}

async function setUp(deployment: Deployment, use: "archive" | "restore", server: BackRestServer): Promise<ServerSetup> {
  const identityFile = await storeIdentity(deployment, use, server.identity);
  const lockDir = join(serverFolder(deployment), "locks");
  await thisMachine(deployment.context).makePrivateFolders(lockDir);
  // Behind NAT, the hosts see an address that this machine does not have.
  return { ...server, listenAt: isOwnAddress(server.address) ? undefined : "*", identityFile, lockDir };
}

function serverFolder({ folder }: Deployment): string {
  return join(folder, "repository-host");
}

function startFailure(cause: string): HowdahError {
  return new HowdahError(
    "failed",
    "RepositoryHostFailed",
    `pgBackRest's server for the hosts does not start: ${asSentence(cause)}`,
    {
      hint: 'Run "howdah doctor" on the control plane\'s machine.',
    },
  );
}
