// Package otlp reads OpenTelemetry's export requests, in protobuf or JSON. Logs
// become records, and metrics become the series that Prometheus makes of them.
//
// Invariant: only damage to the lists that hold the records fails a request.
// A bad log record or data point is rejected alone, with its original bytes.
package otlp

import (
	"strconv"

	"github.com/ingestd/ingestd/ingest/jsonrows"
	"github.com/ingestd/ingestd/ingest/records"
	"github.com/ingestd/ingestd/ingest/wire"
	"github.com/ingestd/ingestd/internal/fault"
)

// maxDepth bounds the nesting of a value. In JSON each level takes up to four.
const maxDepth = 20

type names = map[uint32]string

var (
	resourceType = wire.NewType("the resource", names{1: "attributes"})
	scopeType    = wire.NewType("the scope", names{1: "name", 2: "version", 3: "attributes"})
	pairType     = wire.NewType("an attribute", names{1: "key", 2: "value"})
	listType     = wire.NewType("a list", names{1: "values"})
	valueType    = wire.NewType("a value", names{
		1: "string_value", 2: "bool_value", 3: "int_value", 4: "double_value", 5: "array_value", 6: "kvlist_value", 7: "bytes_value",
	})
)

// splitGroup takes apart the messages that group by resource or by scope. They
// have what is shared in field 1 and the members in field 2, in any order.
func splitGroup(m wire.Message, t *wire.Type) (shared wire.Message, members []wire.Message) {
	for f := m.Fields(t); f.Next(); {
		switch f.Number {
		case 1:
			shared = f.Message()
		case 2:
			members = append(members, f.Message())
		}
	}
	return shared, members
}

func pairOf(m wire.Message) (key []byte, value wire.Message) {
	for f := m.Fields(pairType); f.Next(); {
		switch f.Number {
		case 1:
			key = f.Text()
		case 2:
			value = f.Message()
		}
	}
	return key, value
}

// appendValue appends an AnyValue as JSON.
func appendValue(dst []byte, m wire.Message, depth int) []byte {
	start := len(dst)
	dst = append(dst, "null"...)
	for f := m.Fields(valueType); f.Next(); {
		switch f.Number {
		case 1:
			dst = records.AppendString(dst[:start], f.Text())
		case 2:
			dst = strconv.AppendBool(dst[:start], f.Bool())
		case 3:
			dst = strconv.AppendInt(dst[:start], f.Int(), 10)
		case 4:
			dst = records.AppendFloat(dst[:start], f.Float())
		case 5:
			dst = appendList(dst[:start], "[]", f.Message(), depth+1)
		case 6:
			dst = appendList(dst[:start], "{}", f.Message(), depth+1)
		case 7:
			dst = append(f.AppendBase64(append(dst[:start], '"')), '"')
		}
	}
	return dst
}

func appendList(dst []byte, brackets string, m wire.Message, depth int) []byte {
	if depth > maxDepth {
		panic(fault.LimitExceeded.Errorf("a value is nested more than %d levels deep", maxDepth))
	}
	dst = append(dst, brackets[0])
	start := len(dst)
	for f := m.Fields(listType); f.Next(); {
		if f.Number != 1 {
			continue
		}
		if len(dst) > start {
			dst = append(dst, ',')
		}
		value := f.Message()
		if brackets == "{}" {
			var key []byte
			key, value = pairOf(value)
			dst = append(records.AppendString(dst, key), ':')
		}
		dst = appendValue(dst, value, depth)
	}
	return append(dst, brackets[1])
}

// textOf returns an AnyValue that is a string as it is, and any other as JSON. It is nil if there is none.
func textOf(m wire.Message) []byte {
	for f := m.Fields(valueType); f.Next(); {
		switch f.Number {
		case 1:
			return f.Text()
		case 4:
			return strconv.AppendFloat(nil, f.Float(), 'f', -1, 64)
		}
	}
	spelled := appendValue(nil, m, 0)
	if text, ok := jsonrows.Unquote(spelled); ok || string(spelled) == "null" {
		return text
	}
	return spelled
}
