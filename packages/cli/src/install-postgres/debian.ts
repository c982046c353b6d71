// The two ways to get a Debian package: apt installs it on the machine, or it is unpacked from another suite.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { HowdahError } from "@howdah/contracts";
import { findProgram, readIfPresent, runProgram, unpackedFolder } from "@howdah/host";
import { note } from "../terminal/output.ts";
import { shippedPath } from "../this-package.ts";

export interface System {
  /** `ID` and `ID_LIKE` of os-release, such as `ubuntu` and `debian`. */
  ids: string[];
  hasApt: boolean;
}

export async function describeSystem(): Promise<System> {
  const release = (await readIfPresent("/etc/os-release")) ?? "";
  const field = (name: string): string[] =>
    new RegExp(`^${name}="?([^"\n]*)`, "m").exec(release)?.[1]?.split(" ") ?? [];
  return { ids: [...field("ID"), ...field("ID_LIKE")], hasApt: (await findProgram("apt-get")) !== null };
}

/** One unreachable source must not stop an installation that the others can serve. */
export async function refreshApt(): Promise<void> {
  note("Asking the machine's package sources...");
  await runScript("apt-get", ["update", "-qq"]);
}

/** The version that apt would install. Null if it has none, or if that would remove a package or replace the C library. */
export async function versionInApt(name: string): Promise<string | null> {
  const args = ["install", "--simulate", "--no-install-recommends", "--no-remove", name];
  const plan = await runProgram("apt-get", args).catch(() => "");
  if (/^Inst libc6 /m.test(plan)) return null;
  return new RegExp(`^Inst ${name} (?:\\[\\S+\\] )?\\((?:\\d+:)?([^ -]+)`, "m").exec(plan)?.[1] ?? null;
}

export async function installWithApt(names: string[]): Promise<void> {
  note(`Installing ${names.join(", ")} with apt...`);
  if ((await runScript("sh", [shippedPath("libexec", "apt-install.sh"), ...names])) !== null) return;
  throw new HowdahError("failed", "AptFailed", `apt could not install ${names.join(", ")}.`, {
    hint: "The lines above say why. Fix that, and run this again.",
  });
}

/** Gives the package's folder, or null after printing why there is none. */
export async function unpack(directorFolder: string, suite: string, name: string): Promise<string | null> {
  note(`Unpacking ${name} from Debian ${suite}...`);
  const folder = join(unpackedFolder(directorFolder), name.replace(/-\d+$/, ""));
  const args = [shippedPath("libexec", "unpack-debian.sh"), "--versioned", suite, folder, name];
  return (await runScript("sh", args))?.trim() ?? null;
}

/** Unlike `runProgram`, it passes on proxy variables and Ctrl-C, and shows the errors. Null if it fails. */
async function runScript(program: string, args: string[]): Promise<string | null> {
  const env = { ...process.env, LC_ALL: "C" };
  const child = spawn(program, args, { cwd: "/", env, stdio: ["ignore", "pipe", "inherit"] });
  const [output, [code]] = await Promise.all([text(child.stdout), once(child, "close")]);
  return code === 0 ? output : null;
}
