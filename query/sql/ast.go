package sql

// Statement is a *Query, or the node of a command such as *Insert.
type Statement interface {
	Node
	statement()
}

type (
	// Query is a body with the clauses that apply to the whole of it.
	Query struct {
		Pos
		With          []CTE
		Recursive     bool
		Body          QueryBody
		OrderBy       []OrderItem
		Limit, Offset Expr // may be nil; LIMIT ALL is a NULL
	}

	// Explain is EXPLAIN. A bare ANALYZE or VERBOSE is one of its Options.
	Explain struct {
		Pos
		Options   []Option
		Statement Statement
	}

	// Checkpoint is CHECKPOINT.
	Checkpoint struct{ Pos }

	// Vacuum is VACUUM. A bare FULL, VERBOSE or ANALYZE is one of its Options.
	Vacuum struct {
		Pos
		Options []Option
		Tables  []TableName
	}

	// Publish is CALL publish, the only procedure.
	Publish struct {
		Pos
		Table Expr // gives a name; nil for all tables
	}

	// Set is SET or RESET.
	Set struct {
		Pos
		Name, Value  string
		Reset, Local bool
	}

	// Show is SHOW.
	Show struct {
		Pos
		Name string
	}
)

// QueryBody is *Select, *Values, *SetOperation, or a *Query in parentheses.
type QueryBody interface {
	Node
	queryBody()
}

type (
	// Select is SELECT up to its WINDOW clause.
	Select struct {
		Pos
		Distinct   bool
		DistinctOn []Expr
		Items      []SelectItem
		From       []FromItem
		Where      Expr
		Grouped    bool // has GROUP BY, even if only ()
		GroupBy    []Expr
		// GroupingSets, if there are several, hold positions in GroupBy.
		GroupingSets [][]int
		DistinctSets bool // GROUP BY DISTINCT
		Having       Expr
		Windows      []*Window
	}

	// Values is VALUES. Its rows have one length.
	Values struct {
		Pos
		Rows [][]Expr
	}

	// SetOperation combines two queries.
	SetOperation struct {
		Pos
		Operator    string // "UNION", "INTERSECT" or "EXCEPT"
		All         bool
		Left, Right QueryBody
	}
)

// FromItem is *TableRef, *DerivedTable, *TableFunction or *Join.
type FromItem interface {
	Node
	fromItem()
}

type (
	// TableRef names a table or a WITH query.
	TableRef struct {
		TableName
		Alias Alias
	}

	// DerivedTable is a subquery in FROM.
	DerivedTable struct {
		Pos
		Query   *Query
		Lateral bool
		Alias   Alias
	}

	// TableFunction is a function in FROM.
	TableFunction struct {
		Pos
		Call       *Call
		Ordinality bool
		Alias      Alias
	}

	// Join is JOIN.
	Join struct {
		Pos
		Kind        string // "inner", "left", "right", "full" or "cross"
		Natural     bool
		Left, Right FromItem
		On          Expr
		Using       []Ident
		UsingAlias  Ident // names the columns of Using alone
		Alias       Alias
	}
)

// TableName is a table's name, perhaps with its namespace.
type TableName struct {
	Pos
	Namespace, Name Ident
}

// Alias renames a relation and its first columns. The zero Alias is none.
type Alias struct {
	Name    Ident
	Columns []Ident
}

// CTE is a query of a WITH clause.
type CTE struct {
	Alias Alias
	Query *Query
}

// SelectItem is an entry of a select list.
type SelectItem struct {
	Expr  Expr
	Alias Ident
}

// Option is a name and a value, which is "true" if none was given.
type Option struct {
	Pos
	Name, Value string
}

func (*Query) statement()      {}
func (*Explain) statement()    {}
func (*Checkpoint) statement() {}
func (*Vacuum) statement()     {}
func (*Publish) statement()    {}
func (*Set) statement()        {}
func (*Show) statement()       {}

func (*Query) queryBody()        {}
func (*Select) queryBody()       {}
func (*Values) queryBody()       {}
func (*SetOperation) queryBody() {}

func (*TableRef) fromItem()      {}
func (*DerivedTable) fromItem()  {}
func (*TableFunction) fromItem() {}
func (*Join) fromItem()          {}
