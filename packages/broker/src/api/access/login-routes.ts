import { HowdahError } from "@howdah/contracts";
import { type ErrorRequestHandler, Router } from "express";
import { DASHBOARD, dashboardPath, FLEET_PATH } from "../../addresses.ts";
import type { AuthContext } from "./auth-context.ts";
import { loginFailed, unauthorized } from "./checks.ts";
import { finishLogin } from "./cloud-foundry/flow.ts";
import { readOwnForm } from "./forms.ts";
import { logIn, loginsOf, logOut } from "./sessions.ts";

export const NEW_LINK = 'The operator makes a login link with "howdah dashboard".';

/** Each answers with a redirect, which takes the token or the code out of the address bar. */
export function loginRoutes({ broker, cloudFoundry, failures }: AuthContext): Router {
  const router = Router();

  router.get("/login", async (request, response) => {
    const { token } = request.query;
    if (token === undefined) throw unauthorized("You are not logged in.", NEW_LINK);
    const grant = await broker.tokens.verify("login", String(token), new Date());
    if (grant === "expired") throw unauthorized("This login link has expired.", NEW_LINK);
    if (grant === "invalid") throw loginFailed("This login link is not valid; it may have been cut short.", NEW_LINK);
    await logIn(broker, request, response, { via: "link", grant });
    broker.logger.info({ link_id: grant.id, address: request.ip }, "A login link was opened");
    response.redirect(303, grant.instance ? dashboardPath(grant.instance.id) : FLEET_PATH);
  });

  router.get("/callback", async (request, response) => {
    if (!cloudFoundry) throw unauthorized("This Howdah is not set up for Cloud Foundry's login.", NEW_LINK);
    response.redirect(303, await finishLogin(broker, cloudFoundry, request, response));
  });

  router.post("/logout", async (request, response) => {
    const logins = await loginsOf(broker, request);
    if (logins.length > 0) await readOwnForm(request, response, logins);
    await logOut(broker, request, response);
    response.redirect(303, `${DASHBOARD}/logged-out`);
  });

  const countFailure: ErrorRequestHandler = (error: unknown, request, _response, next) =>
    next(error instanceof HowdahError && error.code === "LoginFailed" ? failures.count(request, error) : error);
  return router.use(countFailure);
}
