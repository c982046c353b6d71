import type { LogDeps } from "@howdah/broker";
import { explainError, hidePaths, logRefusal, statusOf } from "@howdah/broker";
import { HowdahError } from "@howdah/contracts";
import type { ErrorRequestHandler, RequestHandler } from "express";
import type { Icon } from "./icons.ts";
import type { SendPage } from "./page.ts";

const LOOKS: Record<number, { title: string; icon: Icon; tone: string }> = {
  401: { title: "You are not logged in", icon: "lock", tone: "busy" },
  403: { title: "You may not do this", icon: "lock", tone: "warn" },
  404: { title: "Not found", icon: "search", tone: "neutral" },
  429: { title: "Too many attempts", icon: "clock", tone: "warn" },
  500: { title: "Something went wrong", icon: "alert", tone: "bad" },
  503: { title: "Not available just now", icon: "alert", tone: "bad" },
};
const REFUSED = { title: "That did not work", icon: "alert", tone: "warn" };

export const noSuchPage: RequestHandler = () => {
  throw new HowdahError("not-found", "NoSuchRoute", "There is no such page.", {
    hint: "Check the address, or go back.",
  });
};

export function showError({ logger }: LogDeps, send: SendPage): ErrorRequestHandler {
  return (thrown: unknown, request, response, _next) => {
    logRefusal(logger, request, thrown);
    const error = explainError(thrown);
    const status = statusOf(error);
    const look = LOOKS[status] ?? REFUSED;
    const retry = request.method === "GET" && status >= 429;
    const data = { look, message: hidePaths(error.message), hint: error.hint, code: error.code, retry };
    send(response.status(status), { view: "error", title: look.title, data });
  };
}
