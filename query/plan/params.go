package plan

import (
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/sql"
)

// maxParams is as many as PostgreSQL's protocol can carry.
const maxParams = 1<<16 - 1

func (b *binder) param(e *sql.Param) Expr {
	value := nullConst(vec.Unknown.Type())
	switch {
	case b.views.defining != nil:
		panic(errorAt(e, fault.UnknownParameter, "a view cannot have parameters"))
	case e.Number > len(b.env.Params) && (b.params == nil || e.Number > maxParams):
		panic(errorAt(e, fault.UnknownParameter, "there is no parameter $%d", e.Number).WithHint("parameters given: %d", len(b.env.Params)))
	case e.Number <= len(b.env.Params) && b.env.Params[e.Number-1].Value != nil:
		value.Value = b.env.Params[e.Number-1].Value
	}
	if b.params != nil {
		b.params.numbers[value] = e.Number
		b.params.reserve(e.Number)
	}
	return value
}

// paramTypes collects the types to which parameters are converted.
type paramTypes struct {
	numbers map[*Const]int
	types   []vec.Type // by number from 1
}

func (p *paramTypes) reserve(count int) {
	for len(p.types) < count {
		p.types = append(p.types, vec.Unknown.Type())
	}
}

// note records that a constant without a type is given one. p may be nil.
func (p *paramTypes) note(c *Const, t vec.Type) {
	if p != nil && p.numbers[c] > 0 && p.types[p.numbers[c]-1].Kind == vec.Unknown {
		p.types[p.numbers[c]-1] = t
	}
}

func (p *paramTypes) list(given []Param) []vec.Type {
	p.reserve(len(given))
	for i, t := range p.types {
		switch {
		case i < len(given) && given[i].Value != nil && given[i].Value.Type.Kind != vec.Unknown:
			p.types[i] = given[i].Value.Type
		case t.Kind == vec.Unknown:
			p.types[i] = vec.Text.Type()
		}
	}
	return p.types
}
