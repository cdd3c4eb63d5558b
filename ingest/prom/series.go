package prom

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/store"
)

const (
	nameLabel = "__name__"
	// maxKeyBytes bounds the labels of a series or an exemplar.
	maxKeyBytes = 256 << 10
	// rejectionBytes is about what a rejection takes besides its text.
	rejectionBytes = 512
)

// series is the one that points are being added to.
type series struct {
	key     []byte
	stored  *store.Series // unless there is a problem
	problem *fault.Error
	points  int
}

// appendLabel extends a key.
func appendLabel[S string | []byte](key []byte, name, value S) []byte {
	const first, second = 1<<3 | 2, 2<<3 | 2 // fields with a length
	size := func(s S) int { return 1 + (bits.Len(uint(len(s))|1)+6)/7 + len(s) }
	key = binary.AppendUvarint(append(key, first), uint64(size(name)+size(value)))
	key = append(binary.AppendUvarint(append(key, first), uint64(len(name))), name...)
	return append(binary.AppendUvarint(append(key, second), uint64(len(value))), value...)
}

// labelsOf returns the labels in field 1 of a message, such as a key. They are valid until the next call.
func (b *Batch) labelsOf(message []byte) []schema.Label {
	b.labels = b.labels[:0]
	for outer := fieldsOf("a series", message); outer.next(); {
		if outer.FieldNum != 1 {
			continue
		}
		var label schema.Label
		for f := fieldsOf("a label", outer.bytes()); f.next(); {
			switch f.FieldNum {
			case 1:
				label.Name = f.bytes()
			case 2:
				label.Value = f.bytes()
			}
		}
		b.labels = append(b.labels, label)
	}
	return b.labels
}

// beginSeries makes the series with this key the current one.
func (b *Batch) beginSeries(key []byte) {
	b.series = series{key: key}
	if known := b.known.Get(key); known != nil {
		b.series.stored = *known
		return
	}
	if len(key) > maxKeyBytes {
		b.series.key, b.series.problem = nil, errLongLabels
		return
	}
	if b.series.problem = checkSeries(b.labelsOf(key)); b.series.problem == nil {
		b.series.stored = b.newSeries(b.labels, nil)
		b.known.Put(key, b.series.stored)
	}
}

// endSeries reports a bad series that had no point to report it with.
func (b *Batch) endSeries() {
	if b.series.problem != nil && b.series.points == 0 {
		b.reject(schema.MetricsTable, b.series.problem, "without samples")
	}
}

var errLongLabels = fault.LimitExceeded.Errorf("the labels take more than %d KiB", maxKeyBytes>>10)

func isName(l schema.Label) bool { return string(l.Name) == nameLabel }

func checkSeries(labels []schema.Label) *fault.Error {
	if cause := checkLabels(labels); cause != nil {
		return cause
	}
	if at := slices.IndexFunc(labels, isName); at < 0 || len(labels[at].Value) == 0 {
		return fault.BadRow.Errorf("the series has no %s label", nameLabel)
	}
	return nil
}

// checkLabels also sorts them. The specifications leave that to the sender, but not every sender does it.
func checkLabels(labels []schema.Label) *fault.Error {
	slices.SortFunc(labels, func(a, b schema.Label) int { return bytes.Compare(a.Name, b.Name) })
	var previous []byte
	for _, l := range labels {
		switch {
		case len(l.Name) == 0:
			return fault.BadRow.Errorf("a label has no name")
		case !utf8.Valid(l.Name) || !utf8.Valid(l.Value):
			return fault.BadRow.Errorf("label %.80q is not valid UTF-8", l.Name)
		case bytes.Equal(previous, l.Name):
			return fault.BadRow.Errorf("label %.80q is given twice", l.Name)
		}
		previous = l.Name
	}
	return nil
}

// newSeries takes labels that have passed checkSeries, and for the table of exemplars their own as jsonb.
func (b *Batch) newSeries(labels []schema.Label, exemplar []byte) *store.Series {
	at := slices.IndexFunc(labels, isName)
	name := labels[at].Value
	b.text = schema.AppendLabels(b.text[:0], slices.Delete(labels, at, at+1))
	b.spend(2*(len(name)+len(b.text)+len(exemplar)) + 4*rowBytes)
	tags := []store.Tag{{Column: schema.Name.ID, Value: name}, {Column: schema.Labels.ID, Value: b.text}, {Column: schema.ExemplarLabels.ID, Value: exemplar}}
	if exemplar == nil {
		tags = tags[:2]
	}
	return store.NewSeries(tags)
}

// addExemplar takes the exemplar's own labels as a key, in any order.
func (b *Batch) addExemplar(key []byte, millis int64, x float64) {
	cause := b.check(millis, b.exemplars.kept)
	if len(key) > maxKeyBytes {
		key, cause = nil, errLongLabels
	}
	labels := b.labelsOf(key)
	if cause == nil {
		cause = checkLabels(labels)
	}
	if cause != nil {
		b.reject(schema.ExemplarsTable, cause, "# %s %v %d", appendQuoted(nil, labels), x, millis)
		return
	}
	own := schema.AppendLabels(nil, labels)
	b.exemplars.add(b.newSeries(b.labelsOf(b.series.key), own), millis)
	b.exemplars.values.AppendFloat(x)
	b.Exemplars++
}

// reject keeps a point of the current series, which format spells.
func (b *Batch) reject(table string, cause *fault.Error, format string, args ...any) {
	start := len(b.RejectedText)
	b.RejectedText = append(appendQuoted(b.RejectedText, b.labelsOf(b.series.key)), ' ')
	b.RejectedText = fmt.Appendf(b.RejectedText, format, args...)
	b.endRejection(table, cause, start)
}

func (b *Batch) endRejection(table string, cause *fault.Error, start int) {
	b.Rejections = append(b.Rejections, batch.Rejection{Table: table, Start: start, End: len(b.RejectedText), Cause: cause})
	b.spend(2*(len(b.RejectedText)-start) + rejectionBytes)
}

// appendQuoted spells labels as they came, in valid UTF-8 whatever they hold.
func appendQuoted(dst []byte, labels []schema.Label) []byte {
	dst = append(dst, '{')
	for i, l := range labels {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = fmt.Appendf(dst, "%q=%q", l.Name, l.Value)
	}
	return append(dst, '}')
}
