package fn

import (
	"bytes"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

func init() {
	const text = vec.Text
	define("~", vec.Bool, matching(""), text, text)
	define("~*", vec.Bool, matching("i"), text, text)
	define("!~", vec.Bool, negation(matching("")), text, text)
	define("!~*", vec.Bool, negation(matching("i")), text, text)
	define("regexp_like", vec.Bool, matching(""), text, text).optional(text)
	define("similar to", vec.Bool, configured(0, similarTo), text, text).optional(text)
	define("regexp_replace", text, withPattern(3, regexpReplace), text, text, text).optional(text)
	define("regexp_match", textArray, withPattern(2, regexpMatch), text, text).optional(text)
	define("regexp_split_to_array", textArray, withPattern(2, regexpSplit), text, text).optional(text)
	define("regexp_count", vec.Int, withPattern(2, regexpCount), text, text)
	define("regexp_substr", text, withPattern(2, matchedText(0)), text, text)
	define("substring", text, withPattern(2, matchedText(1)), text, text)
}

var errGlobalFlag = fault.InvalidParameter.Errorf("only regexp_replace and regexp_matches take the flag g")

func matching(flags string) body {
	return configured(0, func(r *row) (Kernel, error) {
		p, err := compilePattern(r.text(1), r.textOr(2, []byte(flags)))
		if err != nil {
			return nil, err
		}
		return p.test, failIf(p.global, errGlobalFlag)
	})
}

func similarTo(r *row) (Kernel, error) {
	escape, err := escapeCharacter(r)
	if err != nil {
		return nil, err
	}
	p, err := compilePattern(similarToRegexp(r.text(1), escape), nil)
	return p.test, err
}

// withPattern compiles the second argument, with the optional flags at
// flagsAt, whenever they change.
func withPattern(flagsAt int, f func(*row, *pattern) error) body {
	return func(c *call) Kernel {
		var cache patternCache
		return rowKernel(c, func(r *row) error {
			p, err := cache.compile(r.text(1), r.textOr(flagsAt, nil))
			if err != nil {
				return err
			}
			if p.global && c.Name != "regexp_replace" {
				return errGlobalFlag
			}
			return f(r, p)
		})
	}
}

// patternCache keeps the pattern that was compiled last.
type patternCache struct {
	expr, flags []byte
	compiled    *pattern
}

func (c *patternCache) compile(expr, flags []byte) (_ *pattern, err error) {
	if c.compiled == nil || !bytes.Equal(c.expr, expr) || !bytes.Equal(c.flags, flags) {
		c.expr, c.flags = bytes.Clone(expr), bytes.Clone(flags)
		c.compiled, err = compilePattern(expr, flags)
	}
	return c.compiled, err
}

// group returns what a group matched, and whether it took part.
func group(s []byte, match []int, n int) ([]byte, bool) {
	if 2*n >= len(match) || match[2*n] < 0 {
		return nil, false
	}
	return s[match[2*n]:match[2*n+1]], true
}

func regexpReplace(r *row, p *pattern) error {
	s, copied := r.text(0), 0
	for _, match := range p.find(s, p.global) {
		r.write(s[copied:match[0]])
		copied = match[1]
		for rest := r.text(2); len(rest) > 0; {
			var piece []byte
			piece, rest = replacementPiece(rest, s, match)
			if err := r.writeRepeated(piece, 1); err != nil {
				return err
			}
		}
	}
	return r.putText(s[copied:])
}

// replacementPiece expands the start of a replacement, in which \1 to \9 are
// groups and \& is the whole match.
func replacementPiece(replacement, s []byte, match []int) (piece, rest []byte) {
	plain := bytes.IndexByte(replacement[:len(replacement)-1], '\\')
	switch {
	case plain < 0:
		return replacement, nil
	case plain > 0:
		return replacement[:plain], replacement[plain:]
	}
	switch c := replacement[1]; {
	case c == '&':
		piece, _ = group(s, match, 0)
	case c >= '1' && c <= '9':
		piece, _ = group(s, match, int(c-'0'))
	case c == '\\':
		piece = replacement[:1]
	default:
		piece = replacement[:2]
	}
	return piece, replacement[2:]
}

func regexpMatch(r *row, p *pattern) error {
	matches := p.find(r.text(0), false)
	if matches == nil {
		return r.putNull()
	}
	return r.putGroups(p, matches[0])
}

// putGroups gives an array of a match's groups, or of all of it if there are none.
func (r *row) putGroups(p *pattern, match []int) error {
	groups := r.newTexts()
	for n := min(1, p.re.NumSubexp()); n <= p.re.NumSubexp(); n++ {
		appendGroup(groups, r.text(0), match, n)
	}
	return r.putElements(groups, 0, groups.Len)
}

func appendGroup(dst *vec.Vector, s []byte, match []int, n int) {
	if text, ok := group(s, match, n); ok {
		dst.AppendBytes(text)
	} else {
		dst.AppendNulls(1)
	}
}

// matchedText gives a group of the first match, or all of it if there is no such group.
func matchedText(n int) func(*row, *pattern) error {
	return func(r *row, p *pattern) error {
		matches := p.find(r.text(0), false)
		if matches == nil {
			return r.putNull()
		}
		appendGroup(r.out, r.text(0), matches[0], min(n, p.re.NumSubexp()))
		return nil
	}
}

func regexpCount(r *row, p *pattern) error { return r.putInt(int64(len(p.find(r.text(0), true)))) }

// regexpSplit ignores an empty match at either end.
func regexpSplit(r *row, p *pattern) error {
	s, parts, start := r.text(0), r.newTexts(), 0
	for _, match := range p.find(s, true) {
		if match[1] > start && match[0] < len(s) {
			parts.AppendBytes(s[start:match[0]])
			start = match[1]
		}
	}
	parts.AppendBytes(s[start:])
	return r.putElements(parts, 0, parts.Len)
}
