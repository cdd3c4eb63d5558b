package segments

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/vec"
)

// maxIdleBytes is the most that a column keeps of a buffer for reuse. Were
// each to keep its largest, a wide table's would add up without bound.
const maxIdleBytes = 1 << 20

// columnWriter holds one column of the open stripe.
type columnWriter struct {
	Column
	isSeries bool

	values   vec.Vector // shared by the stripe: a row for each series, or the dictionary
	chunks   []chunkRef // offsets are in Writer.encoded
	stats    vec.Stats
	postings postingsWriter
	coder    dictionaryCoder
	coding   bool // the dictionary is still worth adding to

	// The open group is some NULLs, or codes, or the caller's rows, or a copy of them.
	onlyNulls int
	codes     []uint32
	borrowed  *vec.Vector
	copied    vec.Vector
}

func (c *columnWriter) startStripe() {
	recycle(&c.values, c.Type)
	recycle(&c.copied, c.Type)
	c.chunks = c.chunks[:0]
	c.stats = newStats(c.Type)
	c.coding = !c.isSeries && c.Type.Layout() == vec.LayoutBytes
	c.coder.reset(&c.values)
	c.postings.startStripe(c.Column)
}

func recycle(v *vec.Vector, t vec.Type) {
	if cap(v.Bytes) > maxIdleBytes {
		*v = vec.Vector{}
	}
	v.Reset(t)
}

func (c *columnWriter) held() int {
	return c.values.Size() + c.coder.size() + 8*len(c.postings.pairs) + c.postings.keys.Size()
}

// nulls counts the NULLs in the closed groups.
func (c *columnWriter) nulls() (n int) {
	for _, nulls := range c.stats.Nulls {
		n += int(nulls)
	}
	return n
}

// add puts v's rows from lo up to hi in the open group. It may keep v until
// the group is closed if they are the whole group.
func (c *columnWriter) add(v *vec.Vector, lo, hi int, whole bool) {
	if isNullConstant(v) && len(c.codes) == 0 && c.copied.Len == 0 {
		c.onlyNulls += hi - lo
		return
	}
	if c.onlyNulls > 0 {
		var nulls vec.Vector
		nulls.SetNull(c.Type, c.onlyNulls)
		c.onlyNulls = 0
		c.addValues(&nulls, false)
	}
	if hi-lo < v.Len {
		part := v.Slice(lo, hi)
		v = &part
	}
	c.addValues(v, whole)
}

func (c *columnWriter) addValues(v *vec.Vector, whole bool) {
	if c.coding {
		if codes, ok := c.coder.appendCodes(c.codes, v); ok {
			c.codes = codes
			return
		}
		c.stopCoding()
	}
	if whole {
		c.borrowed = v
	} else {
		c.copied.AppendRange(v, 0, v.Len)
	}
}

// stopCoding leaves the dictionary as the closed groups need it. The stripe's
// remaining chunks stand alone.
func (c *columnWriter) stopCoding() {
	c.copied.AppendRows(&c.values, c.codes)
	c.codes, c.coding = nil, false
	c.coder.rollBack()
}

// closeChunk summarises and encodes a column's open group.
func (w *Writer) closeChunk(c *columnWriter) {
	if len(c.codes) > 0 && !c.coder.commit() {
		c.stopCoding()
	}
	rows, coded := &c.copied, len(c.codes) > 0
	switch {
	case coded:
		rows = &vec.Vector{Type: c.Type, Form: vec.Dict, Len: len(c.codes), Index: c.codes, Entries: &c.values}
	case c.borrowed != nil:
		rows = c.borrowed
	case c.onlyNulls > 0:
		rows = new(vec.Vector)
		rows.SetNull(c.Type, c.onlyNulls)
	}
	var chunk chunkRef
	if nulls := w.summary.add(&c.stats, rows); nulls < rows.Len {
		c.postings.add(&w.postings, rows, len(w.groups))
		if coded {
			rows = widen(&w.codes, c.codes)
		}
		start := len(w.encoded)
		w.encoded = w.encoder.EncodeSeries(w.encoded, rows, w.series.groupEnds, w.layout.Compression)
		stored := w.encoded[start:]
		chunk = chunkRef{block{offset: int64(start), length: int64(len(stored)), checksum: checksum(stored)}, coded}
	}
	c.chunks = append(c.chunks, chunk)
	c.onlyNulls, c.codes, c.borrowed = 0, c.codes[:0], nil
	recycle(&c.copied, c.Type)
}

// widen makes dst a bigint vector of xs.
func widen(dst *vec.Vector, xs []uint32) *vec.Vector {
	dst.Resize(vec.Int.Type(), len(xs))
	ints := dst.Ints[:len(xs)]
	for i, x := range xs {
		ints[i] = int64(x)
	}
	return dst
}

// writeData writes a column's shared values, chunks and postings, and returns the
// sections of its index that locate them.
func (w *Writer) writeData(c *columnWriter) (index []byte) {
	if c.values.Len > 0 {
		index = appendSection(index, tagValues, appendBlock(appendInts(nil, c.values.Len), w.writeVector(&c.values)))
	}
	if c.isSeries {
		return index
	}
	table := binary.AppendUvarint(nil, uint64(w.offset))
	for _, chunk := range c.chunks {
		w.write(w.encoded[chunk.offset:][:chunk.length])
		word := uint64(chunk.length) << 1
		if chunk.coded {
			word |= 1
		}
		if table = binary.AppendUvarint(table, word); chunk.length > 0 {
			table = binary.LittleEndian.AppendUint32(table, chunk.checksum)
		}
	}
	return append(appendSection(index, tagChunks, table), w.writePostings(&c.postings)...)
}
