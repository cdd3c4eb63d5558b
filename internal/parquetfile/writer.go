// Package parquetfile writes batches of vectors as a Parquet file.
//
// Invariant: every value is written exactly. A type that Parquet cannot hold
// exactly is written as text.
package parquetfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

// A row group is held in memory until it has this many rows, or bytes before compression.
const (
	groupRows     = 1 << 17
	maxGroupBytes = 32 << 20
)

// Options describe a file's rows, and bound its writer. The zero value suits any rows.
type Options struct {
	// SortedBy lists the positions of the columns by which the rows ascend, NULL last.
	SortedBy []int
	// Memory, unless 0, makes row groups and pages small enough to take about this many bytes.
	Memory int
}

// Column is a column of the file.
type Column struct {
	Name string
	Type vec.Type
}

// Writer writes one file. Without Close, the file has no footer and no reader takes it.
type Writer struct {
	file       *parquet.GenericWriter[any]
	rows, size int // of the current row group
	groupBytes int

	flat    vec.Vector
	values  []parquet.Value
	spelled []byte // behind values
}

// orderedGroup keeps the order of its fields, which a parquet.Group sorts.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return g.fields }

// NewWriter returns a Writer to out. A name that an earlier column has gets a number.
func NewWriter(out io.Writer, columns []Column, o Options) *Writer {
	root := orderedGroup{Group: parquet.Group{}}
	for i, c := range columns {
		name, node := c.Name, nodeOf(c.Type)
		for n := 2; root.Group[name] != nil; n++ {
			name = fmt.Sprint(c.Name, "_", n)
		}
		if slices.Contains(o.SortedBy, i) {
			node = encodeSorted(node, c.Type)
		}
		root.Group[name] = parquet.Optional(node)
		root.fields = append(root.fields, parquet.Group{name: root.Group[name]}.Fields()...)
	}
	var order []parquet.SortingColumn
	for _, i := range o.SortedBy {
		if kind := columns[i].Type.Kind; kind == vec.Interval || kind == vec.Array || kind == vec.Float {
			break // Parquet would order their text, and has no place for NaN
		}
		order = append(order, parquet.Ascending(root.fields[i].Name()))
	}
	const dictionaryBytes, minPageBytes = 1 << 20, 4 << 10
	w, pageBytes := &Writer{groupBytes: maxGroupBytes}, parquet.DefaultPageBufferSize
	if o.Memory > 0 {
		w.groupBytes = min(o.Memory/2, w.groupBytes)
		pageBytes = min(max(w.groupBytes/len(columns), minPageBytes), pageBytes)
	}
	w.file = parquet.NewGenericWriter[any](out, parquet.NewSchema("schema", root), parquet.Compression(&parquet.Zstd),
		parquet.DataPageVersion(1), parquet.DictionaryMaxBytes(dictionaryBytes), parquet.PageBufferSize(pageBytes),
		parquet.SortingWriterConfig(parquet.SortingColumns(order...)))
	return w
}

// encodeSorted suits a column whose values repeat, or rise in small steps.
func encodeSorted(node parquet.Node, t vec.Type) parquet.Node {
	switch {
	case t.Kind.IsTimestamp() || t.Kind == vec.Int:
		return parquet.Encoded(node, &parquet.DeltaBinaryPacked)
	case t.Kind == vec.JSONB:
		return parquet.Encoded(node, &parquet.RLEDictionary)
	}
	return node
}

func nodeOf(t vec.Type) parquet.Node {
	switch t.Kind {
	case vec.Bool:
		return parquet.Leaf(parquet.BooleanType)
	case vec.Int:
		return parquet.Int(64)
	case vec.Float:
		return parquet.Leaf(parquet.DoubleType)
	case vec.Numeric:
		if isInt32(t) {
			return parquet.Decimal(int(t.Scale), int(t.Precision), parquet.Int32Type)
		}
		if t.Layout() == vec.LayoutInt {
			return parquet.Decimal(int(t.Scale), int(t.Precision), parquet.Int64Type)
		}
		return parquet.Encoded(parquet.Decimal(int(t.Scale), int(t.Precision), parquet.FixedLenByteArrayType(16)), &parquet.Plain)
	case vec.TimestampTZ, vec.Timestamp:
		return parquet.TimestampAdjusted(parquet.Nanosecond, t.Kind == vec.TimestampTZ)
	case vec.Date:
		return parquet.Date()
	case vec.Bytea:
		return parquet.Encoded(parquet.Leaf(parquet.ByteArrayType), &parquet.Plain)
	case vec.JSONB, vec.Array:
		return parquet.Encoded(parquet.JSON(), &parquet.Plain)
	default: // Parquet's interval has neither a sign nor nanoseconds
		return parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
	}
}

func isInt32(t vec.Type) bool { return t.Kind == vec.Date || t.Kind == vec.Numeric && t.Precision <= 9 }

// Write adds rows, in vectors of any form.
func (w *Writer) Write(b vec.Batch) error {
	for i, column := range w.file.ColumnWriters() {
		v := b.Columns[i].Flatten(&w.flat)
		w.values, w.spelled, w.size = w.values[:0], w.spelled[:0], w.size+v.Size()
		for row := range b.Len {
			if v.IsNull(row) {
				w.values = append(w.values, parquet.NullValue().Level(0, 0, i))
			} else {
				w.values = append(w.values, w.valueOf(v, row).Level(0, 1, i))
			}
		}
		if _, err := column.WriteRowValues(w.values); err != nil {
			return err
		}
	}
	if w.rows += b.Len; w.rows < groupRows && w.size < w.groupBytes {
		return nil
	}
	w.rows, w.size = 0, 0
	return w.file.Flush()
}

func (w *Writer) valueOf(v *vec.Vector, row int) parquet.Value {
	start := len(w.spelled)
	switch kind := v.Type.Kind; {
	case kind == vec.Bool:
		return parquet.BooleanValue(v.Bools[row])
	case kind == vec.Float:
		return parquet.DoubleValue(v.Floats[row])
	case isInt32(v.Type):
		return parquet.Int32Value(int32(v.Ints[row]))
	case v.Type.Layout() == vec.LayoutInt:
		return parquet.Int64Value(v.Ints[row])
	case kind == vec.Numeric:
		w.spelled = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(w.spelled, uint64(v.Wides[row].Hi)), v.Wides[row].Lo)
		return parquet.FixedLenByteArrayValue(w.spelled[start:])
	case kind == vec.Interval:
		w.spelled = literal.AppendText(w.spelled, v, row, time.UTC)
		return parquet.ByteArrayValue(w.spelled[start:])
	case kind == vec.Array:
		w.spelled = literal.AppendJSON(w.spelled, v, row)
		return parquet.ByteArrayValue(w.spelled[start:])
	case kind == vec.Bytea || utf8.Valid(v.BytesAt(row)):
		return parquet.ByteArrayValue(v.BytesAt(row))
	default:
		return parquet.ByteArrayValue(bytes.ToValidUTF8(v.BytesAt(row), []byte(string(utf8.RuneError))))
	}
}

// Close writes the last row group and the footer.
func (w *Writer) Close() error { return w.file.Close() }
