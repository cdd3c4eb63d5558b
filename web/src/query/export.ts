import { type Cell, type Column, isNumeric, type Table } from "../daemon/result";
import { unusedName } from "../sql/names";

/** A spreadsheet takes text that starts like this as a formula, also after white space. */
const formula = /^\s*[=+\-@]|^[\t\r]/;

function csvField(cell: Cell, isText: boolean): string {
  if (cell === null) return "";
  const text = isText && formula.test(cell) ? `'${cell}` : cell;
  // Some spreadsheets split at semicolons and tabs too.
  return text === "" || /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** RFC 4180, in which NULL is an empty field, and an apostrophe keeps text from being run as a formula. */
export function csvLines({ columns, rows }: Table): string[] {
  const isText = columns.map((column) => !isNumeric(column));
  const header = columns.map(({ name }) => csvField(name, true));
  return [header, ...rows.map((row) => row.map((cell, i) => csvField(cell, isText[i] ?? true)))].map(
    (fields) => `${fields.join(",")}\n`,
  );
}

function jsonValue(cell: Cell | undefined, column: Column): string {
  if (cell === null || cell === undefined) return "null";
  const bare = isNumeric(column) ? /^-?\d/.test(cell) : /^(boolean|jsonb|.*\[\])$/.test(column.type);
  return bare ? cell : JSON.stringify(cell);
}

/** An object for each row, with every digit of its numbers. */
export function jsonLines({ columns, rows }: Table): string[] {
  const names: string[] = [];
  for (const { name } of columns) names.push(names.includes(name) ? unusedName(name, names) : name);
  const keys = names.map((name) => JSON.stringify(name));
  return rows.map((row) => `{${columns.map((column, i) => `${keys[i]}:${jsonValue(row[i], column)}`).join(",")}}\n`);
}
