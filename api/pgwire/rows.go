package pgwire

import (
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/ingestd/ingestd/internal/engine"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/pgcatalog"
)

// formats say which values are binary: none, all alike, or one by one.
type formats []int16

func (f formats) at(i int) int16 {
	if len(f) == 0 {
		return pgproto3.TextFormat
	}
	return f[min(i, len(f)-1)]
}

func (f formats) check(values int, what string) error {
	if len(f) > 1 && len(f) != values {
		return violation("Bind has %d formats for %d %s", len(f), values, what)
	}
	for _, code := range f {
		if code != pgproto3.TextFormat && code != pgproto3.BinaryFormat {
			return fault.InvalidParameter.Errorf("unknown format code %d", code)
		}
	}
	return nil
}

// rowDescription describes a result, which has no rows if columns is nil.
func rowDescription(columns []engine.Column, f formats) pgproto3.BackendMessage {
	if columns == nil {
		return &pgproto3.NoData{}
	}
	fields := make([]pgproto3.FieldDescription, len(columns))
	for i, column := range columns {
		t := pgcatalog.Describe(column.Type)
		fields[i] = pgproto3.FieldDescription{
			Name: []byte(printable(column.Name)), DataTypeOID: t.OID, DataTypeSize: t.Size, TypeModifier: t.Modifier, Format: f.at(i),
		}
	}
	return &pgproto3.RowDescription{Fields: fields}
}

// rowWriter is the engine.Sink that sends a result as DataRow messages.
type rowWriter struct {
	*transport
	zone    *time.Location
	formats formats
	// described are the columns that the client expects. If nil, it is sent a description.
	described []engine.Column
	rounded   vec.Vector
}

func (w *rowWriter) Start(columns []engine.Column) error {
	if w.described == nil {
		w.send(rowDescription(columns, w.formats))
		return nil
	}
	sameType := func(a, b engine.Column) bool { return pgcatalog.Describe(a.Type).OID == pgcatalog.Describe(b.Type).OID }
	if !slices.EqualFunc(columns, w.described, sameType) {
		return errResultChanged
	}
	return nil
}

// errResultChanged has PostgreSQL's words, by which drivers know to prepare again.
var errResultChanged = fault.Unsupported.Errorf("cached plan must not change result type").
	WithHint("a table has changed since the statement was prepared; prepare it again")

func (w *rowWriter) Write(b vec.Batch) error { return w.writeRows(b, 0, b.Len) }

func (w *rowWriter) writeRows(b vec.Batch, lo, hi int) error {
	for row := lo; row < hi; row++ {
		out, at := openMessage(w.out, 'D')
		out = be.AppendUint16(out, uint16(len(b.Columns)))
		for i, column := range b.Columns {
			if v, entry := column.At(row); w.formats.at(i) == pgproto3.BinaryFormat || v.IsNull(entry) {
				out = appendField(out, v, entry)
			} else {
				out = w.appendTextField(out, v, entry)
			}
			if len(out) > maxRowBytes {
				return errRowTooLarge
			}
		}
		w.out = closeMessage(out, at)
		if err := w.flushIfFull(); err != nil {
			return err
		}
	}
	return nil
}

// maxRowBytes is the largest message that clients take.
const maxRowBytes = 1 << 30

var errRowTooLarge = fault.LimitExceeded.Errorf("a row of the result is larger than 1 GiB")

func (w *rowWriter) appendTextField(dst []byte, v *vec.Vector, row int) []byte {
	if hasNanos(v.Type) && (!v.Type.Kind.IsTimestamp() || v.Ints[row]%nanosPerMicro != 0) {
		w.rounded.Reset(v.Type)
		appendRounded(&w.rounded, v, row)
		v, row = &w.rounded, 0
	}
	dst, at := openLength(dst)
	return closeLength(appendText(dst, v, row, w.zone), at)
}
