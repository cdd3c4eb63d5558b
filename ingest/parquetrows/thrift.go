package parquetrows

import (
	"errors"

	"github.com/parquet-go/parquet-go/encoding/thrift"
)

// The types of Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftI16
	thriftI32
	thriftI64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// decodeThrift decodes the struct that data starts with, and returns what follows.
// It walks the struct first, since the decoder limits neither depth nor size.
func decodeThrift(data []byte, into any, b *budget) (rest []byte, err error) {
	const itemBytes = 512 // a decoded element of a list, at most
	in := input{rest: data}
	items := in.skipThrift(thriftStruct, 0)
	if in.failed {
		return nil, errors.New("it is malformed")
	}
	if err := b.spend(items, itemBytes); err != nil {
		return nil, err
	}
	return in.rest, thrift.Unmarshal(new(thrift.CompactProtocol), data[:len(data)-len(in.rest)], into)
}

// skipThrift passes a value, and returns the number of elements in its lists.
func (in *input) skipThrift(typ uint64, depth int) (items int) {
	const maxDepth = 16
	switch {
	case depth > maxDepth:
		in.fail()
	case typ == thriftTrue, typ == thriftFalse, typ == thriftByte:
		in.take(1)
	case typ == thriftI16, typ == thriftI32, typ == thriftI64:
		in.uvarint()
	case typ == thriftDouble:
		in.take(8)
	case typ == thriftBinary:
		in.take(in.uvarint())
	case typ == thriftList, typ == thriftSet:
		head := in.little(1)
		n := head >> 4
		if n == 15 {
			n = in.uvarint()
		}
		for ; n > 0 && !in.failed; n-- {
			items += 1 + in.skipThrift(head&15, depth+1)
		}
	case typ == thriftStruct:
		for head := in.little(1); head != 0; head = in.little(1) {
			if head>>4 == 0 {
				in.uvarint() // the field's number
			}
			if head&15 != thriftTrue && head&15 != thriftFalse {
				items += in.skipThrift(head&15, depth+1)
			}
		}
	default: // Parquet has no maps
		in.fail()
	}
	return items
}
