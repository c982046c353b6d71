import { Router } from "express";
import { checkIdentifier } from "../identifiers.ts";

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
