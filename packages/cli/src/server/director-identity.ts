import { randomUUID } from "node:crypto";
import { readlink, realpath } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import type { DirectorIdentity } from "@howdah/broker";
import { readJson, writeJson } from "@howdah/host";
import * as z from "zod";
import type { DataDir } from "../data-dir.ts";
import { inTurn } from "./planes.ts";

/** Every host reaches the same VMs. */
export const BOSH_IDENTITY: DirectorIdentity = { id: "bosh", reach: "", description: "a BOSH Director" };

/** The local Director's nodes are folders and process ids, which mean nothing on another host or in another container. */
export async function localIdentity(dataDir: DataDir): Promise<DirectorIdentity> {
  const folder = await realpath(dataDir.root);
  const processes = await readlink("/proc/self/ns/pid").catch(() => "");
  return {
    id: await inTurn(dataDir, () => idOf(dataDir)),
    reach: JSON.stringify([hostname(), processes, folder]),
    description: `the local Director in ${folder} on ${hostname()}`,
  };
}

async function idOf({ root }: DataDir): Promise<string> {
  const file = join(root, "site.json");
  const stored = await readJson(file, z.object({ id: z.string() }));
  if (stored) return stored.id;
  const id = randomUUID();
  await writeJson(file, { id });
  return id;
}
