import { sharedLab } from "./shared-lab.ts";
import { testWorkloads } from "./workloads.ts";

testWorkloads(sharedLab());
