package fn

import (
	"bytes"
	endian "encoding/binary"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/vec"
)

// A character is a UTF-8 sequence, or a single byte that belongs to none.

// For working on eight bytes at a time.
const (
	eachByte = 0x0101010101010101
	highBits = 0x8080808080808080
)

func init() {
	const text = vec.Text
	define("length, char_length, character_length", vec.Int, lengths(true), text)
	define("length, octet_length", vec.Int, lengths(false), vec.Bytea)
	define("octet_length", vec.Int, lengths(false), text)
	define("lower", text, func(*call) Kernel { return changeCase('A') }, text)
	define("upper", text, func(*call) Kernel { return changeCase('a') }, text)
}

func asciiPrefix(s []byte) int {
	n := 0
	for n+8 <= len(s) && endian.LittleEndian.Uint64(s[n:])&highBits == 0 {
		n += 8
	}
	for n < len(s) && s[n] < utf8.RuneSelf {
		n++
	}
	return n
}

func isASCII(s []byte) bool { return asciiPrefix(s) == len(s) }

// walk passes over up to limit characters, and returns how many and their bytes.
func walk(s []byte, limit int64) (count int64, size int) {
	for size < len(s) && count < limit {
		var step int
		if s[size] < utf8.RuneSelf {
			step = asciiPrefix(s[size : size+int(min(int64(len(s)-size), limit-count))])
			count += int64(step) - 1
		} else {
			_, step = utf8.DecodeRune(s[size:])
		}
		size += step
		count++
	}
	return count, size
}

func characters(s []byte) int64 {
	count, _ := walk(s, int64(len(s)))
	return count
}

// splitAfter cuts s after n characters, or as near as it can.
func splitAfter(s []byte, n int64) (head, tail []byte) {
	_, size := walk(s, n)
	return s[:size], s[size:]
}

func lengths(inCharacters bool) body {
	return func(*call) Kernel {
		return func(out *vec.Vector, args []*vec.Vector, n int) error {
			v, mask := unwrap(args[0])
			all := v.Bytes[:v.Offsets[v.Len]]
			asciiEnd := uint32(0) // the bytes from this row's start up to here are ASCII
			results := fill[int64](out, n)
			for i := range results {
				start, end := v.Offsets[i&mask], v.Offsets[i&mask+1]
				results[i] = int64(end - start)
				if inCharacters && end > asciiEnd {
					if asciiEnd = start + uint32(asciiPrefix(all[start:])); end > asciiEnd {
						results[i] = int64(asciiEnd-start) + characters(all[asciiEnd:end])
					}
				}
			}
			return nil
		}
	}
}

func changeCase(first byte) Kernel {
	return func(out *vec.Vector, args []*vec.Vector, n int) error {
		out.AppendRange(args[0], 0, n)
		flipCase(out.Bytes, first)
		return nil
	}
}

func lowerASCII(s []byte) []byte {
	lower := bytes.Clone(s)
	flipCase(lower, 'A')
	return lower
}

// flipCase flips the case of the 26 letters from first on. As in the C
// collation, letters outside ASCII stay as they are.
func flipCase(s []byte, first byte) {
	fromFirst, pastLast := uint64(0x80-first)*eachByte, uint64(0x80-first-26)*eachByte
	for ; len(s) >= 8; s = s[8:] {
		w := endian.LittleEndian.Uint64(s)
		low := w &^ highBits
		letters := (low + fromFirst) &^ (low + pastLast) &^ w & highBits
		endian.LittleEndian.PutUint64(s, w^letters>>2)
	}
	for i, c := range s {
		if c-first < 26 {
			s[i] = c ^ ('a' - 'A')
		}
	}
}
