// Turns a table of routes from the contracts into a router.
import {
  type AnswerOf,
  type ParamsOf,
  type ParsedBodyOf,
  type QueryOf,
  type Route,
  type Routes,
  splitRouteKey,
} from "@howdah/contracts";
import { type Request, type Response, Router } from "express";
import type { Registry } from "prom-client";
import * as z from "zod";
import { checkIdentifier, parseRequest } from "../input.ts";

export class Reply<Status extends number, Body> {
  readonly status: Status;
  readonly body: Body;

  constructor(status: Status, body: Body) {
    this.status = status;
    this.body = body;
  }
}

/** For a route with more than one status. Otherwise a handler returns the bare body. */
export function reply<Status extends number, Body>(status: Status, body: Body): Reply<Status, Body> {
  return new Reply(status, body);
}

interface Call<Key, R = unknown> {
  params: ParamsOf<Key>;
  body: ParsedBodyOf<R>;
  /** Parses the query with the route's schema. */
  query(): QueryOf<R>;
  request: Request;
  response: Response;
}

/** A handler whose answer is not JSON writes it to `response` itself. */
type Result<R extends Route> = [AnswerOf<R>] extends [never]
  ? unknown
  : AnswerOf<R> | Reply<keyof R["answers"] & number, AnswerOf<R>>;

type Handlers<Table extends Routes> = {
  [Key in keyof Table]: (call: Call<Key, Table[Key]>) => Promise<Result<Table[Key]>>;
};

type AnyHandler = (call: {
  params: object;
  body: unknown;
  query(): unknown;
  request: Request;
  response: Response;
}) => Promise<unknown>;

const verb = z.enum(["get", "post", "put", "patch", "delete"]);

export function serve<Table extends Routes>(table: Table, handlers: NoInfer<Handlers<Table>>): Router {
  const router = checkedRouter();
  for (const [key, route] of Object.entries(table)) {
    const { method, path } = splitRouteKey(key);
    const handle = handlers[key] as AnyHandler;
    const [[usualStatus, answer] = []] = Object.entries(route.answers);
    router[verb.parse(method.toLowerCase())](path.replace(/\{(\w+)\}/g, ":$1"), async (request, response) => {
      const query = (): unknown => route.query && parseRequest("query", route.query, request.query);
      const result = await handle({
        params: request.params,
        body: parseBody(route, request.body),
        query,
        request,
        response,
      });
      if (result instanceof Reply) response.status(result.status).json(result.body);
      else if (answer instanceof z.ZodType) response.status(Number(usualStatus)).json(result);
    });
  }
  return router;
}

/** A router whose `:instance` and `:binding` are checked before any handler sees them. */
export function checkedRouter(): Router {
  const router = Router();
  for (const name of ["instance", "binding"]) {
    router.param(name, (_request, _response, next, value: string) => {
      checkIdentifier(`${name} id`, value);
      next();
    });
  }
  return router;
}

function parseBody({ body }: Route, given: unknown): unknown {
  if (!(body instanceof z.ZodType)) return undefined;
  return parseRequest("body", body, body instanceof z.ZodOptional ? (given ?? {}) : given);
}

export async function sendMetrics(response: Response, registry: Registry): Promise<void> {
  response.set("Content-Type", registry.contentType).send(await registry.metrics());
}
