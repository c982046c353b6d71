import type { Knex } from "knex";
import * as instances from "./001-instances.ts";
import * as errands from "./002-errands.ts";
import * as interventions from "./003-interventions.ts";
import * as sources from "./004-sources.ts";
import * as maintenance from "./005-maintenance.ts";
import * as rollouts from "./006-rollouts.ts";
import * as monitoring from "./007-monitoring.ts";
import * as logins from "./008-logins.ts";
import * as backups from "./009-backups.ts";
import * as planes from "./010-planes.ts";
import * as upgrades from "./011-upgrades.ts";
import * as notifications from "./012-notifications.ts";
import * as sites from "./013-sites.ts";
import * as warnings from "./014-warnings.ts";
import * as revokedLogins from "./015-revoked-logins.ts";
import * as typedOperations from "./016-typed-operations.ts";
import * as move from "./017-move.ts";
import * as bindingParameters from "./018-binding-parameters.ts";
import * as imports from "./019-imports.ts";

/** In order. A released migration is never edited or renamed, and none is undone. */
const MIGRATIONS: [name: string, up: (db: Knex) => Promise<void>][] = [
  ["001-instances", instances.up],
  ["002-errands", errands.up],
  ["003-interventions", interventions.up],
  ["004-sources", sources.up],
  ["005-maintenance", maintenance.up],
  ["006-rollouts", rollouts.up],
  ["007-monitoring", monitoring.up],
  ["008-logins", logins.up],
  ["009-backups", backups.up],
  ["010-planes", planes.up],
  ["011-upgrades", upgrades.up],
  ["012-notifications", notifications.up],
  ["013-sites", sites.up],
  ["014-warnings", warnings.up],
  ["015-revoked-logins", revokedLogins.up],
  ["016-typed-operations", typedOperations.up],
  ["017-move", move.up],
  ["018-binding-parameters", bindingParameters.up],
  ["019-imports", imports.up],
];

/** A control database's format is the number of migrations that it has had. */
export const CONTROL_FORMAT = MIGRATIONS.length;

/** The program is bundled, so knex has no folder to read. */
export const migrationSource: Knex.MigrationSource<(typeof MIGRATIONS)[number]> = {
  getMigrations: async () => MIGRATIONS,
  getMigrationName: ([name]) => name,
  getMigration: async ([name, up]) => ({ up, down: () => Promise.reject(new Error(`${name} cannot be undone.`)) }),
};
