import { describeIssues, HowdahError, type Stemcell } from "@howdah/contracts";
import * as z from "zod";
import { versionText } from "../manifest/schema.ts";
import { isVersion } from "../manifest/versions.ts";
import { readDescriptor } from "../user-files/descriptor.ts";
import { parseYamlFile } from "../user-files/yaml.ts";

const word = z
  .string()
  .trim()
  .regex(/^[\w.+-]{1,200}$/, "must be letters, digits, dots, dashes and underscores");

const stemcellFile = z.object(
  {
    name: word,
    operating_system: word,
    version: versionText.refine(isVersion, "must be a version such as 1.10"),
  },
  "the file is empty, or is no map of keys",
);

/** `path` is a `stemcell.MF`, or a folder or tarball that holds one. */
export async function readStemcell(path: string): Promise<Stemcell> {
  const { text, source } = await readDescriptor(path, "stemcell.MF");
  const file = parseYamlFile(text, source);
  const parsed = stemcellFile.safeParse(file.data);
  if (parsed.success) return parsed.data;
  const place = file.locate(parsed.error.issues[0]?.path ?? []);
  throw new HowdahError("invalid", "BadStemcell", `${place}: ${describeIssues(parsed.error)}.`, {
    hint: "A stemcell.MF needs name, operating_system and version.",
  });
}
