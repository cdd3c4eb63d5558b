import { metricNames } from "../daemon/promql";
import type { Relation } from "../daemon/schema";
import { latestRows, overview } from "../sql/starters";
import { useLoad } from "../state/load";
import { Icon, type IconName } from "../ui/Icon";
import { Blank } from "../ui/Notice";
import type { Language } from "./editor";
import { selectorOf } from "./Schema";

interface Starter {
  title: string;
  icon: IconName;
  text: string;
}

async function suggest(language: Language, tables: Relation[], signal: AbortSignal): Promise<Starter[]> {
  if (language === "promql") {
    return (await metricNames(signal)).slice(0, 4).map((name) => ({
      title: `Chart ${name}`,
      icon: "chart",
      text: name.endsWith("_total") ? `rate(${selectorOf(name)}[5m])` : selectorOf(name),
    }));
  }
  const pairs = tables.map(async (table): Promise<Starter[]> => [
    { title: `Chart ${table.name}`, icon: "chart", text: await overview(table, signal) },
    { title: `Latest rows of ${table.name}`, icon: "table", text: latestRows(table) },
  ]);
  return (await Promise.all(pairs)).flat();
}

/** Offers queries of the user's own data before the first is run. */
export function Starters({
  language,
  relations,
  onPick,
}: {
  language: Language;
  relations: Relation[];
  onPick: (text: string) => void;
}) {
  const tables = relations.filter(({ kind }) => kind === "table").slice(0, 2);
  const starters = useLoad(JSON.stringify([language, tables.map(({ name }) => name)]), (signal) =>
    suggest(language, tables, signal),
  );
  return (
    <div class="welcome">
      <Blank icon="query" title="Write a query, or start from one of these" />
      <div class="snippets">
        {!starters.loading &&
          starters.value?.map(({ title, icon, text }) => (
            <button key={title} class="starter" onClick={() => onPick(text)}>
              <b>
                <Icon name={icon} />
                {title}
              </b>
              <code>{text}</code>
            </button>
          ))}
      </div>
    </div>
  );
}
