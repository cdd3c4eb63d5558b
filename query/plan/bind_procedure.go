package plan

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/sql"
)

// Publish brings the lake up to date.
type Publish struct {
	Table *catalog.Table // nil for all
}

func (*Publish) statement() {}

func (b *binder) publish(s *sql.Publish) *Publish {
	if s.Table == nil {
		return &Publish{}
	}
	bound := (&exprBinder{binder: b, clause: "CALL"}).bind(s.Table)
	if !isConstant(bound) {
		panic(unsupported(s.Table, "a column or subquery in CALL"))
	}
	name, err := evaluate(b.convert(bound, vec.Text.Type(), fn.Assignment, s.Table))
	check(s.Table, err)
	switch {
	case !name.IsNull():
		return &Publish{Table: b.userTable(b.spelledTable(string(name.Value.BytesAt(0)), s.Pos))}
	case b.params != nil:
		return &Publish{} // it is only being described, and its parameter has no value yet
	}
	panic(errorAt(s.Table, fault.InvalidParameter, "publish needs a table's name, or no argument"))
}

// spelledTable takes text as a table's very name if there is such a table, and else as SQL would spell one.
func (b *binder) spelledTable(text string, pos sql.Pos) sql.TableName {
	literal := sql.TableName{Pos: pos, Name: exactName(text, pos)}
	switch parts, err := sql.ParseQualifiedName(text); {
	case err != nil || len(parts) > 2 || b.findTable(literal) != nil:
		return literal
	case len(parts) == 2:
		return sql.TableName{Pos: pos, Namespace: exactName(parts[0], pos), Name: exactName(parts[1], pos)}
	default:
		return sql.TableName{Pos: pos, Name: exactName(parts[0], pos)}
	}
}
