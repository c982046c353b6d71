import { createHash, createHmac, pbkdf2, randomBytes } from "node:crypto";
import { promisify } from "node:util";

/** Has no password, and logs in through the agent's private socket alone. */
export const SUPERUSER = "postgres";
export const REPLICATION_ROLE = "howdah_replication";
/** Owns the apps' database and all that bindings create in it. */
export const OWNER_ROLE = "app_owner";

const ITERATIONS = 4096;

/** What PostgreSQL stores of an ASCII password. Sent in its place, it keeps the password out of every log and view. */
export async function scramVerifier(password: string): Promise<string> {
  const salt = randomBytes(16);
  const salted = await promisify(pbkdf2)(password, salt, ITERATIONS, 32, "sha256");
  const key = (label: string): Buffer => createHmac("sha256", salted).update(label).digest();
  const storedKey = createHash("sha256").update(key("Client Key")).digest("base64");
  return `SCRAM-SHA-256$${ITERATIONS}:${salt.toString("base64")}$${storedKey}:${key("Server Key").toString("base64")}`;
}
