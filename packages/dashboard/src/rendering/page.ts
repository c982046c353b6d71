import type { Visitor } from "@howdah/broker";
import type { Response } from "express";
import { FLEET, ROOT } from "../paths.ts";
import type { Render } from "./views.ts";

export interface Link {
  label: string;
  href: string;
  current: boolean;
  count?: number;
}

export interface Page {
  view: string;
  title: string;
  data?: object;
  visitor?: Visitor;
  /** The view that goes above the tabs. */
  heading?: string;
  tabs?: Link[];
  /** How often the browser asks for the page again. */
  refreshMs?: number | undefined;
}

export type SendPage = (response: Response, page: Page) => void;

/** What a form's redirect can announce, as `?done=`. Fixed, so that a link cannot put words on a page. */
const DONE = {
  blocked: "Updates are blocked.",
  unblocked: "The block is lifted.",
  window: "The window is saved.",
  "no-window": "The window is removed.",
  backup: "The backup is queued.",
  session: "The session is ended.",
  queries: "The query statistics are reset.",
  nothing: "There was nothing to do.",
  cancelled: "The run is being cancelled.",
  host: "The host is changed. Each instance that moves shows its progress on its own page.",
} as const;

export function announcing(path: string, done: keyof typeof DONE): string {
  return `${path}?done=${done}`;
}

export function pageSender(render: Render, assets: Record<string, string>): SendPage {
  return (response, { view, title, data, visitor = null, heading = null, tabs = [], refreshMs = null }) => {
    const [, done = null] = Object.entries(DONE).find(([key]) => key === response.req.query.done) ?? [];
    const frame = { view, title, visitor, heading, tabs, refreshMs, done, assets, root: ROOT, fleet: FLEET };
    response.type("html").send(render("layout", { ...data, ...frame }));
  };
}
