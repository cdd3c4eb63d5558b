import { render } from "preact";
import "uplot/dist/uPlot.min.css";
import "./styles/base.css";
import "./styles/controls.css";
import "./styles/shell.css";
import "./styles/data.css";
import "./styles/query.css";
import "./styles/logs.css";
import "./styles/pages.css";
import { App } from "./shell/App";

render(<App />, document.getElementById("app") ?? document.body);
