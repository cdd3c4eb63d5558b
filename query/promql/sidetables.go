package promql

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/prometheus/prometheus/model/exemplar"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/segments"
)

// tableRow is a row of the exemplars or the metadata.
type tableRow struct {
	columns map[catalog.ColumnID]*vec.Vector
	at      int
}

func (r tableRow) text(c catalog.Column) []byte { return textAt(r.columns[c.ID], r.at) }

func (r tableRow) time() int64 {
	v, at := r.columns[schema.Time.ID].At(r.at)
	return v.Ints[at]
}

// scan visits the rows in a span of the table that fits want, if there is one.
func (r *Reader) scan(ctx context.Context, want *catalog.Table, span Span, visit func(tableRow) error) error {
	table := r.snapshot.Table(want.Namespace, want.Name)
	if table == nil || !schema.Fits(table.Schema, want) {
		return nil
	}
	row := tableRow{columns: map[catalog.ColumnID]*vec.Vector{}}
	for _, column := range want.Columns {
		row.columns[column.ID] = new(vec.Vector)
	}
	sc, w := &segments.Scanner{Cache: r.engine.cache, Context: ctx}, span.window()
	scanGroup := func(part store.Part, group int) error {
		for _, column := range want.Columns {
			if err := part.Read(sc, column, group, row.columns[column.ID]); err != nil {
				return err
			}
		}
		for _, at := range part.AppendLive(nil, group) {
			if row.at = int(at); w.contains(row.time()) {
				if err := visit(row); err != nil {
					return err
				}
			}
		}
		return ctx.Err()
	}
	for _, part := range table.Parts {
		if lo, hi, ok := part.TimeRange(); ok && !w.overlaps(window{lo, hi}) {
			continue
		}
		for group := range part.Groups() {
			if err := scanGroup(part, group); err != nil {
				return err
			}
		}
	}
	return nil
}

// Exemplars returns the exemplars in the span of the series that match, sorted by series and time.
func (r *Reader) Exemplars(ctx context.Context, span Span, match Match) ([]exemplar.QueryResult, error) {
	const exemplarBytes = 64
	var (
		selectors = match.selectors()
		bySeries  = map[string]*exemplar.QueryResult{} // nil for one that does not match
		key       []byte
		parser    schema.LabelParser
		builder   labels.ScratchBuilder
	)
	err := r.scan(ctx, schema.Exemplars(), span, func(row tableRow) error {
		name := row.text(schema.Name)
		if !slices.ContainsFunc(selectors, func(s *selector) bool { return s.matchesName(name) }) {
			return nil
		}
		key = append(append(append(key[:0], name...), 0), row.text(schema.Labels)...)
		series, seen := bySeries[string(key)]
		if !seen {
			set := parseLabels(&parser, row.text(schema.Labels))
			if slices.ContainsFunc(selectors, func(s *selector) bool { return s.matchesName(name) && s.matchesLabels(set) }) {
				series = &exemplar.QueryResult{SeriesLabels: makeLabels(&builder, name, set)}
			}
			bySeries[string(key)] = series
			if err := r.Hold(0, seriesBytes+len(key)); err != nil {
				return err
			}
		}
		if series == nil {
			return nil
		}
		own := row.text(schema.ExemplarLabels)
		values, at := row.columns[schema.Value.ID].At(row.at)
		series.Exemplars = append(series.Exemplars, exemplar.Exemplar{
			Labels: makeLabels(&builder, nil, parser.Parse(own)), Value: values.Floats[at], Ts: millis(row.time()), HasTs: true,
		})
		return r.Hold(1, exemplarBytes+len(own))
	})
	var results []exemplar.QueryResult
	for _, series := range bySeries {
		if series != nil {
			slices.SortFunc(series.Exemplars, exemplar.Compare)
			results = append(results, *series)
		}
	}
	slices.SortFunc(results, func(a, b exemplar.QueryResult) int { return labels.Compare(a.SeriesLabels, b.SeriesLabels) })
	return results, err
}

// Metadata describes a metric family.
type Metadata struct{ Name, Type, Help, Unit string }

// Metadata returns, sorted, the descriptions that each family had on the last
// day that it had any. A name that is not empty selects one family.
func (r *Reader) Metadata(ctx context.Context, name string) ([]Metadata, error) {
	lastSent, lastOfFamily := map[Metadata]int64{}, map[string]int64{}
	err := r.scan(ctx, schema.Metadata(), Always, func(row tableRow) error {
		family := row.text(schema.Name)
		if last, known := lastOfFamily[string(family)]; name != "" && name != string(family) || known && row.time() < last {
			return nil
		}
		m := Metadata{string(family), string(row.text(schema.Type)), string(row.text(schema.Help)), string(row.text(schema.Unit))}
		_, known := lastSent[m]
		if lastSent[m], lastOfFamily[m.Name] = row.time(), row.time(); known {
			return nil
		}
		return r.Hold(0, seriesBytes+len(m.Name)+len(m.Help))
	})
	maps.DeleteFunc(lastSent, func(m Metadata, sent int64) bool { return sent < lastOfFamily[m.Name] })
	return slices.SortedFunc(maps.Keys(lastSent), func(a, b Metadata) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Type, b.Type), cmp.Compare(a.Help, b.Help), cmp.Compare(a.Unit, b.Unit))
	}), err
}
