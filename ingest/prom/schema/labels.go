package schema

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/ingestd/ingestd/internal/vec/literal"
)

// Label is a label of a series or of an exemplar.
type Label struct{ Name, Value []byte }

// AppendLabels appends labels as a normalised jsonb object. Their names must
// differ. It reorders them, and leaves out those with an empty value, which
// to Prometheus are absent.
func AppendLabels(dst []byte, labels []Label) []byte {
	slices.SortFunc(labels, func(a, b Label) int {
		return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), bytes.Compare(a.Name, b.Name))
	})
	dst = append(dst, '{')
	start := len(dst)
	for _, label := range labels {
		if len(label.Value) == 0 {
			continue
		}
		if len(dst) > start {
			dst = append(dst, ", "...)
		}
		dst = AppendMember(dst, label)
	}
	return append(dst, '}')
}

// AppendMember appends a label as it stands inside the object.
func AppendMember(dst []byte, label Label) []byte {
	return literal.AppendJSONString(append(literal.AppendJSONString(dst, label.Name), ": "...), label.Value)
}

// LabelParser reads labels back. The zero value is ready, and serves one goroutine.
type LabelParser struct {
	labels    []Label
	unescaped []byte
}

// Parse returns the labels in normalised jsonb, in its order. They are valid
// until the next call. SQL can store any jsonb: what is not a member with a
// string that is not empty, at the top of an object, is no label.
func (p *LabelParser) Parse(text []byte) []Label {
	p.labels, p.unescaped = p.labels[:0], p.unescaped[:0]
	rest, more := bytes.CutPrefix(text, []byte("{"))
	for more && len(rest) > 0 && rest[0] == '"' {
		var name, value []byte
		name, rest = cutString(rest)
		if rest, _ = bytes.CutPrefix(rest, []byte(": ")); len(rest) > 0 && rest[0] == '"' {
			value, rest = cutString(rest)
		} else {
			rest = skipValue(rest)
		}
		if len(value) > len(`""`) {
			p.labels = append(p.labels, Label{p.unquote(name), p.unquote(value)})
		}
		rest, more = bytes.CutPrefix(rest, []byte(", "))
	}
	return p.labels
}

func (p *LabelParser) unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	start := len(p.unescaped)
	p.unescaped = literal.UnquoteJSON(p.unescaped, quoted)
	return p.unescaped[start:]
}

// cutString splits text after the string that opens it. Both are empty if that has no end.
func cutString(text []byte) (quoted, rest []byte) {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '"':
			return text[:i+1], text[i+1:]
		case '\\':
			i++
		}
	}
	return nil, nil
}

// skipValue returns text from the comma that follows its first value.
func skipValue(text []byte) []byte {
	for depth := 0; len(text) > 0 && (depth > 0 || text[0] != ','); {
		switch text[0] {
		case '"':
			_, text = cutString(text)
			continue
		case '{', '[':
			depth++
		case '}', ']':
			depth--
		}
		text = text[1:]
	}
	return text
}
