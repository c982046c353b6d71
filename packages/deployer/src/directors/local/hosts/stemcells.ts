// A host's OS release, libc and kernel are the stemcell of the nodes on it. When they change, the stemcell of those
// deployments alone gets a higher version, such as 1.0+patch.2. That is drift, and the update checks the collations.
import type { Inventory } from "../../catalog.ts";
import type { DirectorContext } from "../context.ts";
import { changeRegistry, type Registry } from "./registry.ts";

const PATCH = /[+.]patch\.\d+$/;

export function withoutPatches(version: string): string {
  return version.replace(PATCH, "");
}

export function withPatch(registry: Registry, deployments: string[]): Registry {
  const raised = deployments.map((name) => [name, (registry.patches[name] ?? 0) + 1]);
  return { ...registry, patches: { ...registry.patches, ...Object.fromEntries(raised) } };
}

export function forgetPatches(context: DirectorContext, deployment: string): Promise<void> {
  return changeRegistry(context, (registry) => {
    const { [deployment]: _, ...patches } = registry.patches;
    return { ...registry, patches };
  });
}

export function patchAdapter({ patches }: Registry): Pick<Inventory, "adapter"> {
  if (Object.keys(patches).length === 0) return {};
  return {
    adapter: {
      facts: patches,
      jobsAddedTo: () => [],
      pin: (state) => state,
      name(state) {
        const count = patches[state.manifest.name];
        if (!count) return state;
        const patched = <T extends { version: string }>(stemcell: T): T => ({
          ...stemcell,
          version: `${stemcell.version}${stemcell.version.includes("+") ? "." : "+"}patch.${count}`,
        });
        const manifest = { ...state.manifest, stemcells: state.manifest.stemcells.map(patched) };
        return { ...state, manifest, stemcells: state.stemcells.map(patched) };
      },
    },
  };
}
