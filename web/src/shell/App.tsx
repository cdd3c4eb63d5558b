import { useEffect, useErrorBoundary, useState } from "preact/hooks";
import { Failure } from "../daemon/failure";
import { askingForToken, rememberedToken, tabToken } from "../daemon/http";
import { useRelations } from "../daemon/schema";
import { ImportPage, offerFiles } from "../import/ImportPage";
import { LogsPage } from "../logs/LogsPage";
import { QueryPage } from "../query/QueryPage";
import { link, navigate, type Params, route } from "../state/route";
import { useStore } from "../state/store";
import { isDark, toggleTheme } from "../state/theme";
import { StatusPage } from "../status/StatusPage";
import { TablesPage } from "../tables/TablesPage";
import { Icon, type IconName } from "../ui/Icon";
import { Blank, Problem } from "../ui/Notice";
import logo from "./logo.svg";
import { TokenDialog } from "./TokenDialog";

const pages: { name: string; title: string; icon: IconName }[] = [
  { name: "query", title: "Query", icon: "query" },
  { name: "logs", title: "Logs", icon: "logs" },
  { name: "tables", title: "Tables", icon: "table" },
  { name: "import", title: "Import", icon: "upload" },
  { name: "status", title: "Status", icon: "pulse" },
];

/** Each page's latest parameters, to which its tab leads back. */
const lastParams = new Map<string, Params>();
const rememberParams = () => lastParams.set(route.get().page, route.get().params);
route.subscribe(rememberParams);
rememberParams();

export function App() {
  const { page, params } = useStore(route);
  const [empty, setEmpty] = useState(false);
  const schema = useRelations(page, empty);
  const dragging = useFileDrop();
  const asking = useStore(askingForToken);
  const [crash, recover] = useErrorBoundary();
  const title = pages.find(({ name }) => name === page)?.title;
  const queryParams = lastParams.get("query");

  useEffect(() => setEmpty(schema.value?.every(({ kind }) => kind === "system") ?? false), [schema.value]);
  useEffect(() => {
    document.title = title ? `${title} · ingestd` : "ingestd";
  }, [title]);

  return (
    <>
      <Header page={page} />
      <main>
        {crash ? (
          <div class="page">
            <Problem failure={Failure.from(crash)} />
            <button onClick={recover}>Try again</button>
          </div>
        ) : (
          <>
            {/* These two stay mounted, so that a result or an upload survives a look at another page. */}
            <div class="kept" hidden={page !== "query"}>
              {queryParams && <QueryPage params={queryParams} schema={schema} />}
            </div>
            <div class="kept" hidden={page !== "import"}>
              <ImportPage relations={schema.value ?? []} />
            </div>
            {page === "logs" && <LogsPage params={params} schema={schema} />}
            {page === "tables" && <TablesPage params={params} schema={schema} />}
            {page === "status" && <StatusPage />}
            {!title && (
              <Blank icon="search" title="There is no such page">
                <a href={link("query")}>Go to Query</a>
              </Blank>
            )}
          </>
        )}
      </main>
      {dragging && (
        <div class="drop-veil">
          <Blank icon="upload" title="Drop the file to import it" />
        </div>
      )}
      {asking && <TokenDialog />}
    </>
  );
}

function Header({ page }: { page: string }) {
  const dark = useStore(isDark);
  const hasToken = [useStore(tabToken), useStore(rememberedToken)].some(Boolean);
  const themeLabel = dark ? "Switch to light" : "Switch to dark";
  return (
    <header class="top">
      <a class="brand" href={link("query", lastParams.get("query"))}>
        <img src={logo} alt="" width="24" height="24" />
        ingestd
      </a>
      <nav aria-label="Pages">
        {pages.map(({ name, title, icon }) => (
          <a key={name} href={link(name, lastParams.get(name))} aria-current={name === page ? "page" : undefined}>
            <Icon name={icon} />
            {title}
          </a>
        ))}
      </nav>
      <span class="grow" />
      {hasToken && (
        <button class="quiet" aria-label="Change the token" title="Change the token" onClick={() => askingForToken.set(true)}>
          <Icon name="key" />
        </button>
      )}
      <button class="quiet" aria-label={themeLabel} title={themeLabel} onClick={toggleTheme}>
        <Icon name={dark ? "sun" : "moon"} />
      </button>
    </header>
  );
}

/** Takes a file that is dropped anywhere to the Import page. Returns whether one is over the window. */
function useFileDrop(): boolean {
  const [depth, setDepth] = useState(0);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: "dragenter" | "dragleave" | "dragover" | "drop", act?: (files: FileList) => void) => {
      const listener = (event: DragEvent) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        // The editor would paste the file's text.
        event.stopPropagation();
        event.preventDefault();
        act?.(event.dataTransfer.files);
      };
      addEventListener(type, listener, { capture: true, signal: listening.signal });
    };
    on("dragenter", () => setDepth((n) => n + 1));
    on("dragleave", () => setDepth((n) => Math.max(n - 1, 0)));
    on("dragover");
    on("drop", (files) => {
      setDepth(0);
      offerFiles(files);
      navigate("import");
    });
    return () => listening.abort();
  }, []);
  return depth > 0;
}
