// Platforms poll this far more often than they ask anything else, so polls that arrive together share one query.

import { lifecycleType } from "@howdah/contracts";
import type { RequestHandler } from "express";
import type { Knex } from "knex";
import { hidePaths } from "../../features/hide-paths.ts";
import { isUuid, parseRequest } from "../../input.ts";
import { inBatches } from "../../store/batches.ts";
import { noSuchInstance } from "../../store/instances.ts";
import type { Operation } from "../../store/operations.ts";
import { pollQuery } from "./requests.ts";

interface Poll {
  instance: string;
  operation: string;
}

type Polled = Pick<Operation, "state" | "description" | "instance_usable"> | { state: null };

const NO_OPERATION = "00000000-0000-0000-0000-000000000000";

export function lastOperation(db: Knex): RequestHandler<{ instance: string }> {
  const poll = inBatches((polls: Poll[]) => readPolled(db, polls));
  return async (request, response) => {
    const { instance } = request.params;
    const { operation = "" } = parseRequest("query", pollQuery, request.query);
    const polled = await poll({ instance, operation: isUuid(operation) ? operation : NO_OPERATION });
    if (!polled?.state) throw noSuchInstance(instance);
    if (polled.state === "in progress") response.set("Retry-After", "1");
    response.json({
      state: polled.state,
      description: hidePaths(polled.description),
      instance_usable: polled.instance_usable ?? undefined,
    });
  };
}

/**
 * For each, the operation asked for if the instance has had it, otherwise its latest. Deleted instances answer too.
 * Only the platform's own types count: a switchover that an operator was refused is no failure of what it asked for.
 */
async function readPolled(db: Knex, polls: Poll[]): Promise<Polled[]> {
  const { rows } = await db.raw<{ rows: Polled[] }>(
    `select polled.*
     from unnest(?::text[], ?::uuid[]) with ordinality as asked (instance, operation, place)
     left join lateral (
       select operations.state, description, instance_usable
       from instances join operations using (deployment)
       where instances.id = asked.instance and type = any(?)
       order by operations.id = asked.operation desc, position desc
       limit 1
     ) as polled on true
     order by place`,
    [polls.map(({ instance }) => instance), polls.map(({ operation }) => operation), lifecycleType.options],
  );
  return rows;
}
