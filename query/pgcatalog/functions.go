package pgcatalog

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

var functions = map[string]*function{}

// fallible adds a function under each of the names.
func fallible(names, params, result string, body func(*Catalog, args) (any, error)) {
	for name := range strings.FieldsSeq(names) {
		functions[name] = &function{params: params, result: columnTypes[result], body: body}
	}
}

func total(names, params, result string, body func(*Catalog, args) any) {
	fallible(names, params, result, func(c *Catalog, a args) (any, error) { return body(c, a), nil })
}

func constant(names, params, result string, value any) {
	total(names, params, result, func(*Catalog, args) any { return value })
}

// ofRelation adds a function whose first argument is a relation. It is NULL for an unknown OID.
func ofRelation(names, params, result string, body func(*Catalog, *relation, args) any) {
	total(names, params, result, func(c *Catalog, a args) any {
		if r := c.relation(a.int(0)); r != nil {
			return body(c, r, a)
		}
		return nil
	})
}

func init() {
	addSessionFunctions()
	addDefinitionFunctions()
	addSizeFunctions()
	addNameFunctions()
}

func addSessionFunctions() {
	constant("version", "", "text", fmt.Sprintf("PostgreSQL %s on %s-%s, compiled by %s, 64-bit", Version, runtime.GOARCH, runtime.GOOS, runtime.Version()))
	constant("current_schema", "", "text", catalog.Public)
	constant("has_database_privilege has_schema_privilege has_table_privilege", "ooT", "bool", true) // there are no privileges to lack
	constant("pg_is_in_recovery", "", "bool", false)
	constant("pg_advisory_unlock_all", "", "text", "") // pools call it; there are no advisory locks
	total("current_user current_role session_user user", "", "text", func(c *Catalog, _ args) any { return c.User })
	total("current_database current_catalog", "", "text", func(c *Catalog, _ args) any { return c.Database })
	total("pg_backend_pid", "", "int", func(c *Catalog, _ args) any { return int64(c.ProcessID) })
	total("current_schemas", "b", "text[]", func(_ *Catalog, a args) any {
		if a[0] == true {
			return []any{Namespace, catalog.Public}
		}
		return []any{catalog.Public}
	})
	fallible("current_setting", "tB", "text", func(c *Catalog, a args) (any, error) {
		for _, s := range c.Settings {
			if strings.EqualFold(s.Name, a.name()) {
				return s.Value, nil
			}
		}
		if a[1] == true {
			return nil, nil
		}
		return nil, fault.UnknownObject.Errorf("there is no setting %q", a[0])
	})
	total("pg_get_userbyid", "i", "text", func(c *Catalog, a args) any {
		if a.int(0) == userOID {
			return c.User
		}
		return fmt.Sprintf("unknown (OID=%d)", a[0])
	})
	total("pg_encoding_to_char", "i", "text", func(_ *Catalog, a args) any { return map[int64]string{0: "SQL_ASCII", 6: "UTF8"}[a.int(0)] })
}

func addDefinitionFunctions() {
	// There are no comments, rules, sequences, extended statistics or publications.
	constant("obj_description shobj_description", "iT", "text", nil)
	constant("col_description", "ri", "text", nil)
	constant("pg_get_statisticsobjdef_columns", "i", "text", nil)
	constant("pg_get_ruledef", "iB", "text", nil)
	constant("pg_get_serial_sequence", "rt", "text", nil)
	constant("pg_relation_is_publishable", "r", "bool", false)

	total("format_type", "iI", "text", func(_ *Catalog, a args) any { return formatType(a.int(0), a.int(1)) })
	total("pg_get_expr", "tiB", "text", func(_ *Catalog, a args) any { return a[0] }) // expressions are kept as text
	total("pg_type_is_visible", "i", "bool", func(_ *Catalog, a args) any {
		base, _ := findType(a.int(0))
		return nullUnless(base != nil, true)
	})
	ofRelation("pg_table_is_visible", "r", "bool", func(_ *Catalog, r *relation, _ args) any { return r.visible() })
	ofRelation("pg_get_viewdef", "rB", "text", func(_ *Catalog, r *relation, _ args) any {
		if !r.isView() {
			return nil
		}
		return r.viewDefinition()
	})
	ofRelation("pg_get_indexdef", "rIB", "text", func(_ *Catalog, r *relation, a args) any {
		switch n := a.int(1); {
		case r.index == nil:
			return nil
		case n == 0:
			return r.indexDefinition()
		case n < 0 || n > int64(len(r.index.Columns)):
			return ""
		default:
			return columnList(r.columns()[n-1 : n])
		}
	})
	total("pg_get_constraintdef", "iB", "text", func(c *Catalog, a args) any {
		if r := c.relation(a.int(0) - oidsPerTable/2); r != nil && r.isConstraint() {
			return r.constraintType() + " (" + columnList(r.columns()) + ")"
		}
		return nil
	})
}

