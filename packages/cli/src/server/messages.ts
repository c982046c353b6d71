import { type DataDir, defaultDataDir } from "../data-dir.ts";
import { shellWord, table } from "../terminal/output.ts";
import { commandName } from "../terminal/suggest.ts";
import type { Role } from "./claim.ts";

export function welcome(role: Role, dataDir: DataDir, url: string | undefined, logFile: string | undefined): string {
  const log = `It logs to ${logFile ?? "standard error"}.`;
  if (role === "worker") return `The worker is ready. ${log}`;
  if (role === "serve") return `The broker is ready at ${url}\n${log} Operations wait until a "howdah worker" runs.`;
  const howdah = commandName();
  const choose = isDefault(dataDir) ? "" : `  export HOWDAH_DATA_DIR=${shellWord(dataDir.root)}\n`;
  const facts = table([
    ["  Logins", dataDir.connection],
    ["  Log", logFile ?? "standard error"],
  ]);
  const steps = table([
    [`  ${howdah} create shop --plan cluster`, "# three nodes in synchronous replication"],
    [`  ${howdah} psql shop`, "# a SQL prompt"],
    [`  ${howdah} bind shop`, "# a URI for your app"],
    [`  ${howdah} dashboard`, "# a link to all of it, for your browser"],
    [`  ${howdah} --help`, "# everything else"],
  ]);
  return `
Howdah is ready at ${url}

${facts}

Next, in another terminal:

${choose}${steps}

Ctrl-C stops the broker and leaves the databases running.`;
}

export function farewell(role: Role, dataDir: DataDir): string {
  if (role === "worker") return "The worker has stopped. Any other carries on with its operations.";
  if (role === "serve") return "The broker has stopped.";
  const choose = isDefault(dataDir) ? "" : ` --data-dir ${shellWord(dataDir.root)}`;
  return `\nThe broker has stopped. The databases keep running; to stop them too:\n\n  ${commandName()} down${choose}`;
}

function isDefault({ root }: DataDir): boolean {
  return root === defaultDataDir();
}
