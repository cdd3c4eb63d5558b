package csvrows

import (
	"bytes"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// IsAnnotated reports whether body is InfluxDB's annotated CSV: tables whose
// headers have rows such as "#datatype,string,long" above them.
func IsAnnotated(body []byte) bool {
	for start := 0; start < len(body) && body[start] == '#'; start = nextLine(body, start) {
		if hasPrefix(body[start:], "#datatype,") || hasPrefix(body[start:], "#datatype ") {
			return true
		}
	}
	return false
}

// annotatedKinds are those of the data types. Unknown stands for a column to leave out.
var annotatedKinds = map[string]vec.Kind{
	"": vec.Text, "string": vec.Text, "measurement": vec.Text, "tag": vec.Text, "duration": vec.Text, "base64Binary": vec.Text,
	"long": vec.Int, "unsignedLong": vec.Int, "double": vec.Float, "field": vec.Float, "boolean": vec.Bool, "ignored": vec.Unknown,
	"time": vec.TimestampTZ, "dateTime": vec.TimestampTZ, "dateTime:RFC3339": vec.TimestampTZ, "dateTime:RFC3339Nano": vec.TimestampTZ,
	"dateTime:number": vec.TimestampTZ,
}

// annotated is the table that the rows being read belong to.
type annotated struct {
	kinds           []vec.Kind
	defaults, names [][]byte // names is nil up to the header
	fields          []*batch.Field
}

// ParseAnnotated makes a pass over annotated CSV. The rows of all its tables go to t.
func ParseAnnotated(b *batch.Batch, t *batch.Table, body []byte) error {
	r := reader{body: body, delimiter: ','}
	var table annotated
	var next int
	for start := 0; start < len(body); start = next {
		var rejected bool
		if next, rejected = b.Skip(start); rejected {
			continue
		}
		cells, end, err := r.record(start)
		switch next = end; {
		case err != nil:
			err = b.Reject(t.Name(), start, end, err)
		case extent(cells) == 0:
		case body[start] == '#' && (table.names == nil || isAnnotation(cells[0].text)):
			if table.names != nil {
				table = annotated{}
			}
			if err := table.annotate(cells); err != nil {
				return b.ErrorAt(start, err)
			}
		case table.names == nil:
			if err := table.name(cells); err != nil {
				return b.ErrorAt(start, err)
			}
		case len(cells) != len(table.names):
			err = b.Reject(t.Name(), start, end, fault.BadRow.Errorf("the header has %d columns, but the row has %d", len(table.names), len(cells)))
		default:
			table.store(t, cells)
			err = t.EndRow(start, end)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func isAnnotation(text []byte) bool {
	name, _, _ := bytes.Cut(text, []byte(" "))
	return string(name) == "#datatype" || string(name) == "#group" || string(name) == "#default"
}

// annotate reads a row whose first cell is the annotation's name, and then
// perhaps a space and its value for the first column.
func (a *annotated) annotate(cells []cell) *fault.Error {
	name, first, _ := bytes.Cut(cells[0].text, []byte(" "))
	cells[0].text = first
	switch string(name) {
	case "#datatype":
		a.kinds = nil
		for _, c := range cells {
			kind, ok := annotatedKinds[string(c.trimmed())]
			if !ok {
				return fault.Unsupported.Errorf("the annotated data type %.60q is not supported", c.text)
			}
			a.kinds = append(a.kinds, kind)
		}
	case "#default":
		a.defaults = cloneCells(cells)
	case "#constant", "#concat", "#timezone":
		return fault.Unsupported.Errorf("the annotation %s is not supported", name).WithHint("tz gives the zone of times")
	}
	return nil
}

func cloneCells(cells []cell) (texts [][]byte) {
	for _, c := range cells {
		texts = append(texts, bytes.Clone(c.text))
	}
	return texts
}

func (a *annotated) name(header []cell) *fault.Error {
	if len(header) != len(a.kinds) {
		return fault.BadRow.Errorf("the header has %d columns, but #datatype has %d", len(header), len(a.kinds))
	}
	a.names, a.fields = cloneCells(header), make([]*batch.Field, len(header))
	return nil
}

func (a *annotated) store(t *batch.Table, cells []cell) {
	for i, c := range cells {
		text, kind := c.text, a.kinds[i]
		if len(text) == 0 && i < len(a.defaults) {
			text = a.defaults[i]
		}
		if kind == vec.Unknown || len(text) == 0 && (kind != vec.Text || !c.quoted) {
			continue
		}
		if a.fields[i] == nil || a.fields[i].Transient() {
			a.fields[i] = t.Field(a.names[i], kind)
		}
		storeTyped(a.fields[i], kind, text)
	}
}

func storeTyped(f *batch.Field, kind vec.Kind, text []byte) {
	var v number.Value
	if kind == vec.Int || kind == vec.Float {
		if v = number.Parse(text); v.Kind == number.None {
			v = notFinite(bytes.TrimLeft(text, "+-"), text[0] == '-')
		}
	}
	switch x, isBool := readBool(text); {
	case kind == vec.Bool && isBool:
		f.Bool(x)
	case v.Kind == number.Int:
		f.Int(v.Int, text)
	case v.Kind == number.Float:
		f.Float(v.Float, text)
	case v.Kind == number.Wide:
		f.Wide(text)
	default:
		f.Text(text)
	}
}

// AnnotatedSplitter cuts annotated CSV. The zero value is ready.
type AnnotatedSplitter struct {
	heading []byte // the annotations and the header of the current table
	named   bool   // it has its header
}

// Cut is as Splitter.Cut.
func (s *AnnotatedSplitter) Cut(text []byte, size int, _ bool) (piece []byte, used, shift int, err error) {
	piece = bytes.Clone(s.heading)
	r := reader{body: text, delimiter: ','}
	for used < min(size, len(text)) {
		cells, next, err := r.record(used)
		switch {
		case err != nil || extent(cells) == 0:
		case !s.named:
			s.heading, s.named = append(s.heading, text[used:next]...), text[used] != '#'
		case text[used] == '#' && isAnnotation(cells[0].text):
			s.heading, s.named = append(s.heading[:0], text[used:next]...), false
		}
		used = next
	}
	return append(piece, text[:used]...), used, bytes.Count(piece, []byte("\n")), nil
}
