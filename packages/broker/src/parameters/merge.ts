import { isDeepStrictEqual } from "node:util";
import { CONTINUOUS_ARCHIVING, HowdahError, LOGICAL_REPLICATION, type PostgresSettings } from "@howdah/contracts";
import { quote } from "../input.ts";
import type { Edition } from "./defaults.ts";
import { hasExtension, howToOffer, type Offer, offeredExtensions } from "./extensions.ts";
import { assertMajorHasLocales, localeIsFixed } from "./locale.ts";
import type { ParameterChanges, Parameters } from "./schema.ts";
import { assertSettingsKnownTo, SETTINGS, settingsUnknownTo } from "./settings.ts";

/** `install_plugins` is all that was installed and not removed since; `delete_plugins` is acted on, never stored. */
export type StoredParameters = Omit<Parameters, "delete_plugins"> & Edition;

export interface ExtensionChange {
  install: string[];
  remove: string[];
}

interface Merged {
  major: number;
  parameters: StoredParameters;
  extensions: ExtensionChange;
}

/** Applies `changes` to what an instance has, or for a new one to nothing. */
export function mergeParameters(
  current: { major: number; parameters: StoredParameters } | null,
  changes: ParameterChanges,
  offer: Offer,
): Merged {
  if (current) assertSameOrigin(current.parameters, changes);
  const major = chooseMajor(current?.major, changes.version, offer);
  const installed = current?.parameters.install_plugins ?? [];
  if (current && major !== current.major) assertOnOffer(installed, major, offer);
  const extensions = changeExtensions(installed, changes, offer, major);
  const plugins = [...installed, ...extensions.install].filter((name) => !extensions.remove.includes(name)).sort();
  const merged = {
    ...current?.parameters,
    ...changes,
    install_plugins: plugins.length > 0 ? plugins : null,
    delete_plugins: null,
  };
  const parameters = Object.fromEntries(Object.entries(merged).filter(([, value]) => value !== null));
  assertSettingsKnownTo(major, parameters);
  if (changes.locale) assertMajorHasLocales(major);
  return { major, parameters, extensions };
}

/** A fork has its source's parameters unless others are given. Those that a fork's older major lacks are left out. */
export function inheritParameters(
  { major, parameters: ofSource }: { major: number; parameters: StoredParameters },
  changes: ParameterChanges,
  offer: Offer,
): Merged {
  // Unlike an update, a create needs its major to be on offer.
  chooseMajor(undefined, major, offer);
  const ownOnly = ["version", "restore_from", ...settingsUnknownTo(major, ofSource).map(([name]) => name)];
  const inherited: StoredParameters = {
    ...Object.fromEntries(Object.entries(ofSource).filter(([name]) => !ownOnly.includes(name))),
    install_plugins: ofSource.install_plugins?.filter((name) => hasExtension(offer, name, major)) ?? [],
    ...(changes.restore_from && { restore_from: changes.restore_from }),
  };
  const { parameters, extensions } = mergeParameters({ major, parameters: inherited }, changes, offer);
  // The data may be from before an extension was installed.
  return { major, parameters, extensions: { ...extensions, install: parameters.install_plugins ?? [] } };
}

/** In a fixed order, so that equal parameters make equal manifests. */
export function postgresConfig(parameters: StoredParameters): PostgresSettings {
  const config: PostgresSettings = {};
  for (const name of Object.keys(SETTINGS) as (keyof typeof SETTINGS)[]) {
    const value = parameters[name];
    if (value !== undefined) config[name] = value;
  }
  if (parameters.continuous_archiving === "disabled") config[CONTINUOUS_ARCHIVING] = false;
  if (parameters.wal_level_logical) Object.assign(config, { wal_level: "logical", [LOGICAL_REPLICATION]: true });
  return config;
}

/** Some platforms send all parameters again with each update. */
function assertSameOrigin(stored: StoredParameters, { restore_from, locale }: ParameterChanges): void {
  if (locale !== undefined && (locale ?? undefined) !== stored.locale) throw localeIsFixed(stored.locale);
  if (!restore_from || isDeepStrictEqual(restore_from, stored.restore_from)) return;
  throw new HowdahError("invalid", "BadParameters", "Parameter restore_from is for a new instance only.", {
    hint: 'Create one with it, or restore this one in place: on its dashboard, or with "howdah backup restore".',
  });
}

/** Only naming a higher major is an upgrade. Null forgets the parameter, and keeps the major. */
function chooseMajor(current: number | undefined, asked: ParameterChanges["version"], { postgres }: Offer): number {
  if (postgres.length === 0 && current === undefined) {
    const hint = "The operator should upload a release postgresql-<major> to the Director.";
    throw new HowdahError("unavailable", "PostgresMissing", "No version of PostgreSQL is on offer.", { hint });
  }
  const majors = postgres.map(({ major }) => major).filter((major) => major > (current ?? 0));
  const wanted = Number(asked ?? current ?? majors[0]);
  if (wanted === current || majors.includes(wanted)) return wanted;
  if (current !== undefined && wanted < current) {
    throw new HowdahError("refused", "Downgrade", `PostgreSQL cannot be downgraded from ${current} to ${wanted}.`, {
      hint: "Create an instance with that version, from a backup of before the upgrade or from an export.",
    });
  }
  const choice =
    majors.length > 0 ? `Choose from: ${majors.join(", ")}.` : `The operator offers none above ${current}.`;
  throw new HowdahError("invalid", "BadParameters", `PostgreSQL version ${wanted} is not on offer.`, {
    hint: `${choice} The operator adds one with "howdah release install-postgres ${wanted}".`,
  });
}

/** Those in `delete_plugins` count too, as they are removed only after the upgrade. */
function assertOnOffer(installed: string[], major: number, offer: Offer): void {
  const lacking = installed.filter((name) => !hasExtension(offer, name, major));
  if (lacking.length === 0) return;
  const message = `PostgreSQL ${major} lacks extensions that are installed: ${lacking.join(", ")}.`;
  throw new HowdahError("refused", "ExtensionMissing", message, {
    hint: "Remove them first, in an update with delete_plugins, or ask the operator to add them.",
  });
}

function changeExtensions(
  installed: string[],
  changes: ParameterChanges,
  offer: Offer,
  major: number,
): ExtensionChange {
  const offered = offeredExtensions(offer, major);
  const toInstall = new Set(changes.install_plugins);
  const toRemove = new Set([...(changes.delete_plugins ?? []), ...(changes.install_plugins === null ? installed : [])]);
  for (const name of [...toInstall, ...toRemove]) {
    if (!offered.includes(name) && !installed.includes(name)) {
      const parameter = toInstall.has(name) ? "install_plugins" : "delete_plugins";
      throw new HowdahError("invalid", "BadParameters", `Extension ${quote(name)} in ${parameter} is not on offer.`, {
        hint: `Choose from: ${offered.join(", ") || "none"}.${toInstall.has(name) ? ` ${howToOffer(offer, name, major)}` : ""}`,
      });
    }
    if (toInstall.has(name) && toRemove.has(name)) {
      const message = `Extension ${name} is in both install_plugins and delete_plugins.`;
      throw new HowdahError("invalid", "BadParameters", message, { hint: "Name it in one of them." });
    }
  }
  return { install: [...toInstall].filter((name) => !installed.includes(name)), remove: [...toRemove] };
}
