import { HowdahError, MAX_RELEASE_BYTES, SOURCE_ROUTES, sourceName } from "@howdah/contracts";
import express, { type Request, type Response, type Router } from "express";
import type { Broker } from "../../broker.ts";
import { addPostgres, listReleases, uploadRelease } from "../../features/sources/releases.ts";
import {
  deleteRuntimeConfig,
  listRuntimeConfigs,
  updateRuntimeConfig,
} from "../../features/sources/runtime-configs.ts";
import { listTemplates, showTemplate, uploadTemplate } from "../../features/sources/templates.ts";
import { parseRequest } from "../../input.ts";
import { serve } from "../serve.ts";

const readGzip = express.raw({ type: "application/gzip", limit: MAX_RELEASE_BYTES, inflate: false });

export function sourceRoutes(broker: Broker): Router {
  const checked = (name: string): string => parseRequest("name", sourceName, name);

  return serve(SOURCE_ROUTES, {
    "GET /stemcells": async () => (await broker.deployer.director.catalog.inventory()).stemcells,
    async "POST /stemcells"({ body: stemcell }) {
      await broker.deployer.director.catalog.uploadStemcell(stemcell);
      broker.logger.info({ stemcell }, "Stemcell uploaded");
      return stemcell;
    },
    "GET /releases": () => listReleases(broker.deployer),
    "POST /releases": async ({ request, response }) => uploadRelease(broker, await readArchive(request, response)),
    "POST /releases/postgres": ({ body }) => addPostgres(broker, body.bin_dir),
    "GET /runtime-configs": () => listRuntimeConfigs(broker),
    "PUT /runtime-configs/{name}": ({ params, body }) => updateRuntimeConfig(broker, checked(params.name), body),
    async "DELETE /runtime-configs/{name}"({ params }) {
      await deleteRuntimeConfig(broker, checked(params.name));
      return { name: params.name };
    },
    "GET /templates": () => listTemplates(broker),
    "GET /templates/{name}": ({ params }) => showTemplate(broker, params.name),
    "PUT /templates/{name}": ({ params, body }) => uploadTemplate(broker, checked(params.name), body),
  });
}

async function readArchive(request: Request, response: Response): Promise<Buffer> {
  const tooLarge = new HowdahError("invalid", "BodyTooLarge", "The release is too large: the limit is 256 MiB.");
  if (Number(request.get("content-length")) > MAX_RELEASE_BYTES) throw tooLarge;
  const failure = await new Promise<unknown>((resolve) => readGzip(request, response, resolve));
  if (failure instanceof Error && "type" in failure && failure.type === "entity.too.large") throw tooLarge;
  const body: unknown = request.body;
  if (Buffer.isBuffer(body)) return body;
  throw new HowdahError("invalid", "BadRequest", "The request holds no release.", {
    hint: "Send a gzipped tarball, with the content type application/gzip.",
  });
}
