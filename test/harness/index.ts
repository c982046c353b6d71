// The whole product on a scratch data dir:
//
//   const howdah = await startHowdah();          // in beforeAll; `afterAll(() => howdah.dispose())`
//   await howdah.succeed("create", "shop", "--plan", "cluster");
//   const status = await howdah.json(instanceStatus, "status", "shop");
//   const { status, body } = await howdah.osb("GET", "/v2/catalog");
//   await howdah.kill(); await howdah.up();      // a crash of the control plane, and its restart
export { type Ended, type Running, runToEnd, start } from "./commands.ts";
export { controlUrl } from "./control-database.ts";
export { createHowdah, Howdah, type HowdahOptions, startHowdah } from "./howdah.ts";
export type { Answer, RequestOptions } from "./http.ts";
export { planNamed } from "./plans.ts";
export { isListening, processesIn, type SeenProcess, suspendNode } from "./processes.ts";
export { type Server, startPostgres, startRedis } from "./servers.ts";
export { query } from "./sql.ts";
export { eventually, untilEnded } from "./wait.ts";
