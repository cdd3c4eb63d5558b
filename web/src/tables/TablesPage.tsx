import type { Relation } from "../daemon/schema";
import type { Loaded } from "../state/load";
import { link, type Params } from "../state/route";
import { bytes, compact } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Blank, Problem } from "../ui/Notice";
import { Welcome } from "../ui/Welcome";
import { Rejects } from "./Rejects";
import { TableDetail } from "./TableDetail";
import { ViewDetail, Views } from "./Views";

export function TablesPage({ params, schema }: { params: Params; schema: Loaded<Relation[]> }) {
  if (!schema.value) {
    return (
      <div class="page">
        <Problem failure={schema.failure} />
      </div>
    );
  }
  const own = schema.value.filter(({ kind }) => kind !== "system");
  const tables = own.filter(({ kind }) => kind === "table");
  const chosen = params.show ? undefined : params.name ? own.find(({ name }) => name === params.name) : (tables[0] ?? own[0]);
  const entry = (relation: Relation) => (
    <a key={relation.name} class="item" href={link("tables", { name: relation.name })} aria-current={relation === chosen}>
      <Icon name={relation.kind === "view" ? "view" : "table"} />
      <span class="grow clipped">{relation.name}</span>
      {relation.kind === "table" && (
        <span class="muted small" title={bytes(relation.bytes)}>
          {compact(relation.rows)}
        </span>
      )}
    </a>
  );
  return (
    <div class="split">
      <nav class="side strip" aria-label="Tables and views">
        <section>
          <h2>Tables</h2>
          {tables.map(entry)}
          <a class="item" href={link("tables", { show: "rejects" })} aria-current={params.show === "rejects"}>
            <Icon name="alert" />
            Rejected rows
          </a>
        </section>
        <section>
          <h2>Views</h2>
          {own.filter(({ kind }) => kind === "view").map(entry)}
          <a class="item" href={link("tables", { show: "views" })} aria-current={params.show === "views"}>
            <Icon name="plus" />
            Make a view
          </a>
        </section>
      </nav>
      <div class="page" key={chosen?.name ?? params.show}>
        {params.show === "rejects" ? (
          <>
            <h1>Rejected rows</h1>
            <Rejects />
          </>
        ) : params.show === "views" ? (
          <Views takenNames={own.map(({ name }) => name)} />
        ) : chosen ? (
          chosen.kind === "table" ? (
            <TableDetail relation={chosen} />
          ) : (
            <ViewDetail relation={chosen} />
          )
        ) : params.name ? (
          !schema.loading && <Blank icon="search" title={`There is no table ${params.name}`} />
        ) : (
          <Welcome />
        )}
      </div>
    </div>
  );
}
