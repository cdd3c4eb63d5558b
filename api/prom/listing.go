package prom

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/exemplar"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/promql"
)

// listing is what the routes that list series or labels are asked.
type listing struct {
	span  promql.Span
	match promql.Match
	limit int
}

func (p Params) listing() (listing, error) {
	span, spanErr := p.span()
	match, matchErr := promql.ParseMatch(p.values["match[]"])
	limit, limitErr := p.limit()
	return listing{span, match, limit}, cmp.Or(spanErr, matchErr, limitErr)
}

func listSeries(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	l, err := p.listing()
	if err != nil {
		return err
	}
	if len(l.match) == 0 {
		return fault.InvalidParameter.Errorf("no match[] parameter provided")
	}
	series, err := reader.Series(ctx, l.span, l.match, l.limit)
	if err == nil {
		list(out, truncate(out, series, l.limit), out.labels)
	}
	return err
}

func labelNames(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	l, err := p.listing()
	if err != nil {
		return err
	}
	names, err := reader.LabelNames(ctx, l.span, l.match)
	if err == nil {
		list(out, truncate(out, names, l.limit), out.text)
	}
	return err
}

func labelValues(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	name := p.label
	if strings.HasPrefix(name, "U__") {
		name = model.UnescapeName(name, model.ValueEncodingEscaping)
	}
	if name == "" || !utf8.ValidString(name) {
		return fault.InvalidParameter.Errorf("invalid label name: %.60q", name)
	}
	l, err := p.listing()
	if err != nil {
		return err
	}
	values, err := reader.LabelValues(ctx, l.span, l.match, name)
	if err == nil {
		list(out, truncate(out, values, l.limit), out.text)
	}
	return err
}

// metadata has limits of its own, as in Prometheus: none is -1, and 0 families are none at all.
func metadata(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	limit, limitErr := p.number("limit", -1)
	perFamily, perFamilyErr := p.number("limit_per_metric", -1)
	if err := cmp.Or(limitErr, perFamilyErr); err != nil {
		return err
	}
	rest, err := reader.Metadata(ctx, p.values.Get("metric"))
	if err != nil {
		return err
	}
	out.raw("{")
	for families := 0; len(rest) > 0 && families != limit; families++ {
		n := 1
		for n < len(rest) && rest[n].Name == rest[0].Name {
			n++
		}
		family := rest[:n]
		if rest = rest[n:]; perFamily > 0 {
			family = family[:min(n, perFamily)]
		}
		if families > 0 {
			out.raw(",")
		}
		out.text(family[0].Name)
		out.raw(":")
		list(out, family, out.metadata)
	}
	out.raw("}")
	return nil
}

func exemplars(ctx context.Context, p Params, reader *promql.Reader, out *Reply) error {
	span, spanErr := p.span()
	match, matchErr := promql.MatchOfQuery(p.values.Get("query"))
	if err := cmp.Or(spanErr, matchErr); err != nil {
		return err
	}
	if span.End < span.Start {
		return invalid("end", "end timestamp must not be before start timestamp")
	}
	var results []exemplar.QueryResult
	if len(match) > 0 {
		var err error
		if results, err = reader.Exemplars(ctx, span, match); err != nil {
			return err
		}
	}
	list(out, results, out.exemplars)
	return nil
}
