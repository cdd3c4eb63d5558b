package parquetrows

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/fault"
)

// stored holds values of a physical type: booleans, integers and the bits of
// floats as words, and the others as strings.
type stored struct {
	words   []int64
	strings [][]byte
}

func (l *leaf) hasStrings() bool {
	return l.physical == format.ByteArray || l.physical == format.FixedLenByteArray || l.physical == format.Int96
}

// decode replaces dst by the n values in data, and charges for their strings.
func (l *leaf) decode(dst *stored, encoding format.Encoding, data []byte, n int, b *budget) (err error) {
	const sliceBytes = 24
	if l.hasStrings() {
		if err := b.spend(n, sliceBytes); err != nil {
			return err
		}
	}
	dst.words, dst.strings = dst.words[:0], dst.strings[:0]
	switch in := (&input{rest: data}); {
	case encoding == format.Plain:
		err = l.decodePlain(dst, in, n)
	case encoding == format.PlainDictionary || encoding == format.RLEDictionary: //nolint:staticcheck // older writers use it
		err = l.lookUp(dst, in, n)
	case encoding == format.RLE && l.physical == format.Boolean:
		dst.words, err = appendHybrid(dst.words, in.take(in.little(4)), 1, n)
	case encoding == format.DeltaBinaryPacked && (l.physical == format.Int32 || l.physical == format.Int64):
		dst.words, err = appendDeltas(dst.words, in, n)
	case encoding == format.DeltaLengthByteArray && l.hasStrings():
		err = dst.decodeLengths(in, n)
	case encoding == format.DeltaByteArray && l.hasStrings():
		err = dst.decodePrefixed(in, n, b)
	case encoding == format.ByteStreamSplit && l.width > 0:
		err = l.decodePlain(dst, interleave(data, l.width), n)
	default:
		return fault.Unsupported.Errorf("the Parquet encoding %s, of %.80q, is not supported", encoding, l.path)
	}
	size := 0
	for _, s := range dst.strings {
		if size += len(s); l.width != 0 && len(s) != l.width {
			err = errors.New("a value has the wrong length")
		}
	}
	if err != nil {
		return err
	}
	return b.spend(size, 1)
}

func (l *leaf) decodePlain(dst *stored, in *input, n int) error {
	if l.physical == format.Boolean {
		dst.words = appendPacked(dst.words, in.take(uint64(n+7)/8), 1, n)
		return in.err()
	}
	for i := 0; i < n && !in.failed; i++ {
		switch {
		case l.physical == format.ByteArray:
			dst.strings = append(dst.strings, in.take(in.little(4)))
		case l.hasStrings():
			dst.strings = append(dst.strings, in.take(uint64(l.width)))
		default:
			dst.words = append(dst.words, int64(in.little(l.width)))
		}
	}
	return in.err()
}

func (l *leaf) lookUp(dst *stored, in *input, n int) (err error) {
	width := int(in.little(1))
	if width > 32 {
		return errors.New("the dictionary's indexes are too wide")
	}
	if dst.words, err = appendHybrid(dst.words, in.rest, width, n); err != nil {
		return err
	}
	words, strings := l.dictionary.words, l.dictionary.strings
	for i, at := range dst.words {
		switch {
		case at < int64(len(strings)):
			dst.strings = append(dst.strings, strings[at])
		case at < int64(len(words)):
			dst.words[i] = words[at]
		default:
			return errors.New("an index lies outside the dictionary")
		}
	}
	return nil
}

func interleave(streams []byte, width int) *input {
	values, n := make([]byte, len(streams)), len(streams)/width
	for i := range n * width {
		values[i] = streams[i%width*n+i/width]
	}
	return &input{rest: values[:n*width]}
}

// appendPacked appends n values of this many bits, lowest bit first. Bits past the data are 0.
func appendPacked[T uint8 | int64](dst []T, data []byte, width, n int) []T {
	mask := ^uint64(0) >> (64 - width)
	for bit := 0; n > 0; n, bit = n-1, bit+width {
		var padded [9]byte
		window := data[min(bit/8, len(data)):]
		if len(window) < len(padded) {
			copy(padded[:], window)
			window = padded[:]
		}
		dst = append(dst, T((binary.LittleEndian.Uint64(window)>>(bit%8)|uint64(window[8])<<(64-bit%8))&mask))
	}
	return dst
}

// appendHybrid appends n values from a mix of runs and bit-packed groups.
func appendHybrid[T uint8 | int64](dst []T, data []byte, width, n int) ([]T, error) {
	if width == 0 {
		return append(dst, make([]T, n)...), nil
	}
	in, end := input{rest: data}, len(dst)+n
	for dst = slices.Grow(dst, n); len(dst) < end && !in.failed; {
		head := in.uvarint()
		count := int(min(head>>1, uint64(end-len(dst))))
		if head&1 == 0 {
			for value := T(in.little((width + 7) / 8)); count > 0; count-- {
				dst = append(dst, value)
			}
			continue
		}
		// The last group need not be whole.
		count = min(8*count, end-len(dst))
		dst = appendPacked(dst, in.take(uint64(count*width+7)/8), width, count)
	}
	return dst, in.err()
}

var errDeltas = errors.New("a page of deltas is malformed")

// appendDeltas appends the n integers of a DELTA_BINARY_PACKED stream. Those of 32 bits are right in their low half.
func appendDeltas(dst []int64, in *input, n int) ([]int64, error) {
	const maxBlock = 1 << 24
	block, parts, total, value := in.uvarint(), in.uvarint(), in.uvarint(), in.zigzag()
	if block == 0 || block > maxBlock || parts == 0 || block%parts != 0 || block/parts%8 != 0 || total != uint64(n) {
		return dst, errDeltas
	}
	end := len(dst) + n
	for dst = append(dst, value); len(dst) < end && !in.failed; {
		least := in.zigzag()
		for _, width := range in.take(parts) {
			first := len(dst)
			if first == end {
				break
			} else if width > 64 {
				return dst, errDeltas
			}
			dst = appendPacked(dst, in.take(block/parts*uint64(width)/8), int(width), min(int(block/parts), end-first))
			for i := first; i < len(dst); i++ {
				value += least + dst[i]
				dst[i] = value
			}
		}
	}
	return dst, in.err()
}

func (s *stored) decodeLengths(in *input, n int) (err error) {
	if s.words, err = appendDeltas(s.words[:0], in, n); err != nil {
		return err
	}
	for _, length := range s.words {
		s.strings = append(s.strings, in.take(uint64(uint32(length))))
	}
	return in.err()
}

// decodePrefixed reads strings that each share a prefix with the one before.
func (s *stored) decodePrefixed(in *input, n int, b *budget) error {
	shared, err := appendDeltas(nil, in, n)
	if err == nil {
		err = s.decodeLengths(in, n)
	}
	var last []byte
	for i := 0; err == nil && i < n; i++ {
		prefix := int(uint32(shared[i]))
		if prefix > len(last) {
			return errDeltas
		}
		if err = b.spend(prefix, 1); err == nil {
			s.strings[i] = slices.Concat(last[:prefix], s.strings[i])
			last = s.strings[i]
		}
	}
	return err
}
