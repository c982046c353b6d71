// A question with a form. It is a page of its own, which the browser's script shows over the page that links to it.

import type { LogDeps } from "@howdah/broker";
import { hidePaths, logRefusal, statusOf, type Visitor } from "@howdah/broker";
import { describeError, HowdahError } from "@howdah/contracts";
import type { Request, Response, Router } from "express";
import { type Form, formOf } from "./form.ts";
import type { SendPage } from "./page.ts";

interface Question {
  title: string;
  /** The form's content. */
  view: string;
  data: object;
  button: string;
  dangerous?: boolean;
  /** Where Cancel leads. */
  back: string;
}

export interface Dialog<Context, Found = never> {
  path: string;
  /** `sent` is the form that has just been refused, so that nobody types it twice. */
  ask(context: Context, sent: Form | null, found?: Found): Question | Promise<Question>;
  /** Gives the address to go on to, or what it has found out, with which the question is asked again. */
  submit(context: Context, form: Form): Promise<string | { found: Found }>;
}

export function addDialog<Context extends { broker: LogDeps; visitor: Visitor }, Found>(
  router: Router,
  send: SendPage,
  contextOf: (request: Request) => Context,
  dialog: Dialog<Context, Found>,
): void {
  const show = async (response: Response, sent: Form | null, refusal: string | null, found?: Found): Promise<void> => {
    const context = contextOf(response.req);
    const { title, view, data, button, dangerous = false, back } = await dialog.ask(context, sent, found);
    const question = { view, button, dangerous, back, refusal, action: response.req.originalUrl };
    send(response, { view: "question", title, visitor: context.visitor, data: { ...data, question } });
  };

  router.get(dialog.path, (request, response) => {
    if (contextOf(request).visitor.mayChange) return show(response, null, null);
    throw new HowdahError("refused", "Forbidden", "Your access is read-only.");
  });

  router.post(dialog.path, async (request, response) => {
    const context = contextOf(request);
    const form = formOf(request.body);
    try {
      const next = await dialog.submit(context, form);
      if (typeof next === "string") response.redirect(303, next);
      else await show(response, form, null, next.found);
    } catch (error) {
      if (!(error instanceof HowdahError)) throw error;
      await show(response.status(statusOf(error)), form, hidePaths(describeError(error)));
      logRefusal(context.broker.logger, request, error);
    }
  });
}
