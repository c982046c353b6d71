// Turns the changes of one table into statements. Each form is prepared once, and the values are its arguments.
import * as z from "zod";
import type { Session } from "../postgres/session.ts";
import { type RowChange, type SentColumn, UNCHANGED, type Value } from "./change-stream.ts";

/** A generated column cannot be written. */
const COLUMNS = `
  SELECT attname AS name, quote_ident(attname) AS quoted, format_type(atttypid, atttypmod) AS type, attidentity = 'a' AS "isFixed",
    attgenerated <> '' AS "isGenerated",
    EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisprimary AND indimmediate 
      AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])) AS "isKey"
  FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;
/** One that `isFixed` is GENERATED ALWAYS AS IDENTITY, which UPDATE cannot set. */
const targetColumn = z.object({
  name: z.string(),
  quoted: z.string(),
  type: z.string(),
  isFixed: z.boolean(),
  isGenerated: z.boolean(),
  isKey: z.boolean(),
});

interface Column extends z.infer<typeof targetColumn> {
  /** Its place in the rows that are sent. */
  index: number;
}

/** `text` has a parameter for each of `values`. */
export interface RowStatement {
  text: string;
  values: (string | null)[];
}

export class TableWriter {
  readonly name: string;
  /** The source sends other columns than the table has here. */
  readonly isMismatched: boolean;
  readonly #columns: Column[];
  /** Those that find a row by an index. Without any, a row is found by the text of all its values. */
  readonly #key: Column[];

  static async describe(
    session: Session,
    name: string,
    sent: SentColumn[],
    isIdentityFull: boolean,
  ): Promise<TableWriter> {
    const here = await session.rows(targetColumn, COLUMNS, [name]);
    const placed = here.map((column) => ({ ...column, index: sent.findIndex((each) => each.name === column.name) }));
    return new TableWriter(name, placed, sent, isIdentityFull);
  }

  private constructor(name: string, here: Column[], sent: SentColumn[], isIdentityFull: boolean) {
    this.name = name;
    this.#columns = here.filter(({ index, isGenerated }) => index >= 0 && !isGenerated);
    this.isMismatched =
      here.some(({ index, isGenerated }) => index < 0 && !isGenerated) ||
      here.filter(({ index }) => index >= 0).length < sent.length;
    const key = here.filter(({ index, isKey }) => (isIdentityFull ? isKey : sent[index]?.isIdentity));
    this.#key = key.every((column) => this.#columns.includes(column)) ? key : [];
  }

  /** Null for an update that leaves every value as it is. */
  statementFor(change: RowChange): RowStatement | null {
    const values: RowStatement["values"] = [];
    const parameter = (row: Value[], { index, type }: Column): string => {
      const value = row[index];
      return `$${values.push(typeof value === "string" ? value : null)}::${type}`;
    };
    const text = this.#textFor(change, parameter);
    return text === null ? null : { text, values };
  }

  #textFor(change: RowChange, parameter: (row: Value[], column: Column) => string): string | null {
    const names = this.#columns.length > 0 ? `(${this.#columns.map(({ quoted }) => quoted).join(", ")})` : "";
    const insert = `INSERT INTO ${this.name} ${names} OVERRIDING SYSTEM VALUE SELECT`;
    if (change.kind === "insert")
      return `${names ? insert : `INSERT INTO ${this.name} SELECT`} ${this.#columns.map((each) => parameter(change.row, each)).join(", ")}`;
    const remove = (old: Value[]): string => `DELETE FROM ONLY ${this.name} WHERE ${this.#finding(old, parameter)}`;
    if (change.kind === "delete") return remove(change.old);

    const { row } = change;
    const old = change.old ?? row;
    const isKnownSame = (column: Column): boolean =>
      row[column.index] === UNCHANGED || (this.#key.includes(column) && old[column.index] === row[column.index]);
    const toSet = this.#columns.filter((column) => !isKnownSame(column));
    if (toSet.length === 0) return null;
    if (toSet.some(({ isFixed }) => isFixed)) {
      const fields = this.#columns.map((each) => (toSet.includes(each) ? parameter(row, each) : `gone.${each.quoted}`));
      return `WITH gone AS (${remove(old)} RETURNING *) ${insert} ${fields.join(", ")} FROM gone`;
    }
    const assignments = toSet.map((each) => `${each.quoted} = ${parameter(row, each)}`);
    return `UPDATE ONLY ${this.name} SET ${assignments.join(", ")} WHERE ${this.#finding(old, parameter)}`;
  }

  /** Some types have no equality, and some call different values equal. Of several equal rows, one is meant. */
  #finding(old: Value[], parameter: (row: Value[], column: Column) => string): string {
    if (this.#key.length > 0) return this.#key.map((each) => `${each.quoted} = ${parameter(old, each)}`).join(" AND ");
    const [here, there] = [
      this.#columns.map(({ quoted }) => quoted),
      this.#columns.map((each) => parameter(old, each)),
    ];
    return `ctid = (SELECT ctid FROM ONLY ${this.name} WHERE ROW(${here})::text COLLATE "C" = ROW(${there})::text LIMIT 1)`;
  }
}
