import { homedir } from "node:os";
import { delimiter, dirname, resolve } from "node:path";
import { HowdahError, type Repository } from "@howdah/contracts";
import { parseYamlFile, readUserFile } from "@howdah/deployer";
import { exists } from "@howdah/host";
import * as z from "zod";
import { type DataDir, explainingAccess } from "../data-dir.ts";
import { readAsMeant } from "./as-meant.ts";
import { anchorDirector, withDirectorSecret } from "./director.ts";
import { anchorNotifications } from "./notifications.ts";
import { ENVIRONMENT, type Settings, settings } from "./schema.ts";
import { SECRET_ENVIRONMENT, secretSettings } from "./secrets.ts";

/** The defaults, overridden by the file, overridden by the environment. Only a chosen file has to exist. */
export async function loadSettings(chosen: string | null, dataDir: DataDir, env: NodeJS.ProcessEnv): Promise<Settings> {
  const path = chosen ?? ((await explainingAccess(dataDir, exists(dataDir.settings))) ? dataDir.settings : null);
  const fromFile = path === null ? settings.parse({}) : await readSettingsFile(path);
  return anchorPaths(overrideFromEnvironment(fromFile, env), process.cwd());
}

async function readSettingsFile(path: string): Promise<Settings> {
  const file = parseYamlFile(await readUserFile(path), path, { uniqueKeys: true });
  const parsed = settings.safeParse(readAsMeant(file, settings));
  if (parsed.success) return anchorPaths(parsed.data, dirname(path));
  const faults = parsed.error.issues.flatMap(explainIssue);
  const message = faults.map(([keys, problem]) => `${file.locate(keys)}: ${problem}.`).join("\n");
  throw new HowdahError("invalid", "BadSettings", message, { hint: "The settings are listed in docs/settings.md." });
}

function explainIssue(issue: z.core.$ZodIssue): [keys: PropertyKey[], problem: string][] {
  const { path, message } = issue;
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => [[...path, key], `there is no setting ${[...path, key].join(".")}`]);
  }
  return [[path, path.length > 0 ? `${path.join(".")}: ${message}` : 'settings are written as "name: value"']];
}

function overrideFromEnvironment(base: Settings, env: NodeJS.ProcessEnv): Settings {
  let result = base;
  for (const [key, variable] of Object.entries(ENVIRONMENT)) {
    const text = env[variable]?.trim();
    if (!text) continue;
    const parsed = settings.safeParse({ ...result, [key]: key === "port" && /^\d+$/.test(text) ? Number(text) : text });
    if (!parsed.success) throw badVariable(variable, parsed.error.issues[0]?.message);
    result = parsed.data;
  }
  for (const [variable, override] of Object.entries(SECRET_ENVIRONMENT)) {
    const text = env[variable]?.trim();
    if (!text) continue;
    const parsed = secretSettings.safeParse(override(result.secrets, text));
    if (!parsed.success) throw badVariable(variable, parsed.error.issues[0]?.message);
    result = { ...result, secrets: parsed.data };
  }
  result = overrideClientSecret(result, env.HOWDAH_CF_CLIENT_SECRET?.trim());
  result = { ...result, director: withDirectorSecret(result.director, env.HOWDAH_BOSH_CLIENT_SECRET?.trim()) };
  const enabled = readSwitch(env, "HOWDAH_BACKUPS") ?? result.backups.enabled;
  const allow_blocking = readSwitch(env, "HOWDAH_ALLOW_BLOCKING") ?? result.maintenance.allow_blocking;
  return { ...result, backups: { ...result.backups, enabled }, maintenance: { ...result.maintenance, allow_blocking } };
}

function overrideClientSecret(base: Settings, client_secret: string | undefined): Settings {
  if (!client_secret) return base;
  if (!base.cloud_foundry) throw badVariable("HOWDAH_CF_CLIENT_SECRET", "needs the setting cloud_foundry.api_url");
  return { ...base, cloud_foundry: { ...base.cloud_foundry, client_secret } };
}

/** Undefined for a variable that is unset or empty. */
function readSwitch(env: NodeJS.ProcessEnv, variable: string): boolean | undefined {
  const text = env[variable]?.trim();
  if (!text) return undefined;
  const { data } = z.stringbool().safeParse(text);
  if (data === undefined) throw badVariable(variable, "must be true or false");
  return data;
}

function badVariable(variable: string, rule: string | undefined): HowdahError {
  const hint = "Correct the variable, or unset it.";
  return new HowdahError("invalid", "BadEnvironment", `${variable}: ${rule}.`, { hint });
}

/** A relative path starts where it was written: beside the file, or in the working directory. `~` is as in a shell. */
function anchorPaths(found: Settings, folder: string): Settings {
  const anchor = (path: string): string => resolve(folder, path.replace(/^~(?=\/|$)/, homedir));
  const { tls, cloud_foundry, backups } = found;
  return {
    ...found,
    tls: tls && { certificate_file: anchor(tls.certificate_file), private_key_file: anchor(tls.private_key_file) },
    cloud_foundry: cloud_foundry?.ca_file
      ? { ...cloud_foundry, ca_file: anchor(cloud_foundry.ca_file) }
      : cloud_foundry,
    backups: { ...backups, repository: backups.repository && anchorRepository(backups.repository, anchor) },
    redis_ca_file: found.redis_ca_file && anchor(found.redis_ca_file),
    director: anchorDirector(found.director, anchor),
    notifications: anchorNotifications(found.notifications, anchor),
    template_dirs: found.template_dirs.map(anchor),
    pg_bin: found.pg_bin?.split(delimiter).filter(Boolean).map(anchor).join(delimiter) || undefined,
  };
}

function anchorRepository(found: Repository, anchor: (path: string) => string): Repository {
  if (found.type === "folder") return { ...found, path: anchor(found.path) };
  return found.ca_file ? { ...found, ca_file: anchor(found.ca_file) } : found;
}
