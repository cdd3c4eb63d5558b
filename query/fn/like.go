package fn

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func init() {
	const text = vec.Text
	define("like, ~~", vec.Bool, configured(0, like), text, text).optional(text)
	define("ilike, ~~*", vec.Bool, configured(0, likeAnyCase), text, text).optional(text)
	define("!~~", vec.Bool, negation(configured(0, like)), text, text)
	define("!~~*", vec.Bool, negation(configured(0, likeAnyCase)), text, text)
}

// likePattern is a pattern split at its percent signs.
type likePattern struct {
	parts  []likePart // at least one
	needle []byte     // the longest literal between two percent signs
}

// likePart is literals with one underscore between each two.
type likePart [][]byte

func escapeCharacter(r *row) ([]byte, error) {
	escape := r.textOr(2, []byte(`\`))
	if characters(escape) > 1 {
		return nil, fault.InvalidEscape.Errorf("the escape must be one character or none, not %.64q", escape)
	}
	return escape, nil
}

func parseLike(r *row, anyCase bool) (*likePattern, error) {
	escape, err := escapeCharacter(r)
	if err != nil {
		return nil, err
	}
	return splitLike(r.text(1), escape, anyCase)
}

func splitLike(pattern, escape []byte, anyCase bool) (*likePattern, error) {
	p := &likePattern{parts: []likePart{{nil}}}
	for rest := pattern; len(rest) > 0; rest = rest[1:] {
		part := &p.parts[len(p.parts)-1]
		escaped := len(escape) > 0 && bytes.HasPrefix(rest, escape)
		if escaped {
			if rest = rest[len(escape):]; len(rest) == 0 {
				return nil, fault.InvalidEscape.Errorf("a LIKE pattern must not end with the escape character")
			}
		}
		switch c := rest[0]; {
		case c == '%' && !escaped:
			p.parts = append(p.parts, likePart{nil})
		case c == '_' && !escaped:
			*part = append(*part, nil)
		default:
			if anyCase && c-'A' < 26 {
				c += 'a' - 'A'
			}
			last := &(*part)[len(*part)-1]
			*last = append(*last, c)
		}
	}
	for i := 1; i < len(p.parts)-1; i++ {
		p.needle = slices.MaxFunc(append(likePart{p.needle}, p.parts[i]...), byLength)
	}
	return p, nil
}

func like(r *row) (Kernel, error) {
	p, err := parseLike(r, false)
	return p.run, err
}

func likeAnyCase(r *row) (Kernel, error) {
	p, err := parseLike(r, true)
	return chain(changeCase('A'), vec.Text.Type(), p.run), err
}

func (p *likePattern) run(out *vec.Vector, args []*vec.Vector, n int) error {
	v, mask := unwrap(args[0])
	results := fill[bool](out, n)
	first, last := p.parts[0], p.parts[len(p.parts)-1]
	switch {
	case len(p.needle) > 0 && mask != 0:
		p.search(results, v)
	case len(p.parts) == 2 && len(first) == 1 && len(last) == 1:
		prefix, suffix := first[0], last[0]
		for i := range results {
			s := v.BytesAt(i & mask)
			results[i] = bytes.HasPrefix(s, prefix) && (len(suffix) == 0 || bytes.HasSuffix(s[len(prefix):], suffix))
		}
	default:
		for i := range results {
			results[i] = p.matches(v.BytesAt(i & mask))
		}
	}
	return nil
}

// search examines only the rows that hold the needle.
func (p *likePattern) search(results []bool, v *vec.Vector) {
	clear(results)
	markHolders(results, v, p.needle)
	if len(p.parts) == 3 && p.parts[0].isEmpty() && len(p.parts[1]) == 1 && p.parts[2].isEmpty() {
		return
	}
	for i, holds := range results {
		results[i] = holds && p.matches(v.BytesAt(i))
	}
}

// matches anchors the outer parts and takes the earliest match of each inner
// one, which never needs undoing.
func (p *likePattern) matches(s []byte) bool {
	s, ok := p.parts[0].cutPrefix(s)
	if !ok || len(p.parts) == 1 {
		return ok && len(s) == 0
	}
	s, ok = p.parts[len(p.parts)-1].cutSuffix(s)
	for i := 1; ok && i < len(p.parts)-1; i++ {
		s, ok = p.parts[i].cutThrough(s)
	}
	return ok
}

func (part likePart) isEmpty() bool { return len(part) == 1 && len(part[0]) == 0 }

func (part likePart) cutPrefix(s []byte) ([]byte, bool) {
	s, ok := bytes.CutPrefix(s, part[0])
	for i := 1; ok && i < len(part); i++ {
		_, size := utf8.DecodeRune(s)
		s, ok = bytes.CutPrefix(s[size:], part[i])
		ok = ok && size > 0
	}
	return s, ok
}

func (part likePart) cutSuffix(s []byte) ([]byte, bool) {
	s, ok := bytes.CutSuffix(s, part[len(part)-1])
	for i := len(part) - 2; ok && i >= 0; i-- {
		_, size := utf8.DecodeLastRune(s)
		s, ok = bytes.CutSuffix(s[:len(s)-size], part[i])
		ok = ok && size > 0
	}
	return s, ok
}

// cutThrough returns what follows the part's first match.
func (part likePart) cutThrough(s []byte) ([]byte, bool) {
	for {
		at := bytes.Index(s, part[0])
		if at < 0 {
			return nil, false
		}
		if rest, ok := part.cutPrefix(s[at:]); ok || at == len(s) {
			return rest, ok
		}
		_, size := utf8.DecodeRune(s[at:])
		s = s[at+size:]
	}
}
