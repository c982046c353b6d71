import type { Knex } from "knex";

/** A query that gives rows of one table. */
export type Rows<Row extends object> = Knex.QueryBuilder<Row, Row[]>;

/** Gives the function that begins a query on the table, in a transaction or outside one. */
export function table<Row extends object>(name: string): (db: Knex) => Rows<Row> {
  return (db) => db<Row, Row[]>(name);
}
