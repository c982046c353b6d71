import { readFile } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import type { Howdah } from "./howdah.ts";

const secrets = z.object({ control_database_password: z.string() });

/** The private PostgreSQL that `howdah up` has started. */
export async function controlUrl({ dataDir }: Howdah): Promise<string> {
  const read = (path: string): Promise<string> => readFile(join(dataDir, path), "utf8");
  const password = secrets.parse(JSON.parse(await read("secrets.json"))).control_database_password;
  const [, , , port] = (await read("control/data/postmaster.pid")).split("\n");
  return `postgres://howdah:${password}@127.0.0.1:${port}/postgres`;
}
