import type { UserFile } from "@howdah/contracts";
import { harmless } from "../terminal/output.ts";

export async function readForUpload(path: string): Promise<UserFile> {
  const { readUserFile } = await import("@howdah/deployer");
  return { file: harmless(path).slice(-1000), content: await readUserFile(path) };
}
