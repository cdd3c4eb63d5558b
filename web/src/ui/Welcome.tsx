import { address, rememberedToken, tabToken } from "../daemon/http";
import { link } from "../state/route";
import { Snippet } from "./controls";
import { Icon } from "./Icon";
import { Blank } from "./Notice";

/** A command that sends data to this daemon. */
export function curl(path: string, data: string): string {
  const header = tabToken.get() || rememberedToken.get() ? ` -H "Authorization: Bearer $TOKEN"` : "";
  return `curl ${address(path)}${header} \\\n  --data-binary ${data}`;
}

/** Stands in for tables while there are none. */
export function Welcome() {
  return (
    <div class="welcome">
      <Blank icon="upload" title="No data yet">
        <p>Drop a CSV, JSON, log or Parquet file anywhere on this page. Tables and columns appear as data arrives.</p>
        <a class="button primary" href={link("import")}>
          <Icon name="upload" />
          Import a file
        </a>
      </Blank>
      <div class="snippets">
        <Snippet title="Events as JSON" text={curl("v1/ingest/events", `'{"level": "info", "message": "hello"}'`)} />
        <Snippet title="Metrics as line protocol" text={curl("write", "'cpu,host=a load=0.5'")} />
        <Snippet title="From Prometheus, in prometheus.yml" text={`remote_write:\n  - url: ${address("api/v1/write")}`} />
        <Snippet title="Or look around with generated data" text={"ingestd serve --demo\n# fills demo_cpu and demo_logs"} />
      </div>
    </div>
  );
}
