/** An entry of the setting `plans`, by default on the cluster's template. */
export function planNamed(name: string, fields: object = {}): object {
  return { id: name, name, description: name, template: "postgresql-cluster", ...fields };
}
