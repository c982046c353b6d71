import * as contracts from "@howdah/contracts";
import {
  ADMIN_TOPICS,
  type Media,
  PROMETHEUS_TEXT,
  PUBLIC_DIAGNOSTIC_ROUTES,
  PUBLIC_IMPORT_ROUTES,
  PUBLIC_ROUTES,
  type Route,
  type Routes,
  splitRouteKey,
} from "@howdah/contracts";
import * as z from "zod";

type Json = Record<string, unknown>;
type Direction = "input" | "output";

interface Section {
  tag: string;
  prefix: string;
  login: "token" | "operator" | null;
  routes: Routes;
}

interface OpenApiDocument extends Json {
  paths: Record<string, Record<string, Json>>;
}

const HEALTH = { 200: contracts.brokerHealth, 503: contracts.brokerHealth };

const SECTIONS: Section[] = [
  {
    tag: "public",
    prefix: "/v1/instances/{id}",
    login: "token",
    routes: { ...PUBLIC_ROUTES, ...PUBLIC_DIAGNOSTIC_ROUTES, ...PUBLIC_IMPORT_ROUTES },
  },
  ...Object.entries(ADMIN_TOPICS).map(
    ([tag, routes]): Section => ({ tag, prefix: "/admin", login: "operator", routes }),
  ),
  {
    tag: "monitoring",
    prefix: "",
    login: "operator",
    routes: { "GET /metrics": { id: "scrape", summary: "Scrape the broker", answers: { 200: PROMETHEUS_TEXT } } },
  },
  {
    tag: "monitoring",
    prefix: "",
    login: null,
    routes: {
      "GET /liveness": { id: "liveness", summary: "The process answers", answers: { 200: contracts.brokerHealth } },
      "GET /readiness": { id: "readiness", summary: "The control database answers too", answers: HEALTH },
      "GET /health": { id: "health", summary: "The same as readiness", answers: HEALTH },
    },
  },
];

const PATH_PARAMETERS: Record<string, string> = {
  id: "The instance's id",
  instance: "An instance's id or name",
  node: "A node's id or index",
  host: "A host's name",
  site: "A site's name",
  backup: 'A backup\'s id, or "latest" for the newest that is done',
  binding: "The binding's id",
  operation: "The operation's id",
  pid: "The process id of an app's session",
  run: "The run's id",
  name: "Its name",
};

const STATUSES: Record<string, string> = { 200: "Done", 201: "Created", 202: "Begun; poll it", 503: "Not ready" };

/** OpenAPI 3.1, whose schemas are plain JSON Schema. Each schema that the contracts export keeps its name. */
export function openApiDocument(): OpenApiDocument {
  const schemas: Json = {};
  const refer = referrer(schemas);
  const paths: OpenApiDocument["paths"] = {};
  for (const section of SECTIONS) {
    for (const [key, route] of Object.entries(section.routes)) {
      const { method, path: rest } = splitRouteKey(key);
      const path = section.prefix + rest.replace(/\/$/, "");
      paths[path] = { ...paths[path], [method.toLowerCase()]: describe(section, path, route, refer) };
    }
  }
  const refusal = {
    description: "The cause and the cure. 400 is bad input, 401 and 403 a login, 404 a name, 409 and 422 a clash.",
    content: contentOf(contracts.errorBody, "output", refer),
  };
  const securitySchemes = {
    token: { type: "http", scheme: "bearer", description: 'From "howdah token" or "cf oauth-token".' },
    operator: { type: "http", scheme: "basic", description: "The operator's login." },
  };
  return {
    openapi: "3.1.0",
    info: { title: "Howdah", version: "1", description: "The public API under /v1, and the operator's under /admin." },
    servers: [{ url: "/" }],
    paths,
    components: { schemas, responses: { Refusal: refusal }, securitySchemes },
  };
}

type Refer = (schema: z.core.$ZodType, io: Direction) => Json;

function describe({ tag, login }: Section, path: string, route: Route, refer: Refer): Json {
  const { id, summary, query, body, answers } = route;
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name = ""]) => ({
    name,
    in: "path",
    required: true,
    description: PATH_PARAMETERS[name],
    schema: { type: "string" },
  }));
  const inQuery = Object.entries<z.ZodType>(query?.shape ?? {}).map(([name, schema]) => ({
    name,
    in: "query",
    required: !schema.safeParse(undefined).success,
    // As it is meant: on the wire, every value of a query is text.
    schema: refer(schema, "output"),
  }));
  const responses = Object.entries(answers).map(([status, answer]) => [
    status,
    { description: STATUSES[status], content: contentOf(answer, "output", refer) },
  ]);
  const requestBody = body && { required: !(body instanceof z.ZodOptional), content: contentOf(body, "input", refer) };
  return {
    operationId: path.startsWith("/admin") ? `admin${capitalize(id)}` : id,
    summary,
    tags: [tag],
    security: login ? [{ [login]: [] }] : [],
    parameters: [...inPath, ...inQuery],
    ...(requestBody && { requestBody }),
    responses: { ...Object.fromEntries(responses), default: { $ref: "#/components/responses/Refusal" } },
  };
}

function contentOf(body: z.ZodType | Media, io: Direction, refer: Refer): Json {
  if ("mediaType" in body) return { [body.mediaType]: { schema: { type: "string" } } };
  return { "application/json": { schema: refer(body instanceof z.ZodOptional ? body.unwrap() : body, io) } };
}

/** Puts each named schema among `components` when it is first used. */
function referrer(components: Json): Refer {
  const names = new Map<unknown, string>(Object.entries(contracts).map(([name, value]) => [value, capitalize(name)]));
  const refer: Refer = (schema, io) => {
    if (schema instanceof z.ZodArray) return { type: "array", items: refer(schema.element, io) };
    const { $schema: _, ...json } = z.toJSONSchema(schema, { io });
    const name = names.get(schema);
    if (!name) return json;
    components[name] ??= json;
    return { $ref: `#/components/schemas/${name}` };
  };
  return refer;
}

function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}
