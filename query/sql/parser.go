// Package sql parses PostgreSQL's dialect of SQL into a syntax tree. It knows
// nothing of tables, types or functions.
//
// Invariants: no tree is higher than MaxDepth levels of expressions and queries,
// so it may be walked recursively. Every error is a *fault.Error with a
// position. Inside the package such an error travels as a panic, which Parse
// recovers, so that the code reads as the grammar does.
package sql

import (
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

const (
	// MaxDepth bounds nesting. A chain such as a+b+c nests once for each
	// operator; lists, and chains of AND or OR, do not.
	MaxDepth = 1000
	// maxTokens bounds the memory of the trees of one text.
	maxTokens = 4_000_000
	// tokenBytes is about what a token adds to a tree. A tree's size is reported in steps of tokensPerStep.
	tokenBytes, tokensPerStep = 64, 1 << 14
)

// Parse parses statements that are separated by semicolons. There may be none.
func Parse(text string) ([]Statement, error) { return ParseWithin(text, nil) }

// ParseWithin is Parse, but tells hold the size of large trees as they grow. An error of hold ends it.
func ParseWithin(text string, hold func(bytes int64) error) (statements []Statement, err error) {
	err = run(text, func(p *parser) {
		p.hold = hold
		for p.tok.kind != endToken {
			if p.accept(";") {
				continue
			}
			statements = append(statements, p.statement())
			if p.tok.kind != endToken && !p.is(";") {
				panic(p.unexpected(""))
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return statements, nil
}

func run(text string, parse func(*parser)) (err error) {
	defer fault.Catch(&err)
	p := &parser{lexer: lexer{text: text}}
	if at := invalidAt(text); at >= 0 {
		return syntaxError(p.lexer.position(at), "the statement holds a NUL or a byte that is not UTF-8")
	}
	p.advance()
	parse(p)
	return nil
}

type parser struct {
	lexer   lexer
	tok     token                   // the next one to consume
	hold    func(bytes int64) error // may be nil
	tokens  int
	depth   int // of the node being parsed
	deepest int // the greatest depth within that node so far
}

func syntaxError(pos Pos, format string, args ...any) *fault.Error {
	return fault.SyntaxError.Errorf(format, args...).AtPosition(int(pos))
}

func unsupported(pos Pos, what string) *fault.Error {
	return fault.Unsupported.Errorf("%s is not supported", what).AtPosition(int(pos))
}

// unexpected complains of the next token. expected may be empty.
func (p *parser) unexpected(expected string) *fault.Error {
	err := syntaxError(p.pos(), "syntax error at or near %.40q", p.tok.source)
	if p.tok.kind == endToken {
		err = syntaxError(p.pos(), "syntax error at end of input")
	}
	if expected != "" {
		return err.WithHint("expected %s", expected)
	}
	return err
}

// descend enters a nested node, and returns what ascend needs to leave it.
func (p *parser) descend() (outer int) {
	outer, p.deepest = p.deepest, p.depth
	p.depth++
	p.deepen()
	return outer
}

func (p *parser) ascend(outer int) {
	p.depth--
	p.deepest = max(p.deepest, outer)
}

// deepen records that what the current node has parsed so far becomes an
// operand. Left-deep chains grow this way, without recursion.
func (p *parser) deepen() {
	if p.deepest++; p.deepest > MaxDepth {
		panic(fault.TooComplex.Errorf("the statement nests more than %d levels deep", MaxDepth).AtPosition(int(p.pos())))
	}
}

func (p *parser) advance() token {
	t := p.tok
	p.tok = p.lexer.next()
	p.count(1)
	return t
}

// count accounts for tokens, or for parts of the tree that take as much memory.
func (p *parser) count(tokens int) {
	if p.tokens += tokens; p.tokens > maxTokens {
		panic(fault.TooComplex.Errorf("the SQL text has more than %d tokens", maxTokens).
			WithHint("split it, or send rows to /v1/ingest").AtPosition(int(p.pos())))
	}
	if p.hold != nil && p.tokens%tokensPerStep < tokens {
		if err := p.hold(int64(p.tokens) * tokenBytes); err != nil {
			panic(fault.From(err))
		}
	}
}

// pos returns where the next token is. In a composite literal a call is
// evaluated before the calls to its right, which a field is not.
func (p *parser) pos() Pos { return p.tok.pos }

// offset returns the byte at which the next token starts.
func (p *parser) offset() int { return p.lexer.at - len(p.tok.source) }

// textSince returns a copy of the text from an offset up to the next token.
func (p *parser) textSince(start int) string {
	return strings.Clone(strings.TrimSpace(p.lexer.text[start:p.offset()]))
}

// peek returns the token after the next.
func (p *parser) peek() token {
	ahead := p.lexer
	return ahead.next()
}

// is reports whether t is this keyword or symbol.
func (t token) is(text string) bool {
	return t.text == text && (t.kind == wordToken || t.kind == operatorToken || t.kind == punctuationToken)
}

func (t token) in(words map[string]bool) bool { return t.kind == wordToken && words[t.text] }

// isName reports whether t may name a column or a table.
func (t token) isName() bool {
	return t.kind == quotedToken || t.kind == wordToken && !isReserved(t.text)
}

// is reports whether these keywords or symbols come next, in order.
func (p *parser) is(sequence ...string) bool {
	if !p.tok.is(sequence[0]) {
		return false
	}
	ahead := p.lexer
	for _, text := range sequence[1:] {
		if !ahead.next().is(text) {
			return false
		}
	}
	return true
}

// accept consumes the whole sequence, or nothing.
func (p *parser) accept(sequence ...string) bool {
	if !p.is(sequence...) {
		return false
	}
	for range sequence {
		p.advance()
	}
	return true
}

// acceptAny consumes and returns one of the choices, or returns "".
func (p *parser) acceptAny(choices ...string) string {
	for _, text := range choices {
		if p.accept(text) {
			return text
		}
	}
	return ""
}

func (p *parser) expect(sequence ...string) {
	for _, text := range sequence {
		p.expectAny(text)
	}
}

func (p *parser) expectAny(choices ...string) string {
	if text := p.acceptAny(choices...); text != "" {
		return text
	}
	quoted := make([]string, len(choices))
	for i, text := range choices {
		quoted[i] = strconv.Quote(strings.ToUpper(text))
	}
	panic(p.unexpected(strings.Join(quoted, " or ")))
}

// refuse fails if one of these phrases of PostgreSQL's grammar comes next.
func (p *parser) refuse(phrases ...string) {
	for _, phrase := range phrases {
		if first, _, _ := strings.Cut(phrase, " "); p.tok.is(first) && p.is(strings.Fields(phrase)...) {
			panic(unsupported(p.pos(), strings.ToUpper(strings.TrimSuffix(phrase, " ("))))
		}
	}
}

// name parses an identifier that is not reserved.
func (p *parser) name() Ident {
	if p.tok.kind == wordToken && !p.tok.isName() {
		panic(p.unexpected("").WithHint(`expected a name; a reserved word is one only in quotes: "%s"`, p.tok.source))
	}
	return p.label()
}

// label parses an identifier where even a reserved word is one.
func (p *parser) label() Ident {
	if p.tok.kind != wordToken && p.tok.kind != quotedToken {
		panic(p.unexpected("a name"))
	}
	t := p.advance()
	if t.kind == quotedToken {
		return Ident{Pos: t.pos, Name: t.text, Written: t.text}
	}
	return Ident{Pos: t.pos, Name: t.text, Written: t.source}
}

// dottedName parses labels with dots between them, such as the name of a table's column.
func (p *parser) dottedName() *ColumnRef {
	ref := &ColumnRef{Pos: p.pos(), Parts: []Ident{p.label()}}
	for p.accept(".") {
		ref.Parts = append(ref.Parts, p.label())
	}
	return ref
}

// list parses one or more items with commas between them.
func list[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}

func parenthesized[T any](p *parser, inner func() T) T {
	p.expect("(")
	result := inner()
	p.expect(")")
	return result
}

func parenthesizedList[T any](p *parser, item func() T) []T {
	return parenthesized(p, func() []T { return list(p, item) })
}
