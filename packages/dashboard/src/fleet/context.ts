import type { FleetDeps, HostDeps, Visitor } from "@howdah/broker";
import type { Errands } from "@howdah/updater";
import type { Request } from "express";
import { ERRANDS, FLEET, HOSTS } from "../paths.ts";
import type { Form } from "../rendering/form.ts";
import type { Link } from "../rendering/page.ts";

/** One request of an operator. */
export interface FleetContext {
  broker: FleetDeps & HostDeps;
  errands: Errands;
  visitor: Visitor;
  request: Request;
  query: Form;
}

export function fleetTabs(current: string): Link[] {
  const tabs = [
    { label: "Instances", href: FLEET },
    { label: "Errands", href: ERRANDS },
    { label: "Hosts", href: HOSTS },
  ];
  return tabs.map((tab) => ({ ...tab, current: tab.href === current }));
}
