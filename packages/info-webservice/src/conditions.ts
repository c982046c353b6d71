/** A problem keeps apps from working, and makes the instance unhealthy. A warning does not. */
export type Severity = "problem" | "warning";

/** What is wrong on this node just now, for `howdah status`. Each check owns the conditions that it names. */
export class Conditions {
  readonly #current = new Map<string, { severity: Severity; text: string }>();

  /** `text` names the cause and a cure. Null clears the condition. */
  set(name: string, severity: Severity, text: string | null): void {
    if (text === null) this.#current.delete(name);
    else this.#current.set(name, { severity, text });
  }

  list(severity: Severity): string[] {
    return [...this.#current.values()].filter((each) => each.severity === severity).map(({ text }) => text);
  }
}
