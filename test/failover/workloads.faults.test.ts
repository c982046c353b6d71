import { sharedLab } from "./shared-lab.ts";
import { testWorkloads } from "./workloads.ts";

testWorkloads(sharedLab({ config: { temp_file_limit: 0, work_mem: "64kB" } }));
