// It starts nothing, and changes nothing but for a file that it writes to the backup repository and removes again.
import { preferUnpackedTools } from "@howdah/host";
import type { ConfigOptions } from "../command-kit.ts";
import { locateDataDir } from "../data-dir.ts";
import { loadSettings } from "../settings/load.ts";
import { settings as settingsSchema } from "../settings/schema.ts";
import { report, table } from "../terminal/output.ts";
import { examine, type Finding } from "./finding.ts";
import { checkBrokerPort, checkClock, checkDataDir, checkDisk, checkNodePorts } from "./machine.ts";
import { checkNode, checkPostgres, checkTools } from "./programs.ts";
import { checkRepository } from "./repository.ts";

export async function doctor(options: ConfigOptions & { port?: number }): Promise<void> {
  const dataDir = locateDataDir(options.dataDir);
  const loading = loadSettings(options.config || null, dataDir, process.env);
  // The other checks are still worth having, but which port was meant is unknown.
  const settings = await loading.catch(() => settingsSchema.parse({ port: 0 }));
  await preferUnpackedTools(dataDir.director);
  const checks = [
    await examine("Settings", () => loading.then(() => "valid")),
    await examine("PostgreSQL", () => checkPostgres(settings, dataDir)),
    await examine("Node.js", async () => checkNode()),
    ...(await checkTools(settings, dataDir)),
    await examine("Data dir", () => checkDataDir(dataDir)),
    await examine("Disk", () => checkDisk(dataDir)),
    await examine("Repository", () => checkRepository(settings, dataDir)),
    await examine("Broker's port", () =>
      checkBrokerPort(dataDir, { ...settings, port: options.port ?? settings.port }),
    ),
    await examine("Nodes' ports", () => checkNodePorts(settings)),
    await examine("Clock", () => checkClock(dataDir)),
  ];
  const ready = checks.every(({ verdict }) => verdict !== "failed");
  const conclusion = ready ? "This machine can run Howdah." : "Fix what has failed, and run this again.";
  report(options, { ready, checks }, `${table(checks.map(rowOf))}\n\n${conclusion}`);
  if (!ready) process.exitCode = 1;
}

function rowOf({ verdict, check, detail }: Finding): string[] {
  return [verdict, check, detail.replace(/\s*\n\s*/g, " ")];
}
