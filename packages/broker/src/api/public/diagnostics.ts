import { type MissingNodes, PUBLIC_DIAGNOSTIC_ROUTES, sessionPid } from "@howdah/contracts";
import type { Request, Response, Router } from "express";
import type { Broker } from "../../broker.ts";
import type { Audience } from "../../features/diagnostics/ask.ts";
import { logsOf } from "../../features/diagnostics/logs.ts";
import { queriesOf, resetQueries } from "../../features/diagnostics/queries.ts";
import { endSession, sessionsOf } from "../../features/diagnostics/sessions.ts";
import { parseRequest } from "../../input.ts";
import { serve } from "../serve.ts";
import { accessOf } from "./access.ts";

/** Mounted beside `publicRoutes`. */
export function publicDiagnosticRoutes(broker: Broker): Router {
  return serve(PUBLIC_DIAGNOSTIC_ROUTES, {
    async "GET /logs"({ request, response, query }) {
      const page = await logsOf(broker, accessOf(request).instance, query(), audienceOf(request));
      response.set({ "Howdah-Before": page.before, "Howdah-After": page.after, "Howdah-More": String(page.has_more) });
      tellMissing(response, page.missing);
      return page.entries;
    },
    async "GET /sessions"({ request, response, query }) {
      const { sessions, missing } = await sessionsOf(broker, accessOf(request).instance, query(), audienceOf(request));
      tellMissing(response, missing);
      return sessions;
    },
    "DELETE /sessions/{pid}"({ request, params, query }) {
      const { instance, actor } = accessOf(request);
      const pid = parseRequest("pid", sessionPid, params.pid);
      return endSession(broker, instance, { ...query(), pid, requestedBy: actor });
    },
    async "GET /queries"({ request, response, query }) {
      const { queries, missing } = await queriesOf(broker, accessOf(request).instance, query(), audienceOf(request));
      tellMissing(response, missing);
      return queries;
    },
    "DELETE /queries"({ request, query }) {
      const { instance, actor } = accessOf(request);
      return resetQueries(broker, instance, { ...query(), requestedBy: actor });
    },
  });
}

function audienceOf(request: Request): Audience {
  return accessOf(request).readOnly ? "reader" : "developer";
}

function tellMissing(response: Response, missing: MissingNodes): void {
  if (missing.length > 0) response.set("Howdah-Missing-Nodes", missing.map(({ node }) => node).join(", "));
}
