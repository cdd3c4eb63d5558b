// Package codec turns a vector into the bytes of a chunk, and back.
//
// A chunk is a tree of small codecs, such as differences that are patched
// and then bit-packed. In its stored form the payloads at the leaves may be
// compressed. Inflate undoes that, and whatever else is slow to read, and so
// gives the light form, which is for caching and decodes at memory speed.
// docs/format-chunks.md specifies both.
//
// Invariants: every value comes back to the bit. The same vector and settings
// give the same bytes. No input makes a Decoder panic, or allocate more than
// a fixed multiple of the input's size and the row count. Chunks carry no
// checksum, so damage that leaves them well-formed is the caller's to detect.
package codec

import (
	"encoding/binary"

	"github.com/ingestd/ingestd/internal/fault"
)

// A codec is the first byte of a node. The numbers are stored on disk and
// never change their meaning; a new codec takes the next one.
type codec uint8

const (
	codecConstant   codec = 1
	codecPacked     codec = 2
	codecDelta      codec = 3
	codecScale      codec = 4
	codecPatch      codec = 5
	codecRuns       codec = 6
	codecDictionary codec = 7
	codecNulls      codec = 8
	codecDecimal    codec = 9
	codecWide       codec = 10
	codecText       codec = 11
	codecHex        codec = 12
	codecUUID       codec = 13
	codecIPv4       codec = 14
	codecTemplate   codec = 15
	codecPieces     codec = 16
	codecProse      codec = 17
)

// A shape says what follows a codec's number, in this order.
type shape struct {
	name     string
	args     int
	payload  bool
	children int
}

// counted stands for a number of children that the first argument gives.
const counted = -1

var shapes = [256]shape{
	codecConstant:   {"constant", 1, false, 0},   // value
	codecPacked:     {"packed", 2, true, 0},      // base, width
	codecDelta:      {"delta", 1, false, 1},      // first; differences
	codecScale:      {"scale", 2, false, 1},      // base, factor; multiples
	codecPatch:      {"patch", 1, false, 3},      // count; all rows, exceptions, their rows
	codecRuns:       {"runs", 1, false, 2},       // count; values, ends
	codecDictionary: {"dictionary", 1, false, 2}, // count; entries, codes
	codecNulls:      {"nulls", 0, false, 2},      // which rows have a value, those values
	codecDecimal:    {"decimal", 1, false, 2},    // places; digits, corrections
	codecWide:       {"wide", 0, false, 2},       // lower halves, upper halves
	codecText:       {"text", 0, true, 1},        // lengths
	codecHex:        {"hex", 1, true, 1},         // letter case; lengths
	codecUUID:       {"uuid", 1, true, 1},        // letter case; lengths
	codecIPv4:       {"ipv4", 0, true, 0},
	codecTemplate:   {"template", 3, true, counted}, // children, rows, size; codes, fields
	codecPieces:     {"pieces", 1, false, counted},  // children; ends, pieces
	codecProse:      {"prose", 4, false, 3},         // words, rows, size, entries; vocabulary, counts, codes
}

// Limits of the format. They bound what a damaged chunk can cost.
const (
	maxNodes     = 1 << 17
	maxDepth     = 24
	maxExpansion = 1024 // of compressed bytes
)

func (c codec) String() string { return shapes[c].name }

// appendNode appends a node up to its payload.
func appendNode(dst []byte, c codec, args ...int64) []byte {
	dst = append(dst, byte(c))
	for _, arg := range args {
		dst = binary.AppendVarint(dst, arg)
	}
	return dst
}

func damaged(format string, args ...any) error { return fault.Damaged.Errorf(format, args...) }

func unknown(what string, number byte) error {
	return fault.Unsupported.Errorf("unknown %s %d", what, number).WithHint("a newer release may have written this chunk")
}

// A stack lends buffers for the depth of a recursion, and keeps their memory.
type stack[T any] struct {
	memory []T
	used   int
}

// take returns n arbitrary elements, valid until an earlier mark is released.
func (s *stack[T]) take(n int) []T {
	if s.used += n; s.used > len(s.memory) {
		s.memory = make([]T, s.used+s.used/2) // what is lent stays in the old memory
	}
	return s.memory[s.used-n : s.used : s.used]
}

func (s *stack[T]) mark() int { return s.used }

func (s *stack[T]) release(mark int) { s.used = mark }
