package lineproto

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/ingestd/ingestd/ingest/batch"
	"github.com/ingestd/ingestd/ingest/number"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// key is a field's key in a measurement.
type key struct {
	raw  string // as the body spells it, with the =
	name []byte
	// head and tail are the first and the last eight bytes of raw, if it has so many.
	head, tail uint64
	column     int          // where the table had its column last time
	field      *batch.Field // nil until it has had a value in this pass, and if it has no column
	next       *key         // the one that followed it last time

	remembered bool // in target.keys; the others must not be kept alive
}

// maxKeys bounds what is remembered of a measurement.
const maxKeys = 2 * catalog.MaxColumns

// begins reports whether s begins with the key, and goes on.
func (k *key) begins(s []byte) bool {
	n := len(k.raw)
	if n >= 8 && n <= 16 && len(s) > n { // as most are; this takes no call
		return binary.LittleEndian.Uint64(s) == k.head && binary.LittleEndian.Uint64(s[n-8:]) == k.tail
	}
	return len(s) > n && string(s[:n]) == k.raw
}

func (p *parser) fields(i int) (int, error) {
	s, previous := p.body, &p.target.start
	for {
		k := previous.next
		if k != nil && k.begins(s[i:]) {
			i += len(k.raw)
		} else {
			var err error
			if k, i, err = p.key(i); err != nil {
				return i, err
			}
			if k.remembered {
				previous.next = k
			}
		}
		// Small integers are the commonest values.
		if x, n := number.Short(s[i:]); n > 0 && s[i+n] == 'i' && endsValue(s, i+n+1) {
			p.field(k, vec.Int).Int(x, s[i:i+n])
			i += n + 1
		} else {
			var err error
			if i, err = p.value(k, i); err != nil {
				return i, err
			}
		}
		if i == len(s) || s[i] != ',' {
			return i, nil
		}
		previous = k
		i++
	}
}

// key reads a field's key and its =, which are not the last bytes of the body.
func (p *parser) key(start int) (*key, int, error) {
	s, keys := p.body, p.target.keys
	name, i := p.name(start, &endsKey)
	switch {
	case len(name) == 0:
		return nil, i, fault.BadRow.Errorf("expected a field, found %s", describe(s, i))
	case i+1 >= len(s) || s[i] != '=':
		return nil, i, fault.BadRow.Errorf("field %.80q has no value", name)
	}
	i++
	k := keys[string(s[start:i])]
	if k == nil {
		k = &key{raw: string(s[start:i]), name: bytes.Clone(name)}
		if p.learnt += 2*len(k.raw) + nameOverhead; len(k.raw) >= 8 {
			k.head, k.tail = binary.LittleEndian.Uint64(s[start:]), binary.LittleEndian.Uint64(s[i-8:])
		}
		if k.remembered = len(keys) < maxKeys; k.remembered {
			keys[k.raw] = k
		}
	}
	return k, i, nil
}

// field returns where k's value goes. kind is that of the value.
func (p *parser) field(k *key, kind vec.Kind) *batch.Field {
	if k.field != nil && p.target.bySeries {
		return k.field
	}
	return p.findField(k, kind)
}

func (p *parser) findField(k *key, kind vec.Kind) *batch.Field {
	t, f := p.target, k.field
	if f == nil {
		if f = t.table.PointFieldAt(&k.column, k.name, kind); !f.Transient() && k.remembered {
			k.field, p.bound = f, append(p.bound, k)
		}
	}
	if !t.bySeries && f.Filled() && p.hasTag(k.name) {
		return t.table.Renamed(string(k.name), kind)
	}
	return f
}

func endsValue(s []byte, i int) bool {
	return i == len(s) || s[i] == ',' || s[i] == ' ' || s[i] == '\n' || s[i] == '\r'
}

func (p *parser) value(k *key, i int) (int, error) {
	s := p.body
	if s[i] == '"' {
		end, ok := closingQuote(s, i+1)
		if !ok || !endsValue(s, end+1) {
			return i + 1, fault.BadRow.Errorf("the string of field %.80q lacks its closing quote, or has an unescaped one", k.name)
		}
		p.field(k, vec.Text).Text(p.unescapeString(s[i+1 : end]))
		return end + 1, nil
	}
	if n := number.Scan(s[i:]); n.Kind != number.None {
		if end, ok := p.number(k, n, i); ok {
			return end, nil
		}
	}
	end := i
	for !endsValue(s, end) {
		end++
	}
	switch string(s[i:end]) {
	case "t", "T", "true", "True", "TRUE":
		p.field(k, vec.Bool).Bool(true)
	case "f", "F", "false", "False", "FALSE":
		p.field(k, vec.Bool).Bool(false)
	case "":
		return end, fault.BadRow.Errorf("field %.80q has no value", k.name)
	default:
		return end, fault.BadRow.Errorf("field %.80q: %.40q is not a number in range, a boolean or a quoted string", k.name, s[i:end])
	}
	return end, nil
}

// number stores n, which starts at i, as its suffix says.
func (p *parser) number(k *key, n number.Value, i int) (end int, ok bool) {
	s, end := p.body, i+n.Len
	text := s[i:end]
	if endsValue(s, end) {
		x, ok := asFloat(n, text)
		if ok {
			p.field(k, vec.Float).Float(x, text)
		}
		return end, ok
	}
	unsigned := s[end] == 'u' && text[0] != '-'
	switch {
	case !endsValue(s, end+1):
		return 0, false
	case n.Kind == number.Int && (s[end] == 'i' || unsigned):
		p.field(k, vec.Int).Int(n.Int, text)
	case unsigned && fitsUint64(text):
		p.field(k, vec.Text).Wide(text)
	default:
		return 0, false
	}
	return end + 1, true
}

func fitsUint64(text []byte) bool {
	_, err := strconv.ParseUint(string(text), 10, 64)
	return err == nil
}

// asFloat is for a number without a suffix, which is a double even if it has no point.
func asFloat(n number.Value, text []byte) (float64, bool) {
	switch {
	case n.Kind == number.Float:
		return n.Float, true
	case n.Kind == number.Wide:
		x, err := strconv.ParseFloat(string(text), 64)
		return x, err == nil
	case text[0] == '-':
		return math.Copysign(float64(n.Int), -1), true
	default:
		return float64(n.Int), true
	}
}
