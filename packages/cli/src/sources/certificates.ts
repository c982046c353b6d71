import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";

const HEADER = ["INSTANCE", "CERTIFICATE", "KIND", "EXPIRES", "DUE"];

export async function certificates(instance: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await (instance === undefined
    ? admin("GET /certificates", {})
    : admin("GET /instances/{instance}/certificates", { instance }));
  const rows = found.flatMap(({ instance_id, name, certificates }) =>
    certificates.map(({ name: certificate, is_ca, expires_at, renew_from }) => [
      name ?? instance_id,
      certificate,
      is_ca ? "ca" : "leaf",
      expires_at.slice(0, 10),
      renew_from.slice(0, 10),
    ]),
  );
  const warnings = found.flatMap(({ instance_id, name, warnings }) =>
    warnings.map((warning) => [`${name ?? instance_id}:`, warning]),
  );
  const text =
    rows.length > 0 ? `${table([HEADER, ...rows])}\n\n${table(warnings)}`.trimEnd() : "There is no certificate.";
  report(options, found, text);
}
