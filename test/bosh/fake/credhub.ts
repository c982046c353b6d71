import * as z from "zod";
import { type Asked, BoshError, json, router, type Told } from "./exchange.ts";

const credential = z.strictObject({
  name: z.string().regex(/^\/[\w/.:()[\]-]{1,254}$/),
  type: z.literal("json"),
  value: z.record(z.string(), z.string()).refine((value) => Object.keys(value).length > 0),
});

export class FakeCredHub {
  readonly values = new Map<string, Record<string, string>>();

  readonly answer = router([
    ["PUT /api/v1/data", (asked) => this.#set(asked), "application/json"],
    [
      "GET /api/v1/data",
      ({ query }) => (query.has("name") ? this.#get(query.get("name") ?? "") : this.#find(`${query.get("path")}/`)),
    ],
    ["DELETE /api/v1/data", ({ query }) => ({ status: this.values.delete(query.get("name") ?? "") ? 204 : 404 })],
  ]);

  /** As the Director reads `((name.key))`. */
  lookUp(folder: string, reference: string): string {
    const [name = "", key = ""] = reference.split(".");
    const path = name.startsWith("/") ? name : `${folder}/${name}`;
    const value = this.values.get(path)?.[key];
    if (value !== undefined) return value;
    throw new BoshError(540_002, `Failed to find variable '${path}' from config server: HTTP Code '404'`);
  }

  #set({ body }: Asked): Told {
    const { data } = credential.safeParse(JSON.parse(body.toString()));
    if (!data) return json({ error: "The request could not be fulfilled." }, 400);
    this.values.set(data.name, data.value);
    return json(data);
  }

  #get(name: string): Told {
    const value = this.values.get(name);
    return value
      ? json({ data: [{ name, type: "json", value }] })
      : json({ error: "The request could not be completed." }, 404);
  }

  #find(folder: string): Told {
    return json({
      credentials: [...this.values.keys()].filter((name) => name.startsWith(folder)).map((name) => ({ name })),
    });
  }
}