func addSizeFunctions() {
	ofRelation("pg_relation_size pg_table_size pg_total_relation_size", "r", "int", func(c *Catalog, r *relation, _ args) any {
		if !r.isTable() {
			return 0 // only stripes are counted
		}
		return c.Size(r.table)
	})
	total("pg_database_size", "o", "int", func(c *Catalog, _ args) any {
		var bytes int64
		for _, t := range c.Tables {
			bytes += c.Size(t)
		}
		return bytes
	})
}

// addNameFunctions adds, for each type like regclass, a function of that name
// that gives an OID, and one ending in "out" that gives the name.
func addNameFunctions() {
	total("to_regclass", "t", "int", func(c *Catalog, a args) any {
		oid, err := c.findRelation(a.name())
		return nullUnless(err == nil, oid)
	})
	addAlias("regclass", (*Catalog).findRelation, func(c *Catalog, oid int64) string {
		switch r := c.relation(oid); {
		case r == nil:
			return ""
		case r.visible():
			return sql.QuoteName(r.name())
		default:
			return r.table.Namespace + "." + sql.QuoteName(r.name())
		}
	})
	addAlias("regtype", findTypeByName, func(_ *Catalog, oid int64) string { return strings.Trim(formatType(oid, -1), "?") })
	addAlias("regproc", func(_ *Catalog, name string) (int64, error) {
		if strings.TrimPrefix(catalog.Fold(name), Namespace+".") == "array_in" {
			return arrayInputOID, nil
		}
		return 0, fault.Unsupported.Errorf("the function %q has no OID", name)
	}, func(_ *Catalog, oid int64) string { return map[int64]string{arrayInputOID: "array_in"}[oid] })
	addAlias("regnamespace", func(_ *Catalog, name string) (int64, error) {
		if oid, ok := namespaceOIDs[catalog.Fold(strings.Trim(name, `"`))]; ok {
			return oid, nil
		}
		return 0, fault.UnknownObject.Errorf("schema %q does not exist", name)
	}, func(_ *Catalog, oid int64) string {
		for name, known := range namespaceOIDs {
			if known == oid {
				return name
			}
		}
		return ""
	})
}

// addAlias adds a type's pair of functions. nameOf returns "" for an unknown OID.
func addAlias(name string, find func(*Catalog, string) (int64, error), nameOf func(*Catalog, int64) string) {
	fallible(name, "o", "int", func(c *Catalog, a args) (any, error) {
		if _, isOID := a[0].(int64); isOID {
			return a[0], nil
		}
		if oid, err := strconv.ParseInt(a.name(), 10, 64); err == nil {
			return oid, nil
		}
		return find(c, a.name())
	})
	total(name+"out", "i", "text", func(c *Catalog, a args) any {
		switch name := nameOf(c, a.int(0)); {
		case name != "":
			return name
		case a.int(0) == 0:
			return "-"
		default:
			return fmt.Sprint(a[0])
		}
	})
}

func findTypeByName(_ *Catalog, written string) (int64, error) {
	name, array := strings.CutSuffix(strings.TrimPrefix(catalog.Fold(written), Namespace+"."), "[]")
	if name == "int" {
		name = "integer"
	}
	for _, t := range baseTypes {
		switch named := name == t.name || name == t.sqlName; {
		case named && !array:
			return int64(t.oid), nil
		case named || name == "_"+t.name:
			return int64(t.arrayOID), nil
		}
	}
	return 0, fault.UnknownObject.Errorf("type %q does not exist", written)
}
