import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { note, report, table } from "../terminal/output.ts";

const HEADER = ["TIME", "NODE", "TERM", "DECISION"];

export async function history(instance: string, node: string | undefined, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const found = await (node === undefined
    ? admin("GET /instances/{instance}/history", { instance })
    : admin("GET /instances/{instance}/history/{node}", { instance, node }));
  const rows = found.decisions.map(({ at, node_id, term, text }) => [at, node_id, term, text]);
  report(options, found, table([HEADER, ...rows]));
  for (const id of found.unreachable) note(`warning: ${id} does not answer, so its decisions are missing.`);
}
