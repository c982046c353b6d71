// What a serving primary does after an upgrade or a new stemcell. Either may take hours.
import type { RebuiltIndexes } from "@howdah/contracts";
import type { Server } from "../postgres/server.ts";
import type { Session } from "../postgres/session.ts";
import { appDatabases } from "./databases.ts";
import { rebuildOnline } from "./reindex.ts";

/** pg_upgrade leaves the planner without statistics, so rough ones come first. */
export async function analyze(server: Server): Promise<object> {
  for (const stage of ["SET default_statistics_target = 1", "RESET default_statistics_target"]) {
    await inEachDatabase(server, async (session) => {
      await session.run(stage);
      await session.run("ANALYZE (SKIP_LOCKED)");
    });
  }
  return {};
}

export async function repairCollations(server: Server): Promise<RebuiltIndexes> {
  const { enabled } = server.config.properties["postgresql-info-webservice"].major_upgrade.reindex;
  return { rebuilt: enabled ? (await inEachDatabase(server, rebuildOnline)).flat() : [] };
}

async function inEachDatabase<T>(server: Server, work: (session: Session) => Promise<T>): Promise<T[]> {
  const results: T[] = [];
  for (const database of await appDatabases(await server.session())) {
    const session = await server.connect({ database, synchronousCommit: "on" });
    results.push(await work(session).finally(() => session.close()));
  }
  return results;
}
