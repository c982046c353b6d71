import {
  HowdahError,
  MAX_RELEASE_BYTES,
  postgresAddition,
  sourceName,
  stemcellUpload,
  templateUpload,
  userFile,
} from "@howdah/contracts";
import express, { type Request, type Response, type Router } from "express";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";
import { checkedRouter } from "../http/router.ts";
import { requireInstanceByIdOrName } from "../instances/store.ts";
import { certificatesOf, certificatesOfFleet, diffOf } from "./inspect.ts";
import { addPostgres, listReleases, uploadRelease } from "./releases.ts";
import { deleteRuntimeConfig, listRuntimeConfigs, updateRuntimeConfig } from "./runtime-configs.ts";
import { listTemplates, restoreTemplates, showTemplate, uploadTemplate } from "./templates.ts";

const readGzip = express.raw({ type: "application/gzip", limit: MAX_RELEASE_BYTES, inflate: false });

/** Mounted under `/admin`. */
export function sourceRoutes(broker: Broker): Router {
  const { db, deployer } = broker;
  const router = checkedRouter();
  const nameIn = ({ params }: Request<{ name: string }>): string => parseRequest("name", sourceName, params.name);

  router.get("/stemcells", async (_request, response) => {
    response.json((await deployer.director.catalog.inventory()).stemcells);
  });

  router.post("/stemcells", async (request, response) => {
    const stemcell = parseRequest("body", stemcellUpload, request.body);
    await deployer.director.catalog.uploadStemcell(stemcell);
    broker.logger.info({ stemcell }, "Stemcell uploaded");
    response.status(201).json(stemcell);
  });

  router.get("/releases", async (_request, response) => {
    response.json(await listReleases(broker));
  });

  router.post("/releases", async (request, response) => {
    const release = await uploadRelease(broker, await readArchive(request, response));
    response.status(201).json(release);
  });

  router.post("/releases/postgres", async (request, response) => {
    const release = await addPostgres(broker, parseRequest("body", postgresAddition, request.body).bin_dir);
    response.status(201).json(release);
  });

  router.get("/runtime-configs", async (_request, response) => {
    response.json(await listRuntimeConfigs(broker));
  });

  router.put("/runtime-configs/:name", async (request, response) => {
    response.json(await updateRuntimeConfig(broker, nameIn(request), parseRequest("body", userFile, request.body)));
  });

  router.delete("/runtime-configs/:name", async (request, response) => {
    const name = nameIn(request);
    await deleteRuntimeConfig(broker, name);
    response.json({ name });
  });

  router.get("/templates", async (_request, response) => {
    response.json(await listTemplates(broker));
  });

  router.get("/templates/:name", async (request, response) => {
    response.json(await showTemplate(broker, request.params.name));
  });

  router.put("/templates/:name", async (request, response) => {
    response.json(await uploadTemplate(broker, nameIn(request), parseRequest("body", templateUpload, request.body)));
  });

  router.post("/errands/templates-uploader", async (_request, response) => {
    response.json(await restoreTemplates(broker));
  });

  router.get("/instances/:instance/diff", async (request, response) => {
    response.json(await diffOf(broker, await requireInstanceByIdOrName(db, request.params.instance)));
  });

  router.get("/instances/:instance/certificates", async (request, response) => {
    response.json(await certificatesOf(broker, [await requireInstanceByIdOrName(db, request.params.instance)]));
  });

  router.get("/certificates", async (_request, response) => {
    response.json(await certificatesOfFleet(broker));
  });

  return router;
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
