import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { errorCode, HowdahError } from "@howdah/contracts";

/** Where everything lies in a data dir. */
export interface DataDir {
  root: string;
  settings: string;
  secrets: string;
  connection: string;
  lock: string;
  planes: string;
  control: string;
  director: string;
  /** The repository, unless the settings name another. */
  backups: string;
  logs: string;
}

export function locateDataDir(chosen: string | undefined): DataDir {
  // An unset shell variable must not quietly turn a command on the default data dir.
  if (chosen === "") {
    throw new HowdahError("invalid", "DataDirEmpty", "--data-dir or HOWDAH_DATA_DIR is empty.", {
      hint: "Name a folder, or leave it out.",
    });
  }
  const root = resolve(chosen ?? defaultDataDir());
  return {
    root,
    settings: join(root, "config.yml"),
    secrets: join(root, "secrets.json"),
    connection: join(root, "connection.json"),
    lock: join(root, "lock"),
    planes: join(root, "planes"),
    control: join(root, "control"),
    director: join(root, "director"),
    backups: join(root, "backups"),
    logs: join(root, "logs"),
  };
}

export function defaultDataDir(): string {
  // PostgreSQL's own user could not enter root's home.
  if (process.getuid?.() === 0) return "/var/lib/howdah";
  const dataHome = process.env.XDG_DATA_HOME;
  return join(dataHome && isAbsolute(dataHome) ? dataHome : join(homedir(), ".local", "share"), "howdah");
}

const ANOTHER_USER = "Run howdah as the user who owns it, or choose another --data-dir.";
const NOT_A_FOLDER: [string, string] = ["it is not a folder", "Choose another --data-dir."];
const OBSTACLES: Record<string, [cause: string, hint: string]> = {
  EACCES: ["permission is denied", ANOTHER_USER],
  EPERM: ["permission is denied", ANOTHER_USER],
  EROFS: ["its file system is read-only", "Choose another --data-dir."],
  ENOSPC: ["its disk is full", "Free some space."],
  EEXIST: NOT_A_FOLDER,
  ENOTDIR: NOT_A_FOLDER,
};

/** For the first touch of a data dir: turns the system's refusals into ones that name the cure. */
export async function explainingAccess<T>({ root }: DataDir, touching: Promise<T>): Promise<T> {
  try {
    return await touching;
  } catch (error) {
    const obstacle = OBSTACLES[errorCode(error) ?? ""];
    if (!obstacle) throw error;
    const [cause, hint] = obstacle;
    throw new HowdahError("invalid", "DataDirUnusable", `The data dir ${root} cannot be used: ${cause}.`, { hint });
  }
}
