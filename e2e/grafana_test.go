package e2e

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	_ "github.com/lib/pq"
	"go.yaml.in/yaml/v3"
)

const grafanaFolder = "../deploy/grafana"

type dataSource struct {
	UID, Type, URL, User string
	Plain                map[string]any    `yaml:"jsonData"`
	Secure               map[string]string `yaml:"secureJsonData"`
}

type dashboard struct {
	Templating struct {
		List []struct {
			Name, Type, Query string
			Datasource        dataSource
		}
	}
	Panels []struct {
		Title, Type string
		Targets     []panelQuery
	}
}

type panelQuery struct {
	Datasource           dataSource
	RawSQL, Format, Expr string
	Instant              bool
}

// grafana sends what the real one would under the provisioning in deploy.
type grafana struct {
	t          *testing.T
	sources    map[string]dataSource
	prometheus dataSource
	pgx        *pgconn.PgConn // the driver of newer releases
	pq         *sql.DB        // and of older ones
	variables  map[string][]string
}

func (g *grafana) succeed(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *grafana) read(path string, unmarshal func([]byte, any) error, into any, replacements ...string) {
	g.t.Helper()
	text, err := os.ReadFile(path)
	g.succeed(err)
	g.succeed(unmarshal([]byte(strings.NewReplacer(replacements...).Replace(string(text))), into))
}

func provision(t *testing.T, d *daemon, token string) *grafana {
	g := &grafana{t: t, sources: map[string]dataSource{}, variables: map[string][]string{}}
	var file struct{ Datasources []dataSource }
	g.read(grafanaFolder+"/datasources/ingestd.yaml", yaml.Unmarshal, &file,
		"127.0.0.1:8420", d.address, "127.0.0.1:8421", d.awaitOutput(`pg=(\S+)`)[1], "$INGESTD_TOKEN", token)
	for _, source := range file.Datasources {
		if g.sources[source.UID] = source; source.Type == "prometheus" {
			g.prometheus = source
			continue
		}
		address := fmt.Sprintf("postgres://%s:%s@%s/%s?sslmode=%s", source.User, source.Secure["password"], source.URL, source.Plain["database"], source.Plain["sslmode"])
		var err error
		g.pgx, err = pgconn.Connect(t.Context(), address)
		g.succeed(err)
		g.pq, err = sql.Open("postgres", address)
		g.succeed(err)
		t.Cleanup(func() { _, _ = g.pq.Close(), g.pgx.Conn().Close() })
		g.succeed(g.pq.Ping())
		g.succeed(g.pgx.Ping(t.Context()))
	}
	if g.pgx == nil || !g.hasSamples("query", url.Values{"query": {"1+1"}, "time": {"4"}}) {
		t.Fatal("a data source fails its health check")
	}
	return g
}

var macro = regexp.MustCompile(`\$(__\w+)\(([^)]*)\)`)

// expand knows only what the dashboards use. A step of a second lets the test end soon.
func (g *grafana) expand(query string, from, to time.Time) string {
	for name, values := range g.variables {
		query = strings.NewReplacer("${"+name+":sqlstring}", "'"+strings.Join(values, "','")+"'", "$"+name, "("+strings.Join(values, "|")+")").Replace(query)
	}
	query = strings.NewReplacer("$__interval", "1s", "$__rate_interval", "40s").Replace(query)
	query = macro.ReplaceAllStringFunc(query, func(call string) string {
		parts := macro.FindStringSubmatch(call)
		switch column, interval, _ := strings.Cut(parts[2], ", "); parts[1] {
		case "__timeFilter":
			return fmt.Sprintf("%s BETWEEN '%s' AND '%s'", column, from.Format(time.RFC3339Nano), to.Format(time.RFC3339Nano))
		case "__timeGroupAlias":
			step, err := time.ParseDuration(interval)
			g.succeed(err)
			return fmt.Sprintf(`floor(extract(epoch from %s)/%v)*%[2]v AS "time"`, column, step.Seconds())
		default:
			return call
		}
	})
	if strings.Contains(query, "$") {
		g.t.Fatalf("something is not expanded in %s", query)
	}
	return query
}

// rows runs SQL by the simple protocol through both drivers, and expects values in every column.
func (g *grafana) rows(query string) *pgconn.Result {
	g.t.Helper()
	results, err := g.pgx.Exec(g.t.Context(), query).ReadAll()
	if err != nil || len(results) != 1 || !results[0].CommandTag.Select() || len(results[0].Rows) == 0 {
		g.t.Fatalf("%s: got %+v, %v", query, results, err)
	}
	result := results[0]
	cells := make([]any, len(result.FieldDescriptions))
	for i, field := range result.FieldDescriptions {
		if _, known := pgtype.NewMap().TypeForOID(field.DataTypeOID); !known || result.Rows[0][i] == nil {
			g.t.Errorf("%s: column %s has the type %d and the value %q", query, field.Name, field.DataTypeOID, result.Rows[0][i])
		}
		cells[i] = new(any)
	}
	if err := g.pq.QueryRow(query).Scan(cells...); err != nil {
		g.t.Errorf("%s through lib/pq: %v", query, err)
	}
	return result
}

