import { randomBytes } from "node:crypto";
import { HowdahError } from "@howdah/contracts";
import { readJson, writeJson } from "@howdah/host";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";
import { login } from "./connection-file.ts";
import { hasControlDatabase } from "./control-database.ts";

export const serverSecrets = z.object({
  broker: login,
  operator: login,
  control_database_password: z.string().min(1),
  encryption_key: z.string().regex(/^[0-9a-f]{64}$/, "must be 64 hexadecimal digits"),
});
export type ServerSecrets = z.infer<typeof serverSecrets>;

/** Generates them at the first start. The caller holds the data dir's lock. */
export async function loadSecrets(dataDir: DataDir): Promise<ServerSecrets> {
  const stored = await readJson(dataDir.secrets, serverSecrets);
  if (stored) return stored;
  if (await hasControlDatabase(dataDir)) {
    throw new HowdahError("failed", "SecretsMissing", `${dataDir.secrets} is missing.`, {
      hint: "Restore it from a copy: the control database cannot be read without the key in it.",
    });
  }
  const generated: ServerSecrets = {
    broker: { username: "broker", password: randomHex(24) },
    operator: { username: "operator", password: randomHex(24) },
    control_database_password: randomHex(24),
    encryption_key: randomHex(32),
  };
  await writeJson(dataDir.secrets, generated);
  return generated;
}

function randomHex(bytes: number): string {
  return randomBytes(bytes).toString("hex");
}
