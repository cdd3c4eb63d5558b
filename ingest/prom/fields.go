package prom

import (
	"github.com/VictoriaMetrics/easyproto"

	"github.com/ingestd/ingestd/internal/fault"
)

// fields walks a protobuf message. Damage ends the request with a panic for fault.Catch.
type fields struct {
	easyproto.FieldContext
	what       string
	from, rest []byte // from the current field on, and after it
}

func fieldsOf(what string, message []byte) fields { return fields{what: what, rest: message} }

func (f *fields) next() bool {
	if len(f.rest) == 0 {
		return false
	}
	var err error
	f.from = f.rest
	if f.rest, err = f.NextField(f.from); err != nil || f.FieldNum == 0 {
		panic(corrupt("%s has a field that is cut off or malformed", f.what))
	}
	return true
}

func corrupt(format string, args ...any) *fault.Error {
	return fault.BadRequest.Errorf("the protobuf message is corrupt: "+format, args...)
}

// raw returns the current field with its tag.
func (f *fields) raw() []byte { return f.from[:len(f.from)-len(f.rest)] }

func (f *fields) require(ok bool) {
	if !ok {
		f.mistyped()
	}
}

func (f *fields) mistyped() { panic(corrupt("field %d of %s has the wrong type", f.FieldNum, f.what)) }

func (f *fields) bytes() []byte {
	x, ok := f.Bytes()
	f.require(ok)
	return x
}

func (f *fields) float() float64 {
	x, ok := f.Double()
	f.require(ok)
	return x
}

func (f *fields) uint() uint64 {
	x, ok := f.Uint64()
	f.require(ok)
	return x
}

func (f *fields) uint32() uint32 {
	x, ok := f.Uint32()
	f.require(ok)
	return x
}

func (f *fields) sint32() int32 {
	x, ok := f.Sint32()
	f.require(ok)
	return x
}

// The readers of repeated fields append to dst.

func (f *fields) floats(dst []float64) []float64 {
	dst, ok := f.UnpackDoubles(dst)
	f.require(ok)
	return dst
}

func (f *fields) sints(dst []int64) []int64 {
	dst, ok := f.UnpackSint64s(dst)
	f.require(ok)
	return dst
}

func (f *fields) uint32s(dst []uint32) []uint32 {
	dst, ok := f.UnpackUint32s(dst)
	f.require(ok)
	return dst
}
