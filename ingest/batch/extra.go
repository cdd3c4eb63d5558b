package batch

import (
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
	keys   map[string]bool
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
	before := len(e.text)
	if before == 0 {
		e.text, e.keys = append(e.text, '{'), map[string]bool{}
	} else {
		e.text = append(e.text, ',')
	}
	if e.keys[e.key] {
		t.batch.Warn("a row gives %.40q twice; the later value is kept", e.key)
	}
	e.keys[e.key] = true
	e.text = v.appendJSON(append(literal.AppendJSONString(e.text, []byte(e.key)), ':'))
	t.batch.spendJSON(len(e.text) - before)
}

func (t *Table) endExtra() {
	text := append(t.extra.text, '}') //nolint:gocritic // the buffer is emptied below
	if f, err := t.ownField(extraColumn, vec.JSONB); err != nil {
		t.Fail(err)
	} else {
		f.JSON(text)
	}
	t.extra.text = text[:0]
}
