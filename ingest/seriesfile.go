package ingest

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ingestd/ingestd/ingest/prom"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
)

// seriesParameters are those of the ingest route that apply to the formats which name their own tables.
var seriesParameters = map[format][]string{
	formatLines:      {"format", "encoding", "dry_run", "on_error", "precision"},
	formatPrometheus: {"format", "encoding", "dry_run", "on_error"},
}

// seriesFile reads line protocol or Prometheus text that was sent for a table. text is the decoded body.
//
// A line of a log can look like either. So unless the sender names the format,
// every line must be good, and the rows must not pass by a table that exists.
func (l *Loader) seriesFile(table string, body, text []byte, p Params, now time.Time) (r *Request, err error) {
	f, err := p.chooseFormat(text)
	if err != nil {
		return nil, err
	}
	name, value := "line protocol", "lp"
	if f == formatPrometheus {
		name, value = "Prometheus text", "prom"
	}
	hint := fmt.Sprintf("format=%s reads the body as %s, and format=log stores its lines as text", value, name)
	for _, given := range p.given {
		if !slices.Contains(seriesParameters[f], given) {
			return nil, fault.InvalidParameter.Errorf("%s does not apply to %s", given, name).WithHint("format=log stores the lines as text")
		}
	}
	guessed, dryRun := p.format != f, p.DryRun
	p.options.SkipBadRows, p.DryRun = p.options.SkipBadRows && !guessed, false
	if f == formatLines {
		r, err = l.LinesWith(body, p, now)
	} else {
		r, err = l.exposition(text, p.options.SkipBadRows, now)
	}
	if err != nil {
		if cause := fault.From(err); guessed && cause.Hint == "" {
			return nil, cause.WithHint("%s", hint)
		}
		return nil, err
	}

	var tables []string
	for _, w := range r.Writes {
		if w.Schema.Namespace == catalog.Public {
			tables = append(tables, w.Schema.Name)
		}
	}
	isNamed := func(other string) bool { return catalog.Fold(other) == catalog.Fold(table) }
	if guessed && !slices.ContainsFunc(tables, isNamed) && l.schemas.Schema(catalog.Public, table) != nil {
		r.Release()
		return nil, fault.Unsupported.Errorf("the body looks like %s, whose rows would not go to table %q", name, table).WithHint("%s", hint)
	}
	if r.Result.Table = table; len(tables) > 1 || len(tables) == 1 && !isNamed(tables[0]) {
		r.Result.Table, r.Result.Tables = tables[0], tables
		r.Result.Warnings = append(r.Result.Warnings, fmt.Sprintf("%s names its own tables, so the rows go to %.500s", name, strings.Join(tables, ", ")))
	}
	if dryRun {
		r.preview()
	}
	return r, nil
}

func (l *Loader) exposition(text []byte, skipBadRows bool, now time.Time) (*Request, error) {
	r, err := l.Prometheus(func(b *prom.Batch) error { return b.ReadText(withNewlines(text), prom.TextOptions{}) }, now)
	if err == nil && r.Result.Rejected > 0 && !skipBadRows {
		r.Release()
		return nil, r.Result.Rejections[0]
	}
	return r, err
}
