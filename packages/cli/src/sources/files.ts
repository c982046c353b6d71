import type { UserFile } from "@howdah/contracts";
import type { CommonOptions } from "../command-kit.ts";
import { harmless } from "../terminal/output.ts";

export interface InterpolateOptions extends CommonOptions {
  opsFile?: string[];
  varsFile?: string[];
  var?: string[];
}

export async function readForUpload(path: string): Promise<UserFile> {
  const { readUserFile } = await import("@howdah/deployer");
  return { file: nameForErrors(path), content: await readUserFile(path) };
}

export async function readInterpolated(file: string, options: InterpolateOptions): Promise<unknown> {
  const { interpolateFiles } = await import("@howdah/deployer");
  return interpolateFiles({ file, opsFiles: options.opsFile, varsFiles: options.varsFile, vars: options.var });
}

/** A file that needs no interpolation goes as it is, so that the broker's errors name its own lines. */
export async function interpolateForUpload(path: string, options: InterpolateOptions): Promise<UserFile> {
  if (!options.opsFile && !options.varsFile && !options.var) return readForUpload(path);
  const { stringifyYaml } = await import("@howdah/deployer");
  const file = nameForErrors(`${path} as "howdah interpolate" prints it`);
  return { file, content: stringifyYaml(await readInterpolated(path, options)) };
}

function nameForErrors(name: string): string {
  return harmless(name).slice(-1000);
}
