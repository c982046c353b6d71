import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { describeIssues, HowdahError, type Release, sourceName } from "@howdah/contracts";
import * as z from "zod";
import { versionText } from "../manifest/schema.ts";
import { isVersion } from "../manifest/versions.ts";
import { parseYamlFile } from "../user-files/yaml.ts";

export const RELEASE_FILE = "release.MF";
export const MAX_RELEASE_FILES = 10_000;
export const MAX_UNPACKED_BYTES = 1024 ** 3;
export const TOO_MUCH = "passes the limit of 10,000 files, 1 GiB, or 256 MiB when packed";

const releaseFile = z.object(
  {
    name: z.string().trim().pipe(sourceName),
    version: versionText.refine(isVersion, "must be a version such as 1.10"),
    jobs: z.array(z.union([z.string(), z.object({ name: z.string() }).transform(({ name }) => name)])).nullish(),
  },
  "the file is empty, or is no map of keys",
);

/** `text` is that of the folder's release.MF. */
export async function describeRelease(folder: string, text: string): Promise<Release> {
  const file = parseYamlFile(text, RELEASE_FILE);
  const parsed = releaseFile.safeParse(file.data);
  if (!parsed.success) {
    throw badRelease(`${file.locate(parsed.error.issues[0]?.path ?? [])}: ${describeIssues(parsed.error)}`);
  }
  const { name, version, jobs: listed } = parsed.data;
  const present = await readdir(join(folder, "jobs"), { withFileTypes: true }).catch(() => []);
  const found = present.filter((entry) => entry.isDirectory() || entry.name.endsWith(".tgz"));
  const jobs = [...new Set([...found.map((entry) => entry.name), ...(listed ?? [])])].sort();
  for (const job of jobs) {
    if (!sourceName.safeParse(job).success) throw badRelease(`${JSON.stringify(job)} cannot be the name of a job`);
    const programs = await readdir(join(folder, "jobs", job, "bin"), { withFileTypes: true }).catch(() => null);
    if (!programs?.some((entry) => entry.name === "run" && entry.isFile())) {
      throw badRelease(`The release has no file jobs/${job}/bin/run`);
    }
  }
  return { name, version, jobs };
}

/** What desktops and version control leave in a folder. */
export function isClutter(name: string): boolean {
  return [".git", ".DS_Store", "__MACOSX", "Thumbs.db"].includes(name) || name.startsWith("._");
}

export function badRelease(problem: string): HowdahError {
  return new HowdahError("invalid", "BadRelease", `${problem}.`, {
    hint: "A release holds release.MF, with name and version, and jobs/<job>/bin/run for each job.",
  });
}
