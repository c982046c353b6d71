import { manyPlanes } from "./planes.cases.ts";

manyPlanes({ withRedis: false, plan: "cluster" });
