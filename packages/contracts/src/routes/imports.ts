// Moving a database in. The operator's and the developers' routes differ only in which sources they accept.
import { importCheck } from "../import.ts";
import { importRequest, importStatus } from "../import-api.ts";
import { NO_FIELDS, type Routes } from "./route.ts";

const CHECK = {
  id: "checkImport",
  summary: "Name all that stands in the way of an import; changes nothing",
  body: importRequest,
  answers: { 200: importCheck },
};
const START = {
  id: "startImport",
  summary: "Copy another PostgreSQL's database into this empty instance",
  body: importRequest,
  answers: { 202: importStatus },
};
const READ = { id: "getImport", summary: "Read the latest import's progress and lag", answers: { 200: importStatus } };
const CUTOVER = {
  id: "cutOverImport",
  summary: "Wait for the source's last change, set the sequences, and stop following",
  body: NO_FIELDS,
  answers: { 200: importStatus },
};
const CANCEL = {
  id: "cancelImport",
  summary: "Give up the import, empty the database, and clean the source",
  body: NO_FIELDS,
  answers: { 202: importStatus },
};

/** Under `/admin`. */
export const ADMIN_IMPORT_ROUTES = {
  "POST /instances/{instance}/import/check": CHECK,
  "POST /instances/{instance}/import": START,
  "GET /instances/{instance}/import": READ,
  "POST /instances/{instance}/import/cutover": CUTOVER,
  "POST /instances/{instance}/import/cancel": CANCEL,
} satisfies Routes;

/** Under `/v1/instances/{id}`. */
export const PUBLIC_IMPORT_ROUTES = {
  "POST /import/check": CHECK,
  "POST /import": START,
  "GET /import": READ,
  "POST /import/cutover": CUTOVER,
  "POST /import/cancel": CANCEL,
} satisfies Routes;
