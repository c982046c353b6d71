import { stemcellUpload } from "@howdah/contracts";
import { Router } from "express";
import type { Broker } from "../broker.ts";
import { parseRequest } from "../http/body.ts";

/** Mounted under `/admin`. */
export function sourceRoutes(broker: Broker): Router {
  const { deployer } = broker;
  const router = Router();

  router.get("/stemcells", async (_request, response) => {
    response.json((await deployer.director.inventory()).stemcells);
  });

  router.post("/stemcells", async (request, response) => {
    const stemcell = parseRequest("body", stemcellUpload, request.body);
    await deployer.director.uploadStemcell(stemcell);
    broker.logger.info({ stemcell }, "Stemcell uploaded");
    response.status(201).json(stemcell);
  });

  return router;
}
