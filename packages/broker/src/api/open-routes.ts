import { setTimeout as sleep } from "node:timers/promises";
import type { BrokerHealth } from "@howdah/contracts";
import { type RequestHandler, Router } from "express";
import type { Knex } from "knex";
import type { Broker, FleetDeps } from "../broker.ts";
import { brokerMetrics } from "../features/monitoring/broker-metrics.ts";
import { openApiDocument } from "./openapi.ts";
import { sendMetrics } from "./serve.ts";

const DATABASE_PATIENCE_MS = 2000;

/** These need no credentials, and tell nothing of any instance. */
export function openRoutes(broker: Broker): Router {
  const router = Router();
  const reachesDatabase = databaseProbe(broker.db);

  router.get("/liveness", (_request, response) => {
    response.json({ healthy: true, problems: [] } satisfies BrokerHealth);
  });

  for (const path of ["/health", "/readiness"]) {
    router.get(path, async (_request, response) => {
      const healthy = await reachesDatabase();
      const problems = healthy ? [] : ["The control database does not answer."];
      response.status(healthy ? 200 : 503).json({ healthy, problems } satisfies BrokerHealth);
    });
  }

  let document: string | undefined;
  router.get("/openapi.json", (_request, response) => {
    document ??= JSON.stringify(openApiDocument());
    response.type("json").send(document);
  });

  return router;
}

/** Mount it behind the operator's login. */
export function serveMetrics(broker: FleetDeps & Pick<Broker, "collectors">): RequestHandler {
  return async (_request, response) => sendMetrics(response, await brokerMetrics(broker));
}

/** Callers share one query, so that an open route can never take more than one of the pool's connections. */
function databaseProbe(db: Knex): () => Promise<boolean> {
  let asking: Promise<boolean> | null = null;
  return () => {
    asking ??= db
      .raw("select 1")
      .then(
        () => true,
        () => false,
      )
      .finally(() => {
        asking = null;
      });
    return Promise.race([asking, sleep(DATABASE_PATIENCE_MS, false, { ref: false })]);
  };
}
