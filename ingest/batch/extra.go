package batch

import (
	"fmt"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vec/literal"
)

const (
	extraColumn  = "_extra"
	maxExtraKeys = 1 << 20 // in one row
)

var errExtraKeys = fault.LimitExceeded.Errorf("the row has more than %d keys", maxExtraKeys)

// extra gathers the keys of the current row that get no column.
type extra struct {
	text   []byte // a JSON object without its closing brace, or empty
	keys   map[string]int
	key    string // of the next value
	cause  error  // why that key gets no column
	warned error  // the last cause that was reported
}

func (t *Table) homelessField(name string, cause error) *Field {
	t.homeless = Field{table: t, at: -1}
	t.extra.key, t.extra.cause = name, cause
	return &t.homeless
}

func (t *Table) addExtra(v *value) {
	e := &t.extra
	if t.Strict() || t.batch.failure != nil {
		t.Fail(e.cause)
		return
	}
	if len(e.text) != 0 && len(e.keys) == maxExtraKeys {
		t.Fail(errExtraKeys)
		return
	}
	if e.warned != e.cause { //nolint:errorlint // identity saves formatting errFull for every key
		e.warned = e.cause
		t.batch.Warn("%.200v, so keys such as %.40q are in %q", e.cause, e.key, extraColumn)
	}
	t.appendExtra(e.key, v)
}

// displace copies the current row's value to _extra, since another is about to take its place.
func (f *Field) displace() {
	t, from := f.table, f
	if f.sibling != nil && f.sibling.Filled() {
		from = f.sibling
	}
	if name := f.column().Name; !from.values.IsNull(t.rows) {
		t.appendExtra(name, &value{kind: vec.JSONB, text: literal.AppendJSON(nil, &from.values, t.rows)})
	}
}

func (t *Table) appendExtra(key string, v *value) {
	e := &t.extra
	before := len(e.text)
	if before == 0 {
		e.text, e.keys = append(e.text, '{'), map[string]int{}
	} else {
		e.text = append(e.text, ',')
	}
	e.keys[key]++
	if n := e.keys[key]; n > 1 {
		t.batch.Warn("%q gets %.40q more than once in a row, so it is numbered there", extraColumn, key)
		key = fmt.Sprint(key, "#", n)
	}
	e.text = v.appendJSON(append(literal.AppendJSONString(e.text, []byte(key)), ':'))
	t.batch.spendJSON(len(e.text) - before)
}

func (t *Table) endExtra() {
	f, err := t.ownField(extraColumn, vec.JSONB)
	if err != nil {
		t.Fail(err)
	} else {
		if f.Filled() { // the row has a key of that name
			f.displace()
			f.drop()
		}
		f.JSON(append(t.extra.text, '}'))
	}
	t.extra.text = t.extra.text[:0]
}
