import { stringifyYaml } from "@howdah/deployer";
import { connectAdmin } from "../client/admin-client.ts";
import type { CommonOptions } from "../command-kit.ts";
import { print, printDocument } from "../terminal/output.ts";
import { type InterpolateOptions, readInterpolated } from "./files.ts";

export async function manifest(instance: string, options: CommonOptions): Promise<void> {
  const admin = await connectAdmin(options);
  show(await admin("GET /instances/{instance}/manifest", { instance }), options);
}

export async function interpolate(file: string, options: InterpolateOptions): Promise<void> {
  show(await readInterpolated(file, options), options);
}

function show(document: unknown, { json }: CommonOptions): void {
  if (json) print(JSON.stringify(document, null, 2));
  else printDocument(stringifyYaml(document));
}
