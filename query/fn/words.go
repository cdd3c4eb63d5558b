package fn

import (
	"bytes"
	"regexp/syntax"

	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/words"
)

func init() { define("match", vec.Bool, configured(0, matchWords), vec.Text, vec.Text) }

// matchWords searches all rows at once for the longest ASCII word, and splits only those that hold it.
func matchWords(r *row) (Kernel, error) {
	wanted, needle := words.All(r.text(1)), []byte(nil)
	for _, word := range wanted {
		if len(word) > len(needle) && isASCII(word) {
			needle = word
		}
	}
	var splitter words.Splitter
	seen := make([]bool, len(wanted))
	hasAll := func(text []byte) bool {
		clear(seen)
		left := len(wanted)
		splitter.Reset(text)
		for word := splitter.Next(); word != nil && left > 0; word = splitter.Next() {
			for i := range wanted {
				if !seen[i] && bytes.Equal(word, wanted[i]) {
					seen[i], left = true, left-1
				}
			}
		}
		return left == 0
	}
	return chain(changeCase('A'), vec.Text.Type(), func(out *vec.Vector, args []*vec.Vector, n int) error {
		v, mask := unwrap(args[0])
		results, searches := fill[bool](out, n), needle != nil && mask != 0
		if clear(results); searches {
			markHolders(results, v, needle)
		}
		for i, holds := range results {
			results[i] = (holds || !searches) && hasAll(v.BytesAt(i&mask))
		}
		return nil
	}), nil
}

// RequiredWords returns words that a text must have for the function or
// operator with this name to be true of it and a pattern. It may miss some.
func RequiredWords(name string, pattern []byte) [][]byte {
	switch name {
	case "match":
		return words.All(pattern)
	case "like", "~~", "ilike", "~~*":
		if p, err := splitLike(pattern, []byte(`\`), false); err == nil {
			return p.words()
		}
	case "starts_with":
		return wholeWords(pattern, true, false)
	case "~", "regexp_like":
		return regexpWords(pattern, nil)
	case "~*":
		return regexpWords(pattern, []byte("i"))
	}
	return nil
}

// wholeWords returns the ASCII words of a literal that no text around it can
// lengthen. begins and ends say that there is none on that side.
func wholeWords(literal []byte, begins, ends bool) (whole [][]byte) {
	start := 0
	for i := 0; i <= len(literal); i++ {
		if i < len(literal) && !words.IsSeparator(literal[i]) {
			continue
		}
		if word := literal[start:i]; len(word) > 0 && isASCII(word) && (start > 0 || begins) && (i < len(literal) || ends) {
			whole = append(whole, bytes.ToLower(word))
		}
		start = i + 1
	}
	return whole
}

func (p *likePattern) words() (whole [][]byte) {
	for i, part := range p.parts {
		for j, literal := range part {
			whole = append(whole, wholeWords(literal, i+j == 0, i == len(p.parts)-1 && j == len(part)-1)...)
		}
	}
	return whole
}

func regexpWords(pattern, flags []byte) (whole [][]byte) {
	p, err := compilePattern(pattern, flags)
	if err != nil {
		return nil
	}
	tree, err := syntax.Parse(p.re.String(), syntax.Perl)
	if err != nil {
		return nil
	}
	steps := appendSteps(nil, tree)
	for i, step := range steps {
		if step.Op != syntax.OpLiteral {
			continue
		}
		begins := i > 0 && (steps[i-1].Op == syntax.OpBeginText || steps[i-1].Op == syntax.OpBeginLine)
		ends := i+1 < len(steps) && (steps[i+1].Op == syntax.OpEndText || steps[i+1].Op == syntax.OpEndLine)
		for _, word := range wholeWords([]byte(string(step.Rune)), begins, ends) {
			// In any case, k and s also match the Kelvin sign and the long s.
			if step.Flags&syntax.FoldCase == 0 || !bytes.ContainsAny(word, "ks") {
				whole = append(whole, word)
			}
		}
	}
	return whole
}

// appendSteps appends the parts of an expression that every match passes in turn.
func appendSteps(steps []*syntax.Regexp, e *syntax.Regexp) []*syntax.Regexp {
	if e.Op != syntax.OpConcat && e.Op != syntax.OpCapture {
		return append(steps, e)
	}
	for _, sub := range e.Sub {
		steps = appendSteps(steps, sub)
	}
	return steps
}
