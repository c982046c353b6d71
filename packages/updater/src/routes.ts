// The errands' part of the operator API.
import { type Broker, type Reply, reply, restoreTemplates, serve } from "@howdah/broker";
import { type AnswerOf, ERRAND_ROUTES, type ParsedBodyOf, type RolloutErrand } from "@howdah/contracts";
import type { Router } from "express";
import type { Errands } from "./errands.ts";
import { announceOrphans } from "./notifications.ts";
import { findOrphans } from "./orphans.ts";

type Rollout = (typeof ERRAND_ROUTES)["POST /errands/deployment-updater"];

export function errandRoutes(broker: Broker, errands: Errands): Router {
  const rollOut = async (
    errand: RolloutErrand,
    asked: ParsedBodyOf<Rollout>,
  ): Promise<Reply<200 | 202, AnswerOf<Rollout>>> => {
    if (asked.dry_run) return reply(200, await errands.dryRun(errand, asked));
    const { id } = await errands.start(errand, asked, operator(asked.by));
    return reply(202, await errands.read(id));
  };

  return serve(ERRAND_ROUTES, {
    "POST /errands/deployment-updater": ({ body }) => rollOut("deployment-updater", body),
    "POST /errands/force_deployment_updater": ({ body }) => rollOut("force_deployment_updater", body),
    "GET /errands/runs": () => errands.list(),
    "GET /errands/runs/{run}": ({ params }) => errands.read(params.run),
    "GET /errands/runs/{run}/progress": ({ params }) => errands.progress(params.run),
    "POST /errands/runs/{run}/cancel": ({ params, body }) => errands.cancel(params.run, operator(body.by)),
    "POST /errands/templates-uploader": () => restoreTemplates(broker),
    async "GET /errands/orphan-deployments"() {
      const orphans = await findOrphans(broker);
      await announceOrphans(broker, orphans);
      return orphans;
    },
  });
}

function operator(by: string | undefined): string {
  return by === undefined ? "operator" : `operator (${by})`;
}
