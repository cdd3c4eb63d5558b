// Package wire walks a message that is either protobuf or protobuf's JSON
// mapping, so that one decoder serves both.
//
// Invariant: damage ends the walk with a panic for fault.Catch, which Try
// confines to one record.
package wire

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/VictoriaMetrics/easyproto"

	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/internal/fault"
)

// Message is an encoded message. One without bytes has no fields.
type Message struct {
	Bytes []byte
	JSON  bool
}

// Type describes a kind of message.
type Type struct {
	what    string
	numbers map[string]uint32
}

// NewType takes the fields' names as the .proto file has them. JSON may also spell them in lowerCamelCase.
func NewType(what string, names map[uint32]string) *Type {
	t := &Type{what: what, numbers: map[string]uint32{}}
	for number, name := range names {
		words := strings.Split(name, "_")
		for i, word := range words[1:] {
			words[i+1] = strings.ToUpper(word[:1]) + word[1:]
		}
		t.numbers[name], t.numbers[strings.Join(words, "")] = number, number
	}
	return t
}

// Try runs read, and returns the fault that it has panicked with, or nil.
// A request that is too large is no fault of one record, so that panic goes on.
func Try(read func()) *fault.Error {
	err := func() (err error) {
		defer fault.Catch(&err)
		read()
		return nil
	}()
	if err == nil {
		return nil
	}
	if fault.RequestTooLarge.Is(err) {
		panic(fault.From(err))
	}
	return fault.From(err)
}

// Fields walks a message. A repeated field comes once for each element, or
// for each packed run of them. JSON's nulls and unknown names are passed over.
type Fields struct {
	Number uint32

	typ  *Type
	json bool

	proto easyproto.FieldContext
	rest  []byte

	object, list jsonrows.Members
	inList       bool
	value        []byte
}

// Fields starts a walk.
func (m Message) Fields(t *Type) Fields {
	f := Fields{typ: t, rest: m.Bytes, json: m.JSON && len(m.Bytes) > 0}
	if f.json {
		text := bytes.TrimLeft(m.Bytes, " \t\r\n")
		if len(text) == 0 || text[0] != '{' {
			panic(fault.BadRequest.Errorf("%s is not a JSON object", t.what))
		}
		f.object = jsonrows.MembersOf(text)
	}
	return f
}

// Next moves to the next field.
func (f *Fields) Next() bool {
	if f.json {
		return f.nextMember()
	}
	if len(f.rest) == 0 {
		return false
	}
	var err error
	if f.rest, err = f.proto.NextField(f.rest); err != nil || f.proto.FieldNum == 0 {
		panic(fault.BadRequest.Errorf("%s is not valid protobuf: a field is cut off or malformed", f.typ.what))
	}
	f.Number = f.proto.FieldNum
	return true
}

func (f *Fields) nextMember() bool {
	for {
		if f.inList = f.inList && f.advance(&f.list); f.inList {
			return true
		}
		if !f.advance(&f.object) {
			return false
		}
		switch f.Number = f.typ.numbers[string(f.object.Name)]; {
		case f.Number == 0 || f.value[0] == 'n':
		case f.value[0] == '[':
			f.list, f.inList = jsonrows.MembersOf(f.value), true
		default:
			return true
		}
	}
}

func (f *Fields) advance(m *jsonrows.Members) bool {
	ok, err := m.Next()
	if err != nil {
		panic(fault.BadRequest.Errorf("%s: %s", f.typ.what, fault.From(err).Message))
	}
	f.value = m.Value
	return ok
}

func (f *Fields) require(ok bool) {
	switch {
	case ok:
	case f.json:
		panic(fault.BadRequest.Errorf("%q of %s cannot be %.40s", f.object.Name, f.typ.what, bytes.ToValidUTF8(f.value, nil)))
	default:
		panic(fault.BadRequest.Errorf("field %d of %s has the wrong type", f.Number, f.typ.what))
	}
}

// Message returns a nested message, unread.
func (f *Fields) Message() Message {
	if f.json {
		return Message{Bytes: f.value, JSON: true}
	}
	return Message{Bytes: f.Text()}
}

// Text returns a string, which may not be UTF-8. It lasts as long as the message.
func (f *Fields) Text() (text []byte) {
	var ok bool
	if f.json {
		text, ok = jsonrows.Unquote(f.value)
	} else {
		text, ok = f.proto.Bytes()
	}
	f.require(ok)
	return text
}

