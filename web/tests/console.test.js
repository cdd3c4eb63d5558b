// One process for all pages, so that they share one browser and one build of the daemon.
import "./pages/query.js";
import "./pages/logs.js";
import "./pages/tables.js";
import "./pages/import.js";
import "./pages/status.js";
import "./pages/shell.js";
