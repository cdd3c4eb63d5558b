import { type Cell, millisOf } from "../daemon/result";
import type { Relation } from "../daemon/schema";
import { sourcesOf } from "../logs/source";
import { latestRows, overview } from "../sql/starters";
import { useLoad } from "../state/load";
import { link } from "../state/route";
import { Meter, Section, Tile } from "../ui/controls";
import { bytes, clock, count, counted } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Problem } from "../ui/Notice";
import { Rejects } from "./Rejects";
import { listedStripes, loadStorage, sampleRows } from "./storage";

function ratio(plain: number, stored: Cell): string {
  const factor = plain / Number(stored);
  return factor > 0 && Number.isFinite(factor) ? `${factor < 100 ? factor.toFixed(1) : count(factor)}×` : "–";
}

export function TableDetail({ relation }: { relation: Relation }) {
  const { value: storage, failure } = useLoad(JSON.stringify(relation), (signal) => loadStorage(relation, signal));
  const chart = useLoad(relation.name, (signal) => overview(relation, signal)).value;
  const largest = Math.max(1, ...(storage?.columns.map((column) => Number(column.bytes)) ?? []));
  return (
    <>
      <header class="title">
        <h1>{relation.name}</h1>
        {storage && <span class="badge">{storage.table.inferred === "true" ? "inferred" : "declared"}</span>}
        {storage && <span class="badge">{storage.table.access_method}</span>}
        {storage?.table.retention && <span class="badge">kept for {storage.table.retention}</span>}
        <span class="grow" />
        <div class="row">
          {sourcesOf([relation])[0]?.message && (
            <a class="button" href={link("logs", { table: relation.name })}>
              <Icon name="logs" />
              Search
            </a>
          )}
          <a class="button" href={link("query", { q: latestRows(relation) })}>
            <Icon name="table" />
            Rows
          </a>
          {chart && (
            <a class="button" href={link("query", { q: chart, show: "chart" })}>
              <Icon name="chart" />
              Chart
            </a>
          )}
        </div>
      </header>
      <Problem failure={failure} />
      {storage && (
        <>
          <div class="tiles">
            <Tile label="Rows" value={count(storage.table.rows)} note={`${count(storage.table.head_rows)} not in stripes yet`} />
            <Tile label="On disk" value={bytes(storage.table.bytes)} note="without the WAL" />
            <Tile
              label="Compression"
              value={ratio(storage.plainBytes, storage.table.bytes)}
              note={`estimated, with ${storage.table.compression}`}
            />
            <Tile
              label="Stripes"
              value={count(storage.table.stripes)}
              note={`in ${counted(storage.table.segments, "segment")}`}
            />
          </div>
          <Section
            title="Columns"
            note={
              storage.stripes.length > 0
                ? `Compression is estimated from up to ${count(sampleRows)} rows`
                : "Sizes appear with the first stripe"
            }
          >
            <table class="list">
              <thead>
                <tr>
                  <th>Name</th>
                  <th>Type</th>
                  <th class="number">On disk</th>
                  <th class="wide-only">
                    <span class="unseen">Share</span>
                  </th>
                  <th class="number">Compression</th>
                </tr>
              </thead>
              <tbody>
                {storage.columns.map((column) => (
                  <tr key={column.name}>
                    <td>
                      <code>{column.name}</code>
                      {column.name === relation.timeColumn && <span class="badge accent">time</span>}
                      {column.sort_key_position && <span class="badge">sort key {column.sort_key_position}</span>}
                    </td>
                    <td class="muted">
                      {column.type}
                      {column.not_null === "true" && ", not null"}
                    </td>
                    <td class="number">{storage.stripes.length > 0 ? bytes(column.bytes) : "–"}</td>
                    <td class="wide-only">
                      <Meter share={Number(column.bytes) / largest} />
                    </td>
                    <td class="number">{ratio(column.plainBytes, column.bytes)}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          </Section>
          <Section
            title="Stripes"
            note={Number(storage.table.stripes) > listedStripes && `The newest ${listedStripes}; system.stripes has all`}
          >
            {storage.stripes.length === 0 ? (
              <p class="muted">None yet. New rows are safe in the WAL, and become stripes within minutes or at CHECKPOINT.</p>
            ) : (
              <table class="list">
                <thead>
                  <tr>
                    <th>Segment</th>
                    <th>From (UTC)</th>
                    <th>To</th>
                    <th class="number">Rows</th>
                    <th class="number">Deleted</th>
                    <th class="number">Chunk groups</th>
                    <th class="number">On disk</th>
                  </tr>
                </thead>
                <tbody>
                  {storage.stripes.map((stripe) => (
                    <tr key={`${stripe.segment} ${stripe.stripe}`}>
                      <td>
                        {stripe.segment} <span class="muted">/ {stripe.stripe}</span>
                      </td>
                      <td>{clock(millisOf(stripe.min_time))}</td>
                      <td>{clock(millisOf(stripe.max_time))}</td>
                      <td class="number">{count(stripe.rows)}</td>
                      <td class="number">{count(stripe.deleted_rows)}</td>
                      <td class="number">{count(stripe.chunk_groups)}</td>
                      <td class="number">{bytes(stripe.bytes)}</td>
                    </tr>
                  ))}
                </tbody>
              </table>
            )}
          </Section>
          <Rejects table={relation.name} />
        </>
      )}
    </>
  );
}
