package codec

import (
	"math"

	"github.com/ingestd/ingestd/internal/vec"
)

// stringVector encodes strings as runs, by a dictionary, or one by one.
func (e *Encoder) stringVector(v *vec.Vector) {
	if v.Form == vec.Runs || v.Form == vec.Dict && v.Entries.Len > 16*v.Len {
		v = v.Flatten(&e.flat)
	}
	codes := e.rows.take(v.Len)
	source := e.strings.build(codes, v)
	if source == nil {
		e.nullable(v)
		return
	}
	limit := maxRuns(v.Len)
	switch ends := appendRunEnds(e.rows.take(limit)[:0], codes, limit); {
	case ends != nil:
		e.runs(v, ends, ends)
	case 10*len(e.strings.firsts) <= 7*v.Len:
		e.entries.Reset(v.Type)
		e.entries.AppendRows(source, e.strings.firsts)
		e.node(codecDictionary, int64(e.entries.Len))
		e.nullable(&e.entries)
		e.codes(codes, forCodes)
	default:
		e.nullable(v.Flatten(&e.flat))
	}
}

// stringValues encodes a Flat vector of strings without NULLs.
func (e *Encoder) stringValues(v *vec.Vector) {
	defer e.bytes.release(e.bytes.mark())
	defer e.ints.release(e.ints.mark())
	if v.Len > 0 && e.ipv4(v) {
		return
	}
	text := v.Bytes[v.Offsets[0]:v.Offsets[v.Len]]
	if !e.hex(text) {
		if e.template(v) || e.prose(v) {
			return
		}
		e.node(codecText)
		e.out = e.compressor.appendText(e.out, text)
	}
	lengths := e.ints.take(v.Len)
	for i := range lengths {
		lengths[i] = int64(v.Offsets[i+1] - v.Offsets[i])
	}
	e.integers(lengths, forCodes)
}

// strings makes dst the count strings of n.
func (d *Decoder) strings(dst *vec.Vector, n *node, count int) error {
	if n.codec != codecText && n.codec != codecHex && n.codec != codecUUID {
		return misplaced(n, "strings")
	}
	data, err := n.data()
	if err != nil {
		return err
	}
	ends := dst.Offsets[1 : count+1]
	if err := d.codes(ends, &n.children[0]); err != nil {
		return err
	}
	var size uint64
	for i, length := range ends {
		size += uint64(length)
		ends[i] = uint32(size)
	}
	if size > math.MaxUint32 || payloadSize(n.codec, size) != uint64(len(data)) {
		return damaged("strings of %d bytes have %d bytes of %s", size, len(data), n.codec)
	}
	if n.codec == codecText {
		dst.BorrowBytes(data)
		return nil
	}
	dst.Bytes, err = d.expandHex(dst.Bytes, n, int(size))
	return err
}

// payloadSize returns the bytes in which a codec holds so many of text.
func payloadSize(c codec, text uint64) uint64 {
	switch {
	case c == codecText:
		return text
	case c == codecHex:
		return (text + 1) / 2
	case text%uuidLength == 0:
		return text / uuidLength * uuidBytes
	default:
		return math.MaxUint64
	}
}
