package plan

import (
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/query/fn"
	"github.com/ingestd/ingestd/query/pgcatalog"
	"github.com/ingestd/ingestd/query/sql"
)

// resolveFunction looks among the functions that read the catalog, and then among all others.
func (b *binder) resolveFunction(name string, args []fn.Arg) (*fn.Func, error) {
	switch {
	case !pgcatalog.IsFunction(name):
		return fn.Resolve(name, args, b.fnEnv)
	case b.env.PGCatalog == nil:
		return nil, fault.Unsupported.Errorf("function %s is not supported here", name)
	default:
		return b.env.PGCatalog().Resolve(name, args)
	}
}

// oidAliases are OIDs that are written as names. Here such a value is a bigint,
// which gives its name where it is selected, or is cast to text, at once.
var oidAliases = []string{"regclass", "regtype", "regnamespace", "regproc"}

// aliasOf returns the alias type that e is written to have, or "".
func aliasOf(e sql.Expr) string {
	switch e := e.(type) {
	case *sql.Cast:
		if slices.Contains(oidAliases, e.Type.Name) && !e.Type.Array {
			return e.Type.Name
		}
	case *sql.Call:
		if e.Name == "to_regclass" {
			return "regclass"
		}
	}
	return ""
}

// shown binds an expression whose value is to be read.
func (b *exprBinder) shown(e sql.Expr) Expr {
	if alias := aliasOf(e); alias != "" {
		return b.apply(e, alias+"out", e)
	}
	return b.bind(e)
}

// castArgument binds what is cast to a type.
func (b *exprBinder) castArgument(e sql.Expr, to vec.Type) Expr {
	if to.Kind == vec.Text {
		return b.shown(e)
	}
	return b.bind(e)
}
