import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { errorCode, HowdahError } from "@howdah/contracts";
import { type Operation, parseOpsFile } from "../manifest/ops-file.ts";
import { readUserFile } from "../user-files/read.ts";
import { createMemo } from "./memo.ts";
import { compileTemplate, type Template } from "./template.ts";

/** The templates and ops files as they were at one moment. A broken one troubles only those who ask for it. */
export interface Library {
  template(name: string): Template;
  opsFile(name: string): Operation[];
}

/** Each entry gives the parsed file, or throws what is wrong with it. */
type Shelf<T> = Map<string, () => T>;
type Parse<T> = (text: string, path: string) => T;

const EXTENSION = /(\.ya?ml)?\.hbs$|\.ya?ml$/;
const compiled = createMemo<Template>(100);

/** Reads `NAME.yml.hbs` and `ops/NAME.yml` in each folder. Of files with one name, the first folder's wins. */
export async function readLibrary(folders: readonly string[]): Promise<Library> {
  const templates: Shelf<Template> = new Map();
  const opsFiles: Shelf<Operation[]> = new Map();
  for (const folder of folders) {
    const files = await listFolder(folder);
    await shelve(templates, folder, files, compileOnce);
    const opsFolder = join(folder, "ops");
    if (files.includes("ops")) await shelve(opsFiles, opsFolder, await listFolder(opsFolder), parseOpsFile);
  }
  return {
    template: (name) => take(templates, name, "template"),
    opsFile: (name) => take(opsFiles, name, "ops file"),
  };
}

async function listFolder(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).sort();
  } catch (cause) {
    throw new HowdahError(
      "invalid",
      "BadTemplateFolder",
      `The folder ${folder} cannot be read (${errorCode(cause)}).`,
      {
        hint: "Create it, or correct template_dirs in the settings.",
        cause,
      },
    );
  }
}

async function shelve<T>(shelf: Shelf<T>, folder: string, files: string[], parse: Parse<T>): Promise<void> {
  for (const file of files) {
    const name = file.replace(EXTENSION, "");
    if (name === file || file.startsWith(".") || shelf.has(name)) continue;
    shelf.set(name, await readForLater(join(folder, file), parse));
  }
}

async function readForLater<T>(path: string, parse: Parse<T>): Promise<() => T> {
  try {
    const text = await readUserFile(path);
    let parsed: T | undefined;
    return () => {
      parsed ??= parse(text, path);
      return parsed;
    };
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

function compileOnce(text: string, path: string): Template {
  return compiled(`${path}\0${text}`, () => compileTemplate(text, path));
}

function take<T>(shelf: Shelf<T>, name: string, kind: string): T {
  const entry = shelf.get(name.replace(EXTENSION, ""));
  if (entry) return entry();
  throw new HowdahError("invalid", "UnknownTemplate", `There is no ${kind} named "${name}".`, {
    hint: `Add it to a folder in template_dirs, or use one of: ${[...shelf.keys()].join(", ") || "(none)"}.`,
  });
}
