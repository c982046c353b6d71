import { twoMajors } from "../harness/majors.ts";
import { gatewayCases } from "./gateway.cases.ts";

gatewayCases((await twoMajors()).newer);
