import { manyPlanes } from "./planes.cases.ts";

manyPlanes({ withRedis: true, plan: "single" });
