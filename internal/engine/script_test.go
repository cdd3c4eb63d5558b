package engine

import (
	"flag"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ingestd/ingestd/ingest"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
	"github.com/ingestd/ingestd/internal/vfs"
)

var rewrite = flag.Bool("rewrite", false, "write the outcomes into the scripts in testdata")

// A script has steps, each with its outcome on the next line. A step is SQL,
// "b: SQL" for a second session, "ingest TABLE?PARAMETERS: BODY" or "lines: LINE".
// The scripts in testdata/standard mean the same to PostgreSQL.
const outcomeMark = "  => "

func runScripts(t *testing.T, pattern string, start func(*testing.T) func(step string) string) {
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scripts match %s: %v", pattern, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			succeed(t, err)
			run, lines := start(t), strings.Split(string(text), "\n")
			var written []string
			for i, step := range lines {
				if strings.HasPrefix(step, outcomeMark) {
					continue
				}
				if written = append(written, step); step == "" || step[0] == '#' {
					continue
				}
				got := outcomeMark + run(step)
				if written = append(written, got); got != lines[i+1] && !*rewrite {
					t.Errorf("%s:%d: %s\n got%s\nwant%s", path, i+1, step, got, lines[i+1])
				}
			}
			if *rewrite {
				succeed(t, os.WriteFile(path, []byte(strings.Join(written, "\n")), 0o644))
			}
		})
	}
}

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// spell writes a command tag and its rows. Only INSERT, and a SELECT with LIMIT, keep their order.
func spell(step, tag string, rows []string) string {
	if !strings.HasPrefix(tag, "INSERT") && !strings.Contains(step, "LIMIT") && tag != "EXPLAIN" {
		slices.Sort(rows)
	}
	return strings.TrimSuffix(tag+": "+strings.Join(rows, "; "), ": ")
}

// textRows is a Sink that keeps rows in PostgreSQL's text form.
type textRows []string

func (*textRows) Start([]Column) error { return nil }

func (r *textRows) Write(b vec.Batch) error {
	for row := range b.Len {
		cells := make([]string, len(b.Columns))
		for i, v := range b.Columns {
			if flat, at := v.At(row); flat.IsNull(at) {
				cells[i] = "NULL"
			} else {
				cells[i] = string(literal.AppendText(nil, flat, at, time.UTC))
			}
		}
		*r = append(*r, strings.Join(cells, "|"))
	}
	return nil
}

// player runs the steps of a script on an engine.
type player struct {
	*testing.T
	engine      *Engine
	first, b    *Session
	flushEvery  int // steps; 0 for never
	steps       int
	spellErrors bool
}

func (p *player) run(step string) string {
	outcome, err := p.try(step)
	if p.steps++; p.flushEvery > 0 && p.steps%p.flushEvery == 0 {
		succeed(p.T, p.engine.compactor.Checkpoint(p.Context()))
	}
	switch {
	case err == nil:
		return outcome
	case p.spellErrors:
		return fmt.Sprint("error ", fault.From(err).Code.SQLState, ": ", err)
	}
	p.Log(step, ": ", err)
	return "error " + fault.From(err).Code.SQLState
}

func (p *player) try(step string) (string, error) {
	if head, body, _ := strings.Cut(step, ": "); head == "lines" || strings.HasPrefix(head, "ingest ") {
		r, err := p.ingest(head, []byte(body))
		return strings.Join(append([]string{fmt.Sprint(r.Rows, " stored")}, r.Warnings...), "; "), err
	}
	session := p.first
	text, second := strings.CutPrefix(step, "b: ")
	if second {
		session = p.b
	}
	var rows textRows
	o, err := session.Exec(p.Context(), text, nil, &rows)
	if slices.Contains([]string{"SELECT", "INSERT", "UPDATE", "DELETE"}, o.Command) {
		o.Command += fmt.Sprint(" ", o.Rows)
	}
	return spell(step, o.Command, rows), err
}

func (p *player) ingest(head string, body []byte) (ingest.Result, error) {
	if head == "lines" {
		return p.engine.WriteLines(p.Context(), body, LineOptions{})
	}
	table, query, _ := strings.Cut(strings.TrimPrefix(head, "ingest "), "?")
	values, err := url.ParseQuery(query)
	succeed(p.T, err)
	params, err := ingest.ParseParams(values, "")
	succeed(p.T, err)
	return p.engine.Ingest(p.Context(), table, body, params)
}

func TestScripts(t *testing.T) {
	for _, flushEvery := range []int{0, 1, 3} {
		for _, folder := range []string{"standard", "own"} {
			t.Run(fmt.Sprint(folder, flushEvery), func(t *testing.T) {
				runScripts(t, "testdata/"+folder+"/*", func(t *testing.T) func(string) string {
					e := open(t, Config{FS: vfs.NewMem()})
					p := &player{T: t, engine: e, first: e.NewSession(false), b: e.NewSession(false), flushEvery: flushEvery, spellErrors: folder == "own"}
					return p.run
				})
			})
		}
	}
}
