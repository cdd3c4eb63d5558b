package promql

import (
	"slices"

	"github.com/ingestd/ingestd/ingest/prom/schema"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// tagList is the series of a part as the store holds them: vectors with a row
// for each. It serves one goroutine.
type tagList struct {
	// The metrics table has names and objects, and any other has tags.
	names, objects *vec.Vector
	tags           []tagVector

	parser schema.LabelParser
	set    []schema.Label
}

type tagVector struct {
	label  []byte
	values *vec.Vector
}

// newTagList asks values for each tag column, which returns nil if it is all NULL.
func newTagList(src *source, values func(catalog.Column) *vec.Vector) *tagList {
	list := new(tagList)
	if !src.isField() {
		list.names, list.objects = values(schema.Name), values(schema.Labels)
	}
	for _, tag := range src.tags {
		if v := values(tag); v != nil && tag.Name != nameLabel {
			list.tags = append(list.tags, tagVector{[]byte(tag.Name), v})
		}
	}
	return list
}

// textAt returns a row of v, which may be nil. A NULL is empty.
func textAt(v *vec.Vector, row int) []byte {
	if v == nil {
		return nil
	}
	flat, row := v.At(row)
	return flat.BytesAt(row)
}

// labels returns a series' labels without its name. They are valid until the next call.
func (l *tagList) labels(series int) []schema.Label {
	if l.objects != nil {
		return parseLabels(&l.parser, textAt(l.objects, series))
	}
	l.set = l.set[:0]
	for _, tag := range l.tags {
		if value := textAt(tag.values, series); len(value) > 0 {
			l.set = append(l.set, schema.Label{Name: tag.label, Value: value})
		}
	}
	return l.set
}

// parseLabels drops a __name__ that SQL put among the labels: the name column has the say.
func parseLabels(p *schema.LabelParser, object []byte) []schema.Label {
	return slices.DeleteFunc(p.Parse(object), func(l schema.Label) bool { return string(l.Name) == nameLabel })
}
