// A table that holds only its visible cells in the document, so its cost does not grow with the result.
import { useId, useMemo, useRef, useState } from "preact/hooks";
import { isNumeric, type Table } from "../daemon/result";
import { CopyButton } from "./controls";
import { Icon } from "./Icon";
import { sortRows } from "./order";
import { useSize } from "./size";

const rowHeight = 28;
const headHeight = 44;
/** The widest that the monospaced fonts come out. */
const charWidth = 8;
const cellPadding = 26;
const maxCellChars = 70;
const spareRows = 8;
const spareWidth = 300;

/** The header is row -1. */
interface Place {
  row: number;
  column: number;
}

/** Gives each column a width that fits a sample of its cells. */
function layOut({ columns, rows }: Table) {
  const stride = Math.ceil(rows.length / 300);
  const sample = rows.filter((_, i) => i % stride === 0 || i === rows.length - 1);
  const gutter = Math.ceil(String(rows.length).length * charWidth) + cellPadding;
  let width = gutter;
  const boxes = columns.map((column, index) => {
    const chars = Math.max(column.name.length + 2, column.type.length * 0.8, ...sample.map((row) => row[index]?.length ?? 4));
    const box = { column, index, left: width, width: Math.ceil(Math.min(chars, maxCellChars) * charWidth) + cellPadding };
    width += box.width;
    return box;
  });
  return { gutter, boxes, width };
}

export function Grid({ table, label }: { table: Table; label: string }) {
  const id = useId();
  const viewport = useRef<HTMLDivElement>(null);
  const size = useSize(viewport);
  const [scroll, setScroll] = useState({ top: 0, left: 0 });
  const [sort, setSort] = useState<{ index: number; descending: boolean }>();
  const [active, setActive] = useState<Place>();
  const { gutter, boxes, width } = useMemo(() => layOut(table), [table]);
  const rows = useMemo(() => {
    const column = sort && table.columns[sort.index];
    return column ? sortRows(table.rows, sort.index, column, sort.descending) : table.rows;
  }, [table, sort]);

  const cycleSort = (index: number) =>
    setSort(sort?.index !== index ? { index, descending: false } : sort.descending ? undefined : { index, descending: true });

  const moveTo = (row: number, column: number) => {
    const place = { row: Math.max(-1, Math.min(row, rows.length - 1)), column: Math.max(0, Math.min(column, boxes.length - 1)) };
    const [element, box] = [viewport.current, boxes[place.column]];
    if (!element || !box) return;
    setActive(place);
    const top = place.row * rowHeight;
    element.scrollTop = Math.min(top, Math.max(element.scrollTop, top + headHeight + rowHeight - element.clientHeight));
    element.scrollLeft = Math.min(box.left - gutter, Math.max(element.scrollLeft, box.left + box.width - element.clientWidth));
  };

  const onKeyDown = (event: KeyboardEvent) => {
    const { row, column } = active ?? { row: -1, column: 0 };
    const page = Math.floor((size.height - headHeight) / rowHeight);
    const far = event.ctrlKey || event.metaKey;
    const actions: Record<string, () => void> = {
      ArrowDown: () => moveTo(row + 1, column),
      ArrowUp: () => moveTo(row - 1, column),
      ArrowRight: () => moveTo(row, column + 1),
      ArrowLeft: () => moveTo(row, column - 1),
      PageDown: () => moveTo(row + page, column),
      PageUp: () => moveTo(row - page, column),
      Home: () => moveTo(far ? 0 : row, 0),
      End: () => moveTo(far ? Infinity : row, Infinity),
      Enter: () => row < 0 && cycleSort(column),
      Escape: () => setActive(undefined),
    };
    const action = actions[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };

  const first = Math.max(0, Math.floor(scroll.top / rowHeight) - spareRows);
  const shownRows = rows.slice(first, first + Math.ceil(size.height / rowHeight) + 2 * spareRows);
  const shownBoxes = boxes.filter(
    (box) => box.left + box.width > scroll.left - spareWidth && box.left < scroll.left + size.width + spareWidth,
  );
  const cellProps = (row: number, box: (typeof boxes)[number]) => {
    const isActive = active?.row === row && active.column === box.index;
    return {
      id: isActive ? id : undefined,
      "aria-colindex": box.index + 1,
      "aria-selected": isActive,
      class: isNumeric(box.column) ? "cell number" : "cell",
      style: { left: `${box.left}px`, width: `${box.width}px` },
    };
  };
  const gutterStyle = { width: `${gutter}px` };
  const chosen = active && rows[active.row]?.[active.column];

  return (
    <div class="grid">
      <div
        class="grid-viewport"
        ref={viewport}
        role="grid"
        tabIndex={0}
        aria-label={label}
        aria-rowcount={rows.length + 1}
        aria-colcount={boxes.length}
        aria-activedescendant={active && id}
        onKeyDown={onKeyDown}
        onScroll={({ currentTarget }) => setScroll({ top: currentTarget.scrollTop, left: currentTarget.scrollLeft })}
      >
        <div class="grid-sheet" style={{ width: `${width}px`, height: `${headHeight + rows.length * rowHeight}px` }}>
          <div class="grid-head" role="row" aria-rowindex={1} style={{ height: `${headHeight}px` }}>
            <div class="gutter" style={gutterStyle} aria-hidden="true" />
            {shownBoxes.map((box) => (
              <div
                key={box.index}
                role="columnheader"
                aria-sort={sort?.index !== box.index ? undefined : sort.descending ? "descending" : "ascending"}
                onClick={() => cycleSort(box.index)}
                {...cellProps(-1, box)}
              >
                <b>{box.column.name}</b>
                <small>{box.column.type}</small>
              </div>
            ))}
          </div>
          {shownRows.map((row, offset) => {
            const at = first + offset;
            const style = { top: `${headHeight + at * rowHeight}px`, height: `${rowHeight}px` };
            return (
              <div key={at} class="grid-row" role="row" aria-rowindex={at + 2} style={style}>
                <div class="gutter" style={gutterStyle} aria-hidden="true">
                  {at + 1}
                </div>
                {shownBoxes.map((box) => (
                  <div
                    key={box.index}
                    role="gridcell"
                    onClick={() => setActive({ row: at, column: box.index })}
                    {...cellProps(at, box)}
                  >
                    {row[box.index]?.slice(0, 2 * maxCellChars) ?? <i class="null">NULL</i>}
                  </div>
                ))}
              </div>
            );
          })}
        </div>
      </div>
      {active && chosen !== undefined && (
        <div class="grid-value">
          <b>{table.columns[active.column]?.name}</b>
          <pre tabIndex={0}>{chosen ?? <i class="null">NULL</i>}</pre>
          <CopyButton text={() => chosen ?? ""} />
          <button aria-label="Close the value" onClick={() => setActive(undefined)}>
            <Icon name="close" />
          </button>
        </div>
      )}
    </div>
  );
}
