package prom

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/prometheus/prometheus/model/exemplar"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/textparse"

	"github.com/ingestd/ingestd/internal/fault"
)

// TextOptions say how to take a text format.
type TextOptions struct {
	// OpenMetrics is also assumed of a body that ends as that format must.
	OpenMetrics bool
	// Labels are given to every series, in place of its own of those names.
	Labels map[string]string
}

type textReader struct {
	*Batch
	textparse.Parser
	extra   map[string]string
	labels  labels.Labels
	builder *labels.Builder
	pending description
}

// ReadText reads Prometheus's text format or OpenMetrics. A sample without a time is dated now.
func (b *Batch) ReadText(body []byte, o TextOptions) (err error) {
	defer fault.Catch(&err)
	r := textReader{Batch: b, extra: o.Labels, builder: labels.NewBuilder(labels.EmptyLabels()), pending: description{kind: typeNames[0]}}
	if o.OpenMetrics || bytes.HasSuffix(bytes.TrimSuffix(body, []byte("\n")), []byte("\n# EOF")) {
		r.Parser = textparse.NewOpenMetricsParser(body, labels.NewSymbolTable())
	} else {
		r.Parser = textparse.NewPromParser(slices.Clip(body), labels.NewSymbolTable(), false) // it appends
	}
	for entries := 0; ; entries++ {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			b.addDescription(r.pending)
			return nil
		}
		if err != nil {
			return fault.BadRow.Errorf("%.300s", bytes.ToValidUTF8([]byte(err.Error()), nil)).AtLine(lineOfEntry(body, entries))
		}
		r.take(entry)
	}
}

// lineOfEntry counts on every line that is not blank being one entry.
func lineOfEntry(body []byte, entry int) (number int) {
	for line := range bytes.Lines(body) {
		if number++; len(bytes.Trim(line, " \t\n")) == 0 {
			continue
		}
		if entry--; entry < 0 {
			break
		}
	}
	return number
}

func (r *textReader) take(entry textparse.Entry) {
	switch entry {
	case textparse.EntryType:
		name, kind := r.Type()
		r.describe(name).kind = string(kind)
	case textparse.EntryHelp:
		name, help := r.Help()
		r.describe(name).help = help
	case textparse.EntryUnit:
		name, unit := r.Unit()
		r.describe(name).unit = unit
	case textparse.EntrySeries:
		r.sample()
	default: // a comment; these parsers yield no native histograms
	}
}

// describe returns the description of a family, whose lines stand together.
func (r *textReader) describe(name []byte) *description {
	if !bytes.Equal(name, r.pending.name) {
		r.addDescription(r.pending)
		r.pending = description{name: name, kind: typeNames[0]}
	}
	return &r.pending
}

func (r *textReader) sample() {
	_, given, x := r.Series()
	millis := r.now.UnixMilli()
	if given != nil {
		millis = *given
	}
	r.Labels(&r.labels)
	r.builder.Reset(r.labels)
	for name, value := range r.extra {
		r.builder.Set(name, value)
	}
	r.key = appendKey(r.key[:0], r.builder.Labels())
	r.beginSeries(r.key)
	r.addSample(millis, x)
	if e := (exemplar.Exemplar{Ts: millis}); r.Exemplar(&e) {
		r.addExemplar(appendKey(nil, e.Labels), e.Ts, e.Value)
	}
}

func appendKey(key []byte, set labels.Labels) []byte {
	set.Range(func(l labels.Label) { key = appendLabel(key, l.Name, l.Value) })
	return key
}