var number = regexp.MustCompile(`,"-?\d[^"]*"\]`)

// hasSamples reports whether a PromQL result has a value that is not NaN.
func (g *grafana) hasSamples(route string, form url.Values) bool {
	g.t.Helper()
	source := g.prometheus
	request, err := http.NewRequest(fmt.Sprint(source.Plain["httpMethod"]), source.URL+"/api/v1/"+route, strings.NewReader(form.Encode()))
	g.succeed(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set(fmt.Sprint(source.Plain["httpHeaderName1"]), source.Secure["httpHeaderValue1"])
	response, err := http.DefaultClient.Do(request)
	g.succeed(err)
	body, err := io.ReadAll(response.Body)
	if g.succeed(response.Body.Close()); err != nil || response.StatusCode != http.StatusOK {
		g.t.Fatalf("%v: got %s %s, %v", form, response.Status, body, err)
	}
	return number.Match(body)
}

func (g *grafana) show(title, kind string, q panelQuery) {
	if source := g.sources[q.Datasource.UID]; source.Type == "" || source.Type != q.Datasource.Type || (q.Expr != "") != (source.Type == "prometheus") {
		g.t.Fatalf("%s has the data source %+v", title, q.Datasource)
	}
	if q.Expr != "" {
		await(g.t, title+" has samples of "+q.Expr, func() bool {
			g.rows("SELECT max(usage_user + usage_idle) FROM demo_cpu") // keeps the column cache in use
			now := time.Now()
			form := url.Values{"query": {g.expand(q.Expr, now, now)}}
			if q.Instant {
				form.Set("time", fmt.Sprint(now.Unix()))
				return g.hasSamples("query", form)
			}
			form["start"], form["end"], form["step"] = []string{fmt.Sprint(now.Unix() - 60)}, []string{fmt.Sprint(now.Unix())}, []string{"1"}
			return g.hasSamples("query_range", form)
		})
		return
	}
	now := time.Now().UTC()
	result := g.rows(g.expand(q.RawSQL, now.Add(-time.Hour), now))
	fields := result.FieldDescriptions
	// Grafana reads ten digits as seconds, needs them in order, and takes the first string of a log's row for its line.
	inSeconds := fields[0].Name == "time" && regexp.MustCompile(`^\d{10}(\.0*)?$`).Match(result.Rows[0][0]) &&
		slices.IsSortedFunc(result.Rows, func(a, b [][]byte) int { return slices.Compare(a[0], b[0]) })
	if q.Format == "time_series" && !inSeconds || kind == "logs" && (fields[0].DataTypeOID != pgtype.TimestamptzOID || fields[1].Name != "message") {
		g.t.Errorf("%s cannot show %+v, such as %q", title, fields, result.Rows[0])
	}
}

func TestEveryGrafanaPanelHasData(t *testing.T) {
	tokens := filepath.Join(t.TempDir(), "tokens")
	if err := os.WriteFile(tokens, []byte("read:viewer\nadmin:owner\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	d := serve(t, t.TempDir(), "--demo", "--self-metrics", "200ms", "--token-file", tokens)
	g := provision(t, d, "viewer")
	_, err := provision(t, d, "owner").pq.Exec("CHECKPOINT") // as the daemon would within minutes
	g.succeed(err)

	var provider struct {
		Providers []struct{ Options struct{ Path string } }
	}
	g.read(grafanaFolder+"/dashboards/ingestd.yaml", yaml.Unmarshal, &provider, "/etc/grafana/provisioning", grafanaFolder)
	paths, err := filepath.Glob(provider.Providers[0].Options.Path + "/*.json")
	g.succeed(err)
	kinds := map[string]bool{}
	for _, path := range paths {
		var board dashboard
		g.read(path, json.Unmarshal, &board)
		clear(g.variables)
		for _, v := range board.Templating.List {
			if g.variables[v.Name] = []string{v.Query}; v.Type == "query" {
				g.variables[v.Name] = nil
				for _, row := range g.rows(v.Query).Rows {
					g.variables[v.Name] = append(g.variables[v.Name], string(row[0]))
				}
			}
		}
		for _, panel := range board.Panels {
			for _, q := range panel.Targets {
				g.show(panel.Title, panel.Type, q)
				if kinds[panel.Type] = true; panel.Type == "logs" {
					g.variables["search"] = []string{"served"}
					g.show(panel.Title, panel.Type, q)
				}
			}
		}
	}
	if len(paths) != 2 || !kinds["logs"] || !kinds["timeseries"] {
		t.Errorf("the dashboards %v have the panels %v", paths, kinds)
	}
}

func TestGrafanaConnectsWithoutAToken(t *testing.T) {
	provision(t, serve(t, t.TempDir()), "").rows("SELECT 1")
}
