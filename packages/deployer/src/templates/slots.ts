import { createAllowance } from "../user-files/allowance.ts";
import { copyTree, describeKind, mapStrings } from "../user-files/tree.ts";
import { badTemplate } from "./syntax.ts";

/** What one `{{expression}}` gave. The YAML is parsed with a mark in its place, so a value is never read as YAML. */
export interface Slot {
  value: unknown;
  expression: string;
  line: number;
}

const MARK = /\uE000(\d+)\uE001/g;
const WHOLE_MARK = /^\uE000(\d+)\uE001$/;

export function slotMark(index: number): string {
  return `\uE000${index}\uE001`;
}

/** A value that stands alone keeps its type; among other text it becomes text. */
export function fillSlots(document: unknown, slots: readonly Slot[], source: string): unknown {
  const refuse = ({ expression, line }: Slot, problem: string): Error =>
    badTemplate(source, line, `the value of {{${expression}}} ${problem}`);

  const asText = (slot: Slot): string => {
    if (typeof slot.value !== "object") return String(slot.value);
    throw refuse(slot, `is ${describeKind(slot.value)}, which cannot be a key or a part of other text`);
  };

  const fits = createAllowance();
  const fill = (text: string, isKey: boolean): unknown => {
    if (!text.includes("\uE000")) return text;
    const used = [...text.matchAll(MARK)].flatMap(([, index]) => slots[Number(index)] ?? []);
    const [first] = used;
    if (!first) return text;
    const excess = used.find(({ value }) => !fits(value));
    if (excess) throw refuse(excess, "takes the template's values past the limit of 1 MiB");
    const filled =
      WHOLE_MARK.test(text) && !isKey
        ? copyTree(first.value)
        : text.replace(MARK, (mark, index: string) => {
            const slot = slots[Number(index)];
            return slot ? asText(slot) : mark;
          });
    // Counted in the result, since two harmless values may add up to a placeholder.
    if (countOpenings(JSON.stringify(filled)) > countOpenings(text)) {
      throw refuse(first, 'holds "((", which would start a variable; write it without double brackets');
    }
    return filled;
  };

  return mapStrings(document, fill);
}

function countOpenings(text: string): number {
  return text.match(/\((?=\()/g)?.length ?? 0;
}
