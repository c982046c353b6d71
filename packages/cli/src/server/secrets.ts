import { createHash, randomBytes } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import { readJson, writeJson } from "@howdah/host";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";
import type { Settings } from "../settings/schema.ts";
import type { SecretSettings } from "../settings/secrets.ts";
import { type Login, login } from "./connection-file.ts";
import { hasControlDatabase } from "./control-database.ts";
import { inTurn } from "./planes.ts";

const HEX_KEY = /^[0-9a-f]{64}$/i;

export const serverSecrets = z.object({
  broker: login,
  operator: login,
  control_database_password: z.string().min(1),
  encryption_key: z.string().regex(HEX_KEY, "must be 64 hexadecimal digits"),
});
export type ServerSecrets = z.infer<typeof serverSecrets>;

/** Those of the settings, and for the rest the data dir's own, which the first start generates. */
export async function loadSecrets(dataDir: DataDir, settings: Settings): Promise<ServerSecrets> {
  const found = await findSecrets(dataDir, settings);
  return found ?? overlay(await inTurn(dataDir, () => storeGenerated(dataDir)), settings.secrets);
}

/** Null before the first start. */
export async function findSecrets(dataDir: DataDir, settings: Settings): Promise<ServerSecrets | null> {
  const { secrets: given, database_url } = settings;
  assertConsistent(given);
  if (given.encryption_key && database_url) return overlay(generate(), given);
  const stored = await readJson(dataDir.secrets, serverSecrets);
  return stored && overlay(stored, given);
}

async function storeGenerated(dataDir: DataDir): Promise<ServerSecrets> {
  const stored = await readJson(dataDir.secrets, serverSecrets);
  if (stored) return stored;
  if (await hasControlDatabase(dataDir)) {
    throw new HowdahError("failed", "SecretsMissing", `${dataDir.secrets} is missing.`, {
      hint: "Restore it from a copy: the control database cannot be read without the key in it.",
    });
  }
  const generated = generate();
  await writeJson(dataDir.secrets, generated);
  return generated;
}

function assertConsistent({ encryption_key, broker, operator }: SecretSettings): void {
  if (encryption_key && !(broker.password && operator.password)) {
    const message = "An encryption key is given, but not both passwords, so each broker would make up its own.";
    throw new HowdahError("invalid", "BadSettings", message, {
      hint: "Set HOWDAH_BROKER_PASSWORD and HOWDAH_OPERATOR_PASSWORD too, or secrets.broker.password and secrets.operator.password.",
    });
  }
  if (broker.password && broker.password === operator.password) {
    throw new HowdahError("invalid", "BadSettings", "The broker and the operator have the same password.", {
      hint: "Choose two, since the platform knows the broker's.",
    });
  }
}

function overlay(base: ServerSecrets, given: SecretSettings): ServerSecrets {
  const loginOf = (who: "broker" | "operator"): Login => ({
    username: given[who].username ?? base[who].username,
    password: given[who].password ?? base[who].password,
  });
  const key = given.encryption_key ?? base.encryption_key;
  const encryption_key = HEX_KEY.test(key) ? key : createHash("sha256").update(key).digest("hex");
  return { ...base, broker: loginOf("broker"), operator: loginOf("operator"), encryption_key };
}

function generate(): ServerSecrets {
  return {
    broker: { username: "broker", password: randomHex(24) },
    operator: { username: "operator", password: randomHex(24) },
    control_database_password: randomHex(24),
    encryption_key: randomHex(32),
  };
}

function randomHex(bytes: number): string {
  return randomBytes(bytes).toString("hex");
}
