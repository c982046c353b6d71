import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { describeError, errorCode, HowdahError } from "@howdah/contracts";
import { type Operation, parseOpsFile } from "../manifest/ops-file.ts";
import { readUserFile } from "../user-files/read.ts";
import { digestTree } from "../user-files/tree.ts";
import { createMemo } from "./memo.ts";
import { compileTemplate, type Template } from "./template.ts";

/** The templates and ops files as they were at one moment. A broken one troubles only those who ask for it. */
export interface Library {
  template(name: string): Template;
  /** The operations that were uploaded with it. */
  opsOfTemplate(name: string): Operation[];
  opsFile(name: string): Operation[];
  source(name: string): SourceFile;
  /** Each template's name and file, the broken ones too. */
  list(): { name: string; file: string }[];
  /** Changes with any file. */
  digest(): string;
}

export interface SourceFile {
  file: string;
  content: string;
}

export interface UploadedTemplate extends SourceFile {
  name: string;
  ops: SourceFile[];
}

interface Entry<T> {
  file: string;
  /** These two throw what is wrong with the file. */
  content(): string;
  parsed(): T;
}

type Shelf<T> = Map<string, Entry<T>>;
type Parse<T> = (text: string, path: string) => T;

const EXTENSION = /(\.ya?ml)?\.hbs$|\.ya?ml$/;
const compiled = createMemo<Template>(100);

/** Reads `NAME.yml.hbs` and `ops/NAME.yml` in each folder. Of files with one name, an upload wins, then the first. */
export async function readLibrary(
  folders: readonly string[],
  uploads: readonly UploadedTemplate[] = [],
): Promise<Library> {
  const templates: Shelf<Template> = new Map();
  const opsFiles: Shelf<Operation[]> = new Map();
  const uploadedOps = new Map<string, Entry<Operation[]>[]>();
  for (const { name, file, content, ops } of uploads) {
    templates.set(
      name,
      entryOf(file, () => content, compileOnce),
    );
    uploadedOps.set(
      name,
      ops.map((each) => entryOf(each.file, () => each.content, parseOpsFile)),
    );
  }
  for (const folder of folders) {
    const files = await listFolder(folder);
    await shelve(templates, folder, files, compileOnce);
    const opsFolder = join(folder, "ops");
    if (files.includes("ops")) await shelve(opsFiles, opsFolder, await listFolder(opsFolder), parseOpsFile);
  }
  return {
    template: (name) => take(templates, name, "template").parsed(),
    opsOfTemplate: (name) => uploadedOps.get(bareName(name))?.flatMap(({ parsed }) => parsed()) ?? [],
    opsFile: (name) => take(opsFiles, name, "ops file").parsed(),
    source(name) {
      const { file, content } = take(templates, name, "template");
      return { file, content: content() };
    },
    list: () => [...templates].map(([name, { file }]) => ({ name, file })),
    digest: () => digestOf([...templates, ...opsFiles, ...uploadedOps]),
  };
}

/** Templates and ops files may be named with or without their file's extension. */
export function bareName(name: string): string {
  // macOS may write the accents in a file's name apart from their letters.
  return name.replace(EXTENSION, "").normalize();
}

function digestOf(shelved: [string, Entry<unknown> | Entry<unknown>[]][]): string {
  const describe = ({ file, content }: Entry<unknown>): string[] => {
    try {
      return [file, content()];
    } catch (error) {
      return [file, describeError(error)];
    }
  };
  return digestTree(shelved.map(([name, entries]) => [name, [entries].flat().map(describe)]));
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
    const name = bareName(file);
    if (!EXTENSION.test(file) || file.startsWith(".") || shelf.has(name)) continue;
    const path = join(folder, file);
    shelf.set(name, entryOf(path, await readForLater(path), parse));
  }
}

async function readForLater(path: string): Promise<() => string> {
  try {
    const text = await readUserFile(path);
    return () => text;
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

function entryOf<T>(file: string, content: () => string, parse: Parse<T>): Entry<T> {
  let result: T | undefined;
  const parsed = (): T => {
    result ??= parse(content(), file);
    return result;
  };
  return { file, content, parsed };
}

function compileOnce(text: string, path: string): Template {
  return compiled(`${path}\0${text}`, () => compileTemplate(text, path));
}

function take<T>(shelf: Shelf<T>, name: string, kind: string): Entry<T> {
  const entry = shelf.get(bareName(name));
  if (entry) return entry;
  throw new HowdahError("invalid", "UnknownTemplate", `There is no ${kind} named "${name}".`, {
    hint: `Add it to a folder in template_dirs, or use one of: ${[...shelf.keys()].join(", ") || "(none)"}.`,
  });
}
