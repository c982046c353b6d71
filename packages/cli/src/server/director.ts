// The one place that turns the setting `director.type` into a Director.

import { randomUUID } from "node:crypto";
import { mkdir, readlink, realpath } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import type { DirectorIdentity } from "@howdah/broker";
import { HowdahError } from "@howdah/contracts";
import { type Director, LocalDirector, listLocalDeployments, openBoshDirector } from "@howdah/deployer";
import { findServiceUser, type Logger, readJson, type SystemUser, writeJson } from "@howdah/host";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";
import { readCertificates } from "../settings/certificates.ts";
import type { BoshSettings } from "../settings/director.ts";
import type { Settings } from "../settings/schema.ts";
import { shippedPath, version } from "../this-package.ts";
import { inTurn } from "./planes.ts";

interface DirectorOptions {
  dataDir: DataDir;
  settings: Settings;
  log: Logger;
}

const BOSH_POLL_MS = 1000;
/** monit looks every 10 s. */
const AGENT_RETURN_MS = 15_000;

/** Every host reaches the same VMs. */
const BOSH_IDENTITY: DirectorIdentity = { id: "bosh", reach: "", description: "a BOSH Director" };

export function openDirector(options: DirectorOptions): Promise<Director> {
  const { dataDir, settings, log } = options;
  if (settings.director.type === "bosh") return openBosh(settings.director, options);
  return LocalDirector.open({
    folder: dataDir.director,
    host: settings.node_host,
    sharedAddress: { apps_host: settings.apps_host, virtual_ip: settings.virtual_ip },
    pgBin: settings.pg_bin,
    programs: { version, agent: shippedPath("dist", "agent.mjs"), router: shippedPath("dist", "router.mjs") },
    log,
  });
}

export async function directorIdentityOf(dataDir: DataDir, settings: Settings): Promise<DirectorIdentity> {
  return settings.director.type === "bosh" ? BOSH_IDENTITY : localIdentity(dataDir);
}

/** Whether the nodes see this machine's folders, so that one of those can be the backup repository. */
export function nodesShareFolders(settings: Settings): boolean {
  return settings.director.type === "local";
}

/** The user who reaches the backup repository from this machine. Null stands for the control plane's own. */
export async function repositoryUserOf(settings: Settings): Promise<SystemUser | null> {
  return nodesShareFolders(settings) ? findServiceUser() : null;
}

/** Without opening the local Director, which would need PostgreSQL. */
export async function listDeployments(dataDir: DataDir, settings: Settings): Promise<string[]> {
  if (settings.director.type === "local") return listLocalDeployments(dataDir.director);
  return (await openBosh(settings.director, { dataDir, settings })).deployments();
}

async function openBosh(bosh: BoshSettings, { dataDir, settings }: Omit<DirectorOptions, "log">): Promise<Director> {
  const { url, client, client_secret: secret, config_server: own } = bosh;
  if (!secret) {
    const hint = "Set director.client_secret, or HOWDAH_BOSH_CLIENT_SECRET.";
    throw new HowdahError("invalid", "BadSettings", `The BOSH client ${client} has no secret.`, { hint });
  }
  const { repository } = settings.backups;
  const backupLockDir = join(dataDir.root, "backup-locks");
  await mkdir(backupLockDir, { recursive: true, mode: 0o700 });
  return openBoshDirector({
    access: { url, client, secret, ca: await readCa(bosh.ca_file) },
    configServer: own && { url: own.url, client: own.client, secret: own.client_secret, ca: await readCa(own.ca_file) },
    offer: { stemcellOs: bosh.stemcell_os, extensions: bosh.extensions },
    pace: { timeoutMs: bosh.task_timeout_minutes * 60_000, pollMs: BOSH_POLL_MS, agentReturnMs: AGENT_RETURN_MS },
    backupLockDir,
    backupCa: repository?.type === "s3" ? await readCa(repository.ca_file) : undefined,
  });
}

async function readCa(path: string | undefined): Promise<string | undefined> {
  return path && readCertificates(path);
}

/** The local Director's nodes are folders and process ids, which mean nothing on another host or in another container. */
async function localIdentity(dataDir: DataDir): Promise<DirectorIdentity> {
  const folder = await realpath(dataDir.root);
  const processes = await readlink("/proc/self/ns/pid").catch(() => "");
  return {
    id: await inTurn(dataDir, () => idOf(dataDir)),
    reach: JSON.stringify([hostname(), processes, folder]),
    description: `the local Director in ${folder} on ${hostname()}`,
  };
}

async function idOf({ root }: DataDir): Promise<string> {
  const file = join(root, "site.json");
  const stored = await readJson(file, z.object({ id: z.string() }));
  if (stored) return stored.id;
  const id = randomUUID();
  await writeJson(file, { id });
  return id;
}
