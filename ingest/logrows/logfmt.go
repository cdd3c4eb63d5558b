package logrows

import (
	"bytes"
	"strconv"
	"unicode/utf8"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
)

// pair is a key=value of logfmt. A key that stands alone has a nil value.
type pair struct {
	key, value []byte // without quotes, but with escapes
	quoted     bool
}

const maxPairs = 10_000

var keyBytes = func() (set [256]bool) {
	for c := range set {
		set[c] = c > ' ' && !bytes.ContainsRune([]byte(`="',;|{}<>`), rune(c))
	}
	return set
}()

// scanPairs reports whether a line is logfmt: several pairs, and at most one
// key without a value, since more are likelier the words of a sentence.
func (ln *line) scanPairs() bool {
	text, bare := ln.text, 0
	ln.pairs = ln.pairs[:0]
	for i := 0; i < len(text); i = skipSpace(text, i) {
		start := i
		for i < len(text) && keyBytes[text[i]] {
			i++
		}
		p := pair{key: text[start:i]}
		switch {
		case i == start || len(ln.pairs) == maxPairs:
			return false
		case byteAt(text, i) != '=':
			if bare++; start == 0 || bare > 1 {
				return false
			}
		case byteAt(text, i+1) == '"':
			end := closingQuote(text, i+2)
			if end == len(text) {
				return false
			}
			p.value, p.quoted, i = text[i+2:end], true, end+1
		default:
			start = i + 1
			for i < len(text) && text[i] != ' ' && text[i] != '\t' {
				i++
			}
			p.value = text[start:i]
		}
		if c := byteAt(text, i); i < len(text) && c != ' ' && c != '\t' {
			return false
		}
		ln.pairs = append(ln.pairs, p)
	}
	return len(ln.pairs) > 1+2*bare
}

// key is a logfmt key and where its values go.
type key struct {
	name  []byte
	field *batch.Field
	kind  vec.Kind
}

func (l *Log) storePairs(pairs []pair) {
	for i, p := range pairs {
		if i == len(l.keys) {
			l.keys = append(l.keys, key{})
		}
		if len(p.value) == 0 && p.value != nil && !p.quoted {
			continue
		}
		k := &l.keys[i]
		if k.field == nil || k.field.Transient() || !bytes.Equal(k.name, p.key) {
			*k = l.bind(p.key)
		}
		switch text := l.unescape(p); {
		case text == nil:
			k.field.Bool(true)
		case k.kind == vec.Bool && isBool(text):
			k.field.Bool(text[0] == 't')
		case k.kind == vec.Int || k.kind == vec.Float:
			storeNumber(k.field, text)
		default:
			k.field.Text(text)
		}
	}
}

func (l *Log) bind(name []byte) key {
	field := l.table.KnownField(name)
	if field == nil {
		kind := vec.Text
		if _, exists := l.table.Column(string(name)); !exists {
			kind = l.newKind(name)
		}
		field = l.table.Field(name, kind)
	}
	return key{name, field, field.Kind()}
}

func (l *Log) unescape(p pair) []byte {
	if !p.quoted || bytes.IndexByte(p.value, '\\') < 0 {
		return p.value
	}
	l.scratch = l.scratch[:0]
	for rest := string(p.value); rest != ""; {
		r, _, tail, err := strconv.UnquoteChar(rest, '"')
		if err != nil { // as in a Windows path
			r, tail = rune(rest[0]), rest[1:]
		}
		l.scratch, rest = utf8.AppendRune(l.scratch, r), tail
	}
	return l.scratch
}

func isBool(text []byte) bool { return string(text) == "true" || string(text) == "false" }

// storeNumber stores text as a number if that loses nothing.
func storeNumber(f *batch.Field, text []byte) {
	switch v := number.Parse(text); {
	case v.Kind == number.None || number.IsCode(text, v):
		f.Text(text)
	case v.Kind == number.Int:
		f.Int(v.Int, text)
	default:
		f.Float(v.Float, text)
	}
}

// newKind returns the kind for a key's new column, from its values in the whole body.
func (l *Log) newKind(name []byte) vec.Kind {
	if l.tallies == nil {
		l.tallyKeys()
	}
	if t := l.tallies[string(name)]; t != nil {
		return t.Kind(string(name))
	}
	return vec.Text
}

// tallyKeys adds the values in the body to the tallies of their keys.
func (l *Log) tallyKeys() {
	if l.tallies == nil {
		l.tallies = map[string]*number.Tally{}
	}
	var ln line
	for l.scan(&ln, 0); ln.start < len(l.body); l.scan(&ln, ln.next) {
		for i := 0; ln.kind == logfmt && i < len(ln.pairs); i++ {
			pair := ln.pairs[i]
			t := l.tallies[string(pair.key)]
			if t == nil && len(l.tallies) < catalog.MaxColumns {
				t = new(number.Tally)
				l.tallies[string(pair.key)] = t
			}
			if t != nil {
				pair.addTo(t)
			}
		}
	}
}

func (p pair) addTo(t *number.Tally) {
	switch v := number.Parse(p.value); {
	case p.value == nil || isBool(p.value):
		t.Bools++
	case number.IsMissing(p.value):
		return
	case v.Kind == number.None:
	case p.quoted || number.IsCode(p.value, v):
		t.Codes++
	case v.Kind == number.Int:
		t.Ints++
	default:
		t.Floats++
	}
	t.Values++
}
