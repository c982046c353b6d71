import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { extname, join } from "node:path";
import type { RequestHandler } from "express";

interface Assets {
  /** By file name. Each changes with the file's content. */
  urls: Record<string, string>;
  serve: RequestHandler<{ name: string }>;
}

export function loadAssets(folder: string, path: string): Assets {
  const files = new Map(
    readdirSync(folder).map((name) => {
      const content = readFileSync(join(folder, name));
      return [name, { content, version: createHash("sha256").update(content).digest("hex").slice(0, 12) }];
    }),
  );
  return {
    urls: Object.fromEntries([...files].map(([name, { version }]) => [name, `${path}/${name}?v=${version}`])),
    serve(request, response, next) {
      const file = files.get(request.params.name);
      if (!file) return next();
      // During an upgrade, one broker's page may ask another broker for a version that it does not have.
      const isAsked = (request.query.v ?? file.version) === file.version;
      response.set("Cache-Control", isAsked ? "public, max-age=604800" : "no-store");
      response.type(extname(request.params.name)).send(file.content);
    },
  };
}
