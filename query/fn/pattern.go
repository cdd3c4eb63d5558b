package fn

import (
	"bytes"
	"errors"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// pattern is a regular expression in PostgreSQL's syntax, run by RE2's rules
// in time linear in the text. It serves one goroutine.
type pattern struct {
	re     *regexp.Regexp
	global bool // the flag g
	toEnd  bool // the expression ended in .*, which is left off since it takes whatever remains
	// Every match holds one of the needles, if there are any.
	needles [][]byte
	suffice bool // a text that holds a needle matches
	anyCase bool // the needles are in lower case, and may occur in any
	lowered vec.Vector
}

// maxPatternBytes bounds the time to compile, which cannot be interrupted.
const maxPatternBytes = 1 << 20

func compilePattern(expr, flags []byte) (*pattern, error) {
	if len(expr) > maxPatternBytes {
		return nil, fault.LimitExceeded.Errorf("the regular expression is longer than %d bytes", maxPatternBytes)
	}
	p := new(pattern)
	mode := syntax.Perl | syntax.DotNL
	for _, flag := range string(flags) {
		switch flag {
		case 'g':
			p.global = true
		case 'i':
			mode |= syntax.FoldCase
		case 'c':
			mode &^= syntax.FoldCase
		case 'n', 'm':
			mode &^= syntax.DotNL | syntax.OneLine | syntax.ClassNL
		case 's':
			mode |= syntax.DotNL | syntax.OneLine | syntax.ClassNL
		default:
			return nil, fault.Unsupported.Errorf("the regular expression flag %q is not supported", flag).WithHint("use g, i, c, n or s")
		}
	}
	translated, err := translateEscapes(expr)
	if err != nil {
		return nil, err
	}
	tree, err := syntax.Parse(translated, mode)
	if err != nil {
		return nil, patternError(expr, err)
	}
	p.needles, p.toEnd = p.requiredLiterals(tree), cutTail(tree)
	p.suffice = !anyNode(tree, p.exceedsNeedles)
	if p.re, err = regexp.Compile(tree.String()); err != nil {
		return nil, patternError(expr, err)
	}
	if p.anyCase {
		for i, needle := range p.needles {
			p.needles[i] = lowerASCII(needle)
		}
	}
	if strings.Contains(translated, "|") && !anyNode(tree, isLazy) {
		p.re.Longest() // PostgreSQL takes the longest alternative, not the first
	}
	return p, nil
}

func patternError(expr []byte, err error) error {
	problem, ok := errors.AsType[*syntax.Error](err)
	switch {
	case !ok:
		return err
	case problem.Code == syntax.ErrInvalidPerlOp || problem.Code == syntax.ErrInvalidNamedCapture:
		return fault.Unsupported.Errorf("%.16q in a regular expression is not supported", problem.Expr)
	default:
		return fault.InvalidRegexp.Errorf("invalid regular expression %.64q: %s", expr, problem.Code)
	}
}

var goEscapes = map[byte]string{'y': `\b`, 'Y': `\B`, 'Z': `\z`, 'b': `\x08`, 'B': `\\`, 'e': `\x1b`}

// translateEscapes respells the escapes that mean something else to Go.
func translateEscapes(expr []byte) (string, error) {
	var b strings.Builder
	for i := 0; i < len(expr); i++ {
		if expr[i] != '\\' || i+1 == len(expr) {
			b.WriteByte(expr[i])
			continue
		}
		i++
		switch c := expr[i]; {
		case c == 'm' || c == 'M':
			return "", fault.Unsupported.Errorf(`\%c in a regular expression is not supported`, c).WithHint(`\y matches either end of a word`)
		case c >= '1' && c <= '9':
			return "", fault.Unsupported.Errorf("back references in a regular expression are not supported")
		case c == 'u' && i+4 < len(expr):
			b.WriteString(`\x{` + string(expr[i+1:i+5]) + `}`)
			i += 4
		case goEscapes[c] != "":
			b.WriteString(goEscapes[c])
		default:
			b.Write(expr[i-1 : i+1])
		}
	}
	return b.String(), nil
}

func isLazy(re *syntax.Regexp) bool { return re.Flags&syntax.NonGreedy != 0 }

func anyNode(re *syntax.Regexp, test func(*syntax.Regexp) bool) bool {
	return test(re) || slices.ContainsFunc(re.Sub, func(sub *syntax.Regexp) bool { return anyNode(sub, test) })
}

// cutTail removes a final .* or .*$, and reports whether there was one. It
// leaves alternatives alone, among which the longest would then be another.
func cutTail(re *syntax.Regexp) bool {
	if re.Op != syntax.OpConcat || anyNode(re, func(sub *syntax.Regexp) bool { return sub.Op == syntax.OpAlternate }) {
		return false
	}
	last := len(re.Sub) - 1
	if re.Sub[last].Op == syntax.OpEndText {
		last--
	}
	if tail := re.Sub[last]; last == 0 || tail.Op != syntax.OpStar || isLazy(tail) || tail.Sub[0].Op != syntax.OpAnyChar {
		return false
	}
	re.Sub = re.Sub[:last]
	return true
}

// requiredLiterals returns strings of which every match holds one, or nil.
func (p *pattern) requiredLiterals(re *syntax.Regexp) (literals [][]byte) {
	const maxNeedles = 16
	switch re.Op {
	case syntax.OpLiteral:
		if text := []byte(string(re.Rune)); isASCII(text) {
			p.anyCase = p.anyCase || re.Flags&syntax.FoldCase != 0
			return [][]byte{text}
		}
	case syntax.OpCapture, syntax.OpPlus:
		return p.requiredLiterals(re.Sub[0])
	case syntax.OpConcat:
		for _, sub := range re.Sub {
			if other := p.requiredLiterals(sub); shortest(other) > shortest(literals) {
				literals = other
			}
		}
	case syntax.OpAlternate:
		for _, sub := range re.Sub {
			more := p.requiredLiterals(sub)
			if literals = append(literals, more...); more == nil || len(literals) > maxNeedles {
				return nil
			}
		}
	}
	return literals
}

// exceedsNeedles reports whether a node does more than offer needles as alternatives.
func (p *pattern) exceedsNeedles(re *syntax.Regexp) bool {
	if re.Op == syntax.OpLiteral {
		return p.anyCase != (re.Flags&syntax.FoldCase != 0)
	}
	return re.Op != syntax.OpAlternate && re.Op != syntax.OpCapture
}

func byLength(a, b []byte) int { return len(a) - len(b) }

func shortest(texts [][]byte) int {
	if len(texts) == 0 {
		return 0
	}
	return len(slices.MinFunc(texts, byLength))
}

// test tells which rows match, and runs the expression only on those with a needle.
func (p *pattern) test(out *vec.Vector, args []*vec.Vector, n int) error {
	v, mask := unwrap(args[0])
	results := fill[bool](out, n)
	clear(results)
	filtered := len(p.needles) > 0 && mask != 0
	if filtered {
		haystack := v
		if p.anyCase {
			haystack = &p.lowered
			haystack.Reset(v.Type)
			haystack.AppendRange(v, 0, n)
			flipCase(haystack.Bytes, 'A')
		}
		for _, needle := range p.needles {
			markHolders(results, haystack, needle)
		}
		if p.suffice {
			return nil
		}
	}
	for i, holds := range results {
		results[i] = (holds || !filtered) && p.re.Match(v.BytesAt(i&mask))
	}
	return nil
}

// find returns the positions of the first match and its groups, or of all matches.
func (p *pattern) find(s []byte, all bool) [][]int {
	if all && !p.toEnd {
		return p.re.FindAllSubmatchIndex(s, -1)
	}
	match := p.re.FindSubmatchIndex(s)
	if match == nil {
		return nil
	}
	if p.toEnd {
		match[1] = len(s)
	}
	return [][]int{match}
}

// similarToRegexp translates a pattern of SIMILAR TO.
func similarToRegexp(similar, escape []byte) []byte {
	expr, inClass := []byte("^(?:"), false
	for ; len(similar) > 0; similar = similar[1:] {
		switch c := similar[0]; {
		case len(escape) > 0 && len(similar) > len(escape) && bytes.HasPrefix(similar, escape):
			similar = similar[len(escape):]
			expr = append(expr, '\\', similar[0])
		case c == '\\' || !inClass && (c == '.' || c == '^' || c == '$'):
			expr = append(expr, '\\', c)
		case inClass || c == '[':
			expr, inClass = append(expr, c), c != ']'
		case c == '%':
			expr = append(expr, ".*"...)
		case c == '_':
			expr = append(expr, '.')
		default:
			expr = append(expr, c)
		}
	}
	return append(expr, ")$"...)
}
