package ingest

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments"
)

// TestScripts runs the files in testdata against a store. The commands are:
//
//	rows TABLE [PARAMETER=VALUE...]   loads the input; TABLE "-" is a new table
//	lines [precision=UNIT]            loads the input as line protocol
//	create TABLE                      declares a table, a "name type [not-null]" a line
//	drop TABLE
//	show NAMESPACE.TABLE
//
// A load prints its reply and then the tables that it wrote to. With the
// argument "escaped", the input is the content of a Go string.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		h := newHarness(t)
		datadriven.RunTest(t, path, h.run)
	})
}

type harness struct {
	t      *testing.T
	store  *store.Store
	loader *Loader
	fresh  int
}

func newHarness(t *testing.T) *harness {
	s, err := store.Open(store.Config{Dir: t.TempDir(), FS: vfs.NewMem(), Logger: slog.New(slog.DiscardHandler), MemoryLimit: 1 << 30})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return &harness{t: t, store: s, loader: NewLoader(s)}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (h *harness) run(t *testing.T, d *datadriven.TestData) string {
	name, q, body := "", url.Values{}, d.Input+"\n"
	for i, arg := range d.CmdArgs {
		switch {
		case arg.Key == "escaped":
			var err error
			body, err = strconv.Unquote(`"` + strings.NewReplacer(`"`, `\"`, "\n", `\n`).Replace(d.Input) + `"`)
			must(t, err)
		case i == 0 && d.Cmd != "lines":
			name = arg.Key
		default:
			q.Add(arg.Key, strings.Join(arg.Vals, ","))
		}
	}
	switch d.Cmd {
	case "rows":
		if name == "-" {
			h.fresh++
			name = fmt.Sprint("t", h.fresh)
		}
		return h.report(h.rows(name, body, q))
	case "lines":
		return h.report(h.loader.Lines([]byte(body), q.Get("precision"), arrival))
	case "create":
		must(t, h.store.Commit(t.Context(), []store.Write{{Schema: declare(name, d.Input)}}))
	case "drop":
		must(t, h.store.Drop(t.Context(), h.store.Schema(catalog.Public, name)))
	case "show":
		namespace, table, _ := strings.Cut(name, ".")
		return h.show(namespace, table)
	default:
		t.Fatalf("unknown command %q", d.Cmd)
	}
	return ""
}

func (h *harness) rows(table, body string, q url.Values) (*Request, error) {
	contentType := q.Get("content_type")
	q.Del("content_type")
	p, err := ParseParams(q, contentType)
	if err != nil {
		return nil, err
	}
	return h.loader.Rows(table, []byte(body), p, arrival)
}

func declare(name, columns string) *catalog.Table {
	types := map[string]vec.Type{"numeric": vec.NumericType(30, 2), "float": vec.Float.Type()}
	for kind := vec.Bool; kind < vec.Array; kind++ {
		if kind != vec.Numeric {
			types[kind.String()] = kind.Type()
		}
	}
	schema := &catalog.Table{Namespace: catalog.Public, Name: name}
	for line := range strings.Lines(columns) {
		words := strings.Fields(line)
		c := schema.AddColumn(words[0], types[words[1]])
		schema.Columns[len(schema.Columns)-1].NotNull = len(words) > 2
		if c.Type.Kind.IsTimestamp() && schema.TimeColumn == 0 {
			schema.TimeColumn, schema.SortKey = c.ID, []catalog.ColumnID{c.ID}
		}
	}
	return schema
}

// report commits a request and describes the outcome.
func (h *harness) report(r *Request, err error) string {
	if err != nil {
		return fmt.Sprintf("error %s: %v\n", fault.From(err).Code.Name, err)
	}
	defer r.Release()
	var out strings.Builder
	if r.Result.Preview != nil {
		reply, err := json.Marshal(r.Result)
		must(h.t, err)
		return fmt.Sprintf("%s\n%d writes\n", reply, len(r.Writes))
	}
	for _, w := range r.Result.Warnings {
		fmt.Fprintln(&out, "warning:", w)
	}
	if len(r.Writes) == 0 {
		return out.String() + "nothing to write\n"
	}
	must(h.t, h.store.Commit(h.t.Context(), r.Writes))
	for _, w := range r.Writes {
		if w.Schema.Namespace == catalog.Public {
			out.WriteString(h.show(catalog.Public, w.Schema.Name))
		}
	}
	return out.String()
}

// show prints a table: its columns, marked * for the time and # for the rest
// of the sort key, and then its rows as JSON values.
func (h *harness) show(namespace, name string) string {
	snapshot := h.store.Snapshot()
	defer snapshot.Release()
	table := snapshot.Table(namespace, name)
	var heads []string
	for _, c := range table.Schema.Columns {
		mark := ""
		for _, id := range table.Schema.SortKey {
			if id == c.ID {
				mark = "#"
			}
		}
		if c.ID == table.Schema.TimeColumn {
			mark = "*"
		}
		heads = append(heads, fmt.Sprintf("%s%s %s", mark, c.Name, strings.Fields(c.Type.String())[0]))
	}
	out := strings.Join(heads, " | ") + "\n"
	for _, part := range table.Parts {
		for group := range part.Groups() {
			out += h.showGroup(table.Schema, part, group)
		}
	}
	return out
}

func (h *harness) showGroup(schema *catalog.Table, part store.Part, group int) string {
	var scanner segments.Scanner
	vectors := make([]vec.Vector, len(schema.Columns))
	for i, c := range schema.Columns {
		must(h.t, part.Read(&scanner, c, group, &vectors[i]))
	}
	var out []byte
	for _, row := range part.AppendLive(nil, group) {
		for i := range vectors {
			if i > 0 {
				out = append(out, " | "...)
			}
			flat, at := vectors[i].At(int(row))
			out = literal.AppendJSON(out, flat, at)
		}
		out = append(out, '\n')
	}
	return string(out)
}
