package codec

import (
	"bytes"
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

const (
	// minWordsPerRow keeps single words away: a dictionary of whole strings has had its chance.
	minWordsPerRow = 2
	// A vocabulary may have this many words, and one more for every wordsPerEntry in the text.
	baseVocabulary = 512
	wordsPerEntry  = 16
)

// A proseCoder encodes strings as numbers of the words between their spaces.
// It suits text that draws on a small vocabulary in no fixed order, where zstd
// finds only short matches.
type proseCoder struct {
	numbers                   map[string]int64
	vocabulary, counts, codes vec.Vector
	encoder                   Encoder
}

// prose encodes v by its words, if that is clearly smaller than by zstd.
func (e *Encoder) prose(v *vec.Vector) bool {
	if !e.mayPrint(v) {
		return false
	}
	if e.proseCoder == nil {
		e.proseCoder = &proseCoder{numbers: map[string]int64{}, encoder: Encoder{inField: true}}
	}
	p := e.proseCoder
	if !p.split(v) {
		return false
	}
	start := len(e.out)
	e.node(codecProse, int64(p.codes.Len), int64(v.Len), int64(v.Offsets[v.Len]-v.Offsets[0]), int64(p.vocabulary.Len))
	for _, child := range []*vec.Vector{&p.vocabulary, &p.counts, &p.codes} {
		e.out = p.encoder.Encode(e.out, child, e.compressor.Compression)
	}
	return e.keepIfSmaller(start, v)
}

// split numbers the words. It gives up early if they hardly repeat.
func (p *proseCoder) split(v *vec.Vector) bool {
	clear(p.numbers)
	p.vocabulary.Reset(v.Type)
	p.counts.Reset(vec.Int.Type())
	p.codes.Reset(vec.Int.Type())
	for row := range v.Len {
		before := p.codes.Len
		for rest, more := v.BytesAt(row), true; more; {
			var word []byte
			word, rest, more = bytes.Cut(rest, []byte{' '})
			number, known := p.numbers[string(word)]
			if !known {
				if number = int64(len(p.numbers)); int(number) > baseVocabulary+p.codes.Len/wordsPerEntry {
					return false
				}
				p.numbers[string(word)] = number
				p.vocabulary.AppendBytes(word)
			}
			p.codes.AppendInt(number)
		}
		p.counts.AppendInt(int64(p.codes.Len - before))
	}
	return p.codes.Len >= minWordsPerRow*v.Len
}

// inflateProse appends the text node that a prose node stands for.
func (d *Decoder) inflateProse(dst []byte, n *node) ([]byte, error) {
	x, rows, size, err := d.startPrinting(n)
	if err != nil {
		return dst, err
	}
	words, err := n.arg(0, rows, rows+size)
	if err != nil {
		return dst, err
	}
	entries, err := n.arg(3, 1, words)
	if err != nil {
		return dst, err
	}
	if err := x.strings(&x.vocabulary, &n.children[0], entries); err != nil {
		return dst, err
	}
	counts, err := x.integers(&n.children[1], rows)
	if err != nil {
		return dst, err
	}
	if x.codes, err = x.integers(&n.children[2], words); err != nil {
		return dst, err
	}
	if dst, err = x.printWords(appendRawHeader(appendNode(dst, codecText), size), counts, size); err != nil {
		return dst, err
	}
	return x.appendLengths(dst), nil
}

// printWords appends all rows, which must take size bytes, and sets their lengths.
func (x *expander) printWords(dst []byte, counts []int64, size int) ([]byte, error) {
	vocabulary, codes := x.vocabulary.Flatten(&x.flat), x.codes
	dst, x.lengths = slices.Grow(dst, size+1), resized(x.lengths, len(counts))
	end := len(dst) + size
	for row, count := range counts {
		if count < 1 || count > int64(len(codes)) {
			return dst, damaged("a string has %d words, and %d are left", count, len(codes))
		}
		start := len(dst)
		for _, code := range codes[:count] {
			if uint64(code) >= uint64(vocabulary.Len) || len(dst) > end {
				return dst, damaged("word %d is unknown, or lies beyond %d bytes", code, size)
			}
			dst = append(append(dst, vocabulary.BytesAt(int(code))...), ' ')
		}
		dst, codes = dst[:len(dst)-1], codes[count:]
		x.lengths[row] = int64(len(dst) - start)
	}
	if len(dst) != end || len(codes) > 0 {
		return dst, damaged("words do not print just %d bytes", size)
	}
	return dst, nil
}
