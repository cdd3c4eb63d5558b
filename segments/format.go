// Package segments writes and reads the immutable columnar files that hold
// a table's rows. docs/format-segments.md specifies every byte.
//
// A segment is a run of stripes, a stripe is a run of chunk groups, and a
// chunk is one column of one group:
//
//	header
//	stripe   series ends
//	         for each column: its shared values, chunks and postings
//	         for each column: its index (where those lie; statistics)
//	         directory (where the indexes lie)
//	...
//	footer   columns, sort key; for each stripe: groups, time range, directory
//	trailer  where the footer lies
//
// Invariants: a block's checksum lies in the block that refers to it, and no
// byte is interpreted before it has been checked. Opening reads only the
// footer; everything else is read when it is first needed.
package segments

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	magic         = "INGDSEG\n"
	formatVersion = 1
	headerSize    = 16 // magic, version, checksum of both
	trailerSize   = 20 // the footer's length and checksum, magic
)

// Tags of the sections in the footer. Here and below, a reader must
// understand every odd tag, and skips an even one that it does not know.
const (
	tagColumns = 1
	tagSortKey = 3
	tagStripe  = 5
	tagOptions = 2
	tagIndexed = 4
)

// Tags of the sections in a stripe's entry in the footer.
const (
	tagGroups    = 1
	tagDirectory = 3
	tagSeries    = 5
	tagTimeRange = 2
)

// Tag of the section that a directory has for each column.
const tagColumn = 1

// Tags of the sections in a column's index.
const (
	tagChunks   = 1
	tagValues   = 3
	tagNulls    = 5
	tagMin      = 7
	tagMax      = 9
	tagSums     = 11
	tagPostings = 2
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

// block says where a run of bytes lies in the file, and vouches for it.
type block struct {
	offset, length int64
	checksum       uint32
}

// chunkRef says where a chunk lies. One of length 0 is all NULL.
type chunkRef struct {
	block
	coded bool // it holds positions in the stripe's dictionary
}

func appendInts(dst []byte, xs ...int) []byte {
	for _, x := range xs {
		dst = binary.AppendUvarint(dst, uint64(x))
	}
	return dst
}

func appendID(dst []byte, id uint32) []byte { return binary.AppendUvarint(dst, uint64(id)) }

func appendBlock(dst []byte, b block) []byte {
	dst = binary.AppendUvarint(dst, uint64(b.offset))
	dst = binary.AppendUvarint(dst, uint64(b.length))
	return binary.LittleEndian.AppendUint32(dst, b.checksum)
}

func appendSection(dst []byte, tag int, payload []byte) []byte {
	return append(appendInts(dst, tag, len(payload)), payload...)
}

var (
	errChecksum  = errors.New("checksum mismatch")
	errMalformed = errors.New("malformed metadata")
)

func errNewer(feature string, number int) error {
	return fault.Unsupported.Errorf("%s %d is newer than this release of ingestd can read", feature, number)
}

// parser takes fields from the front of a block. After an error it is empty
// and yields zeros, so that callers check once, at the end.
type parser struct {
	rest []byte
	err  error
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.rest = nil
}

func (p *parser) require(ok bool) {
	if !ok {
		p.fail(errMalformed)
	}
}

func (p *parser) more() bool { return len(p.rest) > 0 }

func (p *parser) uvarint(limit uint64) uint64 {
	x, n := binary.Uvarint(p.rest)
	if n <= 0 || x > limit {
		p.fail(errMalformed)
		return 0
	}
	p.rest = p.rest[n:]
	return x
}

func (p *parser) int(limit int) int { return int(p.uvarint(uint64(limit))) }

func (p *parser) id() uint32 { return uint32(p.uvarint(math.MaxUint32)) }

// size takes an offset or a length, small enough that sums do not overflow.
func (p *parser) size() int64 { return int64(p.uvarint(1 << 56)) }

func (p *parser) bytes(n int) []byte {
	if n > len(p.rest) {
		p.fail(errMalformed)
		return nil
	}
	b := p.rest[:n:n]
	p.rest = p.rest[n:]
	return b
}

// fixed takes a little-endian number of n bytes.
func (p *parser) fixed(n int) uint64 {
	var b [8]byte
	copy(b[:], p.bytes(n))
	return binary.LittleEndian.Uint64(b[:])
}

func (p *parser) block() block {
	return block{offset: p.size(), length: p.size(), checksum: uint32(p.fixed(4))}
}

// sections hands each remaining section to parse, which reports whether it
// knows the tag. Bytes that parse leaves are fields of a later release.
func (p *parser) sections(parse func(tag int, section *parser) bool) {
	for p.more() {
		tag := p.int(math.MaxInt32)
		section := parser{rest: p.bytes(p.int(len(p.rest)))}
		switch {
		case p.err != nil:
		case !parse(tag, &section) && tag%2 == 1:
			p.fail(errNewer("section", tag))
		case section.err != nil:
			p.fail(section.err)
		}
	}
}
