import { resolve } from "node:path";
import type { Release } from "@howdah/contracts";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { report, table } from "../terminal/output.ts";
import { seeDrift } from "./drift.ts";

export async function upload(path: string, options: CommonOptions): Promise<void> {
  const { packRelease } = await import("@howdah/deployer");
  const archive = await packRelease(path);
  const admin = await connectAdmin(options);
  announce("Uploaded", await admin("POST /releases", {}, archive), options);
}

export async function addPostgres(binDir: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  announce("Added", await admin("POST /releases/postgres", {}, { bin_dir: resolve(binDir) }), options);
}

export async function list(options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  const releases = await admin("GET /releases", {});
  const rows = releases.map(({ name, version, jobs }) => [name, version, jobs.join(",") || null]);
  report(options, releases, table([["NAME", "VERSION", "JOBS"], ...rows]));
}

function announce(verb: string, added: Release, options: CommonOptions): void {
  report(options, added, `${verb} the release ${added.name} ${added.version}. ${seeDrift(options)}`);
}
