import { describe } from "vitest";
import { twoMajors } from "../harness/majors.ts";
import { tunablesCases } from "./tunables.cases.ts";

const { older, newer } = await twoMajors();

describe.each([older, newer])("PostgreSQL $major", tunablesCases);