// AppendBase64 appends a field of bytes in base64.
func (f *Fields) AppendBase64(dst []byte) []byte {
	content := f.Text()
	if f.json {
		encoding := base64.RawStdEncoding
		if bytes.ContainsAny(content, "-_") {
			encoding = base64.RawURLEncoding
		}
		var err error
		content, err = encoding.AppendDecode(nil, bytes.TrimRight(content, "="))
		f.require(err == nil)
	}
	return base64.StdEncoding.AppendEncode(dst, content)
}

// AppendID appends an identifier in hexadecimal, which is also how JSON has it. One of all zeros is none.
func (f *Fields) AppendID(dst []byte) []byte {
	id := f.Text()
	if f.json {
		var buf [16]byte
		var err error
		id, err = hex.AppendDecode(buf[:0], id)
		f.require(err == nil)
	}
	if !slices.ContainsFunc(id, func(c byte) bool { return c != 0 }) {
		return dst
	}
	return hex.AppendEncode(dst, id)
}

// scalar reads a value in either encoding. JSON may put a number in quotes.
func scalar[T any](f *Fields, x T, ok bool, parse func(string) (T, error)) T {
	if f.json {
		var err error
		x, err = parse(string(bytes.Trim(f.value, `"`)))
		ok = err == nil
	}
	f.require(ok)
	return x
}

func parseFloat(text string) (float64, error) { return strconv.ParseFloat(text, 64) }

func parseInt(text string) (int64, error) {
	x, err := strconv.ParseInt(text, 10, 64)
	if err == nil {
		return x, nil
	}
	// Programs that have only doubles write 1.7e18.
	if whole, floatErr := parseFloat(text); floatErr == nil && whole == math.Trunc(whole) && math.Abs(whole) < 1<<63 {
		return int64(whole), nil
	}
	return 0, err
}

func parseUint(text string) (uint64, error) {
	x, err := strconv.ParseUint(text, 10, 64)
	if err == nil {
		return x, nil
	}
	if signed, signedErr := parseInt(text); signedErr == nil && signed >= 0 {
		return uint64(signed), nil
	}
	return 0, err
}

// Bool reads a bool.
func (f *Fields) Bool() bool {
	x, ok := f.proto.Bool()
	return scalar(f, x, ok, strconv.ParseBool)
}

// Int reads an int64, an int32 or a uint32.
func (f *Fields) Int() int64 {
	x, ok := f.proto.Int64()
	return scalar(f, x, ok, parseInt)
}

// Enum reads an enumeration. number gives that of a name in JSON, or a negative one.
func (f *Fields) Enum(number func(name string) int) int64 {
	if f.json {
		if n := number(string(bytes.Trim(f.value, `"`))); n >= 0 {
			return int64(n)
		}
	}
	return f.Int()
}

// Sint32 reads a sint32.
func (f *Fields) Sint32() int32 {
	small, ok := f.proto.Sint32()
	x := scalar(f, int64(small), ok, parseInt)
	f.require(x == int64(int32(x)))
	return int32(x)
}

// Fixed reads a fixed64.
func (f *Fields) Fixed() uint64 {
	x, ok := f.proto.Fixed64()
	return scalar(f, x, ok, parseUint)
}

// Sfixed reads an sfixed64.
func (f *Fields) Sfixed() int64 {
	x, ok := f.proto.Sfixed64()
	return scalar(f, x, ok, parseInt)
}

// Float reads a double.
func (f *Fields) Float() float64 {
	x, ok := f.proto.Double()
	return scalar(f, x, ok, parseFloat)
}

func repeated[T any](f *Fields, dst []T, unpack func([]T) ([]T, bool), parse func(string) (T, error)) []T {
	if f.json {
		return append(dst, scalar(f, *new(T), false, parse))
	}
	dst, ok := unpack(dst)
	f.require(ok)
	return dst
}

// Uints appends the elements of a repeated uint64.
func (f *Fields) Uints(dst []uint64) []uint64 {
	return repeated(f, dst, f.proto.UnpackUint64s, parseUint)
}

// Fixeds appends the elements of a repeated fixed64.
func (f *Fields) Fixeds(dst []uint64) []uint64 {
	return repeated(f, dst, f.proto.UnpackFixed64s, parseUint)
}

// Floats appends the elements of a repeated double.
func (f *Fields) Floats(dst []float64) []float64 {
	return repeated(f, dst, f.proto.UnpackDoubles, parseFloat)
}
