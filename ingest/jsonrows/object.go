package jsonrows

import (
	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// key is a key at one place in the rows' nesting.
type key struct {
	raw   string // as the body spells it, up to its value
	path  []byte // dotted
	field *batch.Field
	whole bool // an object under it is one value of a declared column

	remembered bool // in parser.keys; the others must not be kept alive
	next       *key // the key that followed it last time
	first      *key // the key that opened its object last time
}

type keyInObject struct {
	parent *key
	raw    string
}

const (
	usualKeys = 16
	// maxKeys bounds what is remembered of objects whose keys are data.
	maxKeys = 8 * catalog.MaxColumns
	// maxPathBytes bounds what is copied for each key under a long one.
	maxPathBytes = catalog.MaxNameBytes
)

// object gives the current row the members of the object at i.
func (p *parser) object(i int, parent *key, depth int) (_ int, err error) {
	if depth >= maxDepth {
		return i, errTooDeep
	}
	body, expected := p.body, &parent.first
	i, more := p.open(i, '}')
	for more {
		k := *expected
		if k != nil && p.has(i, k.raw) {
			i += len(k.raw)
		} else {
			if k, i, err = p.lookUp(i, parent); err != nil {
				return i, err
			}
			if k.remembered {
				*expected = k
			}
		}
		expected = &k.next
		if i, err = p.value(i, k, depth); err != nil {
			return i, err
		}
		if i+1 < len(body) && body[i] == ',' && body[i+1] == '"' {
			i++
		} else if i, more, err = p.after(i, '}'); err != nil {
			return i, err
		}
	}
	return i, nil
}

func (p *parser) lookUp(start int, parent *key) (*key, int, error) {
	name, end, err := p.key(start)
	if err != nil {
		return nil, end, err
	}
	if k := p.keys[keyInObject{parent, string(p.body[start:end])}]; k != nil {
		return k, end, nil
	}
	if len(parent.path) > maxPathBytes {
		return nil, start, fault.LimitExceeded.Errorf("the path of key %.40q is longer than %d bytes", name, maxPathBytes)
	}
	k := &key{raw: string(p.body[start:end]), path: make([]byte, 0, len(parent.path)+1+len(name))}
	if parent != &p.root {
		k.path = append(append(k.path, parent.path...), '.')
	}
	k.path = append(k.path, name...)
	if p.table.Strict() {
		_, k.whole = p.table.Column(string(k.path))
	}
	if k.remembered = len(p.keys) < maxKeys; k.remembered {
		p.keys[keyInObject{parent, k.raw}] = k
	}
	return k, end, nil
}

// field returns where k's value goes. kind is that of the value.
func (p *parser) field(k *key, kind vec.Kind) *batch.Field {
	if k.field != nil {
		return k.field
	}
	return p.findField(k, kind)
}

func (p *parser) findField(k *key, kind vec.Kind) *batch.Field {
	f := p.table.Field(k.path, kind)
	if !f.Transient() {
		k.field = f
	}
	return f
}

func (p *parser) value(i int, k *key, depth int) (end int, err error) {
	switch c := p.at(i); c {
	case '"':
		text, end, err := p.string(i)
		if err == nil {
			p.field(k, vec.Text).Text(text)
		}
		return end, err
	case '{', '[':
		if c == '{' && !k.whole {
			return p.object(i, k, depth+1)
		}
		if end, err = p.skip(i, depth+1); err == nil {
			p.field(k, vec.JSONB).JSON(p.body[i:end])
		}
		return end, err
	case 't', 'f', 'n':
		if end, err = p.skip(i, depth); err == nil && c != 'n' {
			p.field(k, vec.Bool).Bool(c == 't')
		}
		return end, err
	case ' ', '\t', '\r', '\n':
		return p.value(p.space(i), k, depth)
	default:
		return p.numberValue(i, k)
	}
}

func (p *parser) numberValue(i int, k *key) (int, error) {
	n := p.number(i)
	switch text := p.body[i : i+n.Len]; n.Kind {
	case number.Int:
		p.field(k, vec.Int).Int(n.Int, text)
	case number.Float:
		p.field(k, vec.Float).Float(n.Float, text)
	case number.Wide:
		p.field(k, vec.Text).Wide(text)
	default:
		return p.expected("a value", i)
	}
	return i + n.Len, nil
}
