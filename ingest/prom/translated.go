package prom

import (
	"bytes"
	"slices"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/fault"
)

// The methods here take what another protocol has been translated to. They
// panic for fault.Catch once the request has unfolded too far.

// Begin makes the series with these labels the current one. It sorts them.
func (b *Batch) Begin(labels []schema.Label) {
	slices.SortFunc(labels, func(x, y schema.Label) int { return bytes.Compare(x.Name, y.Name) })
	b.key = appendLabels(b.key[:0], labels)
	b.spend(len(b.key) / 8) // bounds the work on labels that many series share
	b.beginSeries(b.key)
}

func appendLabels(key []byte, labels []schema.Label) []byte {
	for _, l := range labels {
		key = appendLabel(key, l.Name, l.Value)
	}
	return key
}

// Check returns why the current series cannot have a sample at this time, or nil.
func (b *Batch) Check(millis int64) *fault.Error { return b.check(millis, b.samples.kept) }

// PutSample adds a sample to the current series.
func (b *Batch) PutSample(millis int64, x float64) { b.addSample(millis, x) }

// PutHistogram adds remote write's message to the current series.
func (b *Batch) PutHistogram(message []byte) { b.addHistogram(message) }

// PutExemplar adds an exemplar to the current series.
func (b *Batch) PutExemplar(labels []schema.Label, millis int64, x float64) {
	b.addExemplar(appendLabels(nil, labels), millis, x)
}

// Describe adds the metadata of a family. kind is spelled as in the text format.
func (b *Batch) Describe(name, kind string, help, unit []byte) {
	b.addDescription(description{name: []byte(name), kind: kind, help: help, unit: unit})
}

// Reject keeps something that could not be translated. payload must be UTF-8.
func (b *Batch) Reject(payload []byte, cause *fault.Error) {
	start := len(b.RejectedText)
	b.RejectedText = append(b.RejectedText, payload...)
	b.endRejection(schema.MetricsTable, cause, start)
}
