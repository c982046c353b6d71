import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";
import { seeDrift } from "./drift.ts";

export async function upload(path: string, options: CommonOptions): Promise<void> {
  const { readStemcell } = await import("@howdah/deployer");
  const described = await readStemcell(path);
  const admin = await connectAdmin(options);
  const uploaded = await admin("POST /stemcells", {}, described);
  report(options, uploaded, `Uploaded the stemcell ${uploaded.name} ${uploaded.version}. ${seeDrift(options)}`);
}

export async function list(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const stemcells = await admin("GET /stemcells", {});
  const rows = stemcells.map(({ name, operating_system, version }) => [name, operating_system, version]);
  report(options, stemcells, table([["NAME", "OS", "VERSION"], ...rows]));
}
