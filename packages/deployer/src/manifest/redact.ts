import { DATABASE_JOB, ROUTER_JOB } from "@howdah/contracts";
import { isMapping, type Mapping } from "../user-files/tree.ts";
import type { Manifest } from "./schema.ts";
import { isPlaceholder } from "./variables.ts";

const REDACTED = "<redacted>";

/** Commands and connection strings count, since they often carry a password. */
const SECRET_KEY =
  /passw(or)?d(?!_encryption$)|passphrase|secret|token|credential|conninfo|command$|keys?$|(^|[_.-])(pass|pwd|auth|authorization|key(?!_usage))([_.-]|$)/i;
const SECRET_TEXT = /PRIVATE KEY|:\/\/[^\s/]*@|(passw(or)?d|secret|token|key|sig|signature)\s*[=:]|\bbearer\s/i;

/** What is hidden below a key: text that looks secret, all text, or every value. */
type Caution = "secrets" | "text" | "all";

/** A copy that is safe to show. `((placeholders))` stay, since they only name a secret. */
export function redactManifest(manifest: Manifest): Manifest {
  return redact(manifest, "secrets") as Manifest;
}

function redact(node: unknown, caution: Caution): unknown {
  if (Array.isArray(node)) return node.map((item) => redact(item, caution));
  if (isMapping(node)) {
    return Object.fromEntries(
      Object.entries(node).map(([key, value]) => [key, redact(value, cautionFor(node, key, caution))]),
    );
  }
  if (typeof node === "number") return caution === "all" ? REDACTED : node;
  if (typeof node !== "string" || isPlaceholder(node)) return node;
  return caution !== "secrets" || SECRET_TEXT.test(node) ? REDACTED : node;
}

function cautionFor(parent: Mapping, key: string, inherited: Caution): Caution {
  if (inherited === "all" || SECRET_KEY.test(key)) return "all";
  // Knowing its URL is often all that it takes to post to a webhook.
  if (key === "url" && parent.type === "webhook") return "all";
  // There is no telling which properties of other people's jobs are secret.
  const isOwnJob = parent.name === DATABASE_JOB || parent.name === ROUTER_JOB;
  return key === "env" || (key === "properties" && !isOwnJob) ? "text" : inherited;
}
