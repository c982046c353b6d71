import { twoMajors } from "../harness/majors.ts";
import { roleCases } from "./roles.cases.ts";

const { older, env } = await twoMajors();

roleCases({ from: older.major, options: { env } });
