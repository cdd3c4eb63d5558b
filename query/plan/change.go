package plan

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/query/sql"
)

// Insert adds a query's rows to a table.
type Insert struct {
	Table *catalog.Table
	// Columns receive Source's first columns, in order, and have the same types.
	// The table's other columns get NULL.
	Columns []catalog.Column
	Source  *Query
	// Returning are Source's last columns, which the statement returns.
	Returning  []Column
	OnConflict *OnConflict // may be nil
}

// OnConflict says what becomes of a new row that repeats a unique key.
type OnConflict struct {
	Keys [][]catalog.ColumnID // just one if there is an Update
	// Update is nil for DO NOTHING. It returns a plan for one run, whose Source
	// scans Pairs and passes on their numbers in the place of row IDs.
	Update func() (*Update, error)
	// Pairs is a table that whoever runs the statement fills. A row has a number,
	// the columns of a stored row, and those of the new row that repeats its key.
	Pairs *catalog.Table
}

// Update replaces rows.
type Update struct {
	Table *catalog.Table
	// Source has a row's ID, a value for each of the table's columns, and
	// Returning. Of several with one ID the first counts.
	Source    *Query
	Returning []Column
	SetsTime  bool // the time column is assigned to
}

// Delete removes rows.
type Delete struct {
	Table *catalog.Table
	// Source has a row's ID, which may repeat, and Returning.
	Source    *Query
	Returning []Column
}

// CreateIndex is the Command of an AlterTable that adds an index.
const CreateIndex = "CREATE INDEX"

// AlterTable is one change to a table's definition. Whoever runs it checks the
// stored rows against the constraints that are new.
type AlterTable struct {
	// Drops are the views that go first, by CASCADE.
	Drops []*catalog.Table

	Command string // ALTER and its object, CREATE INDEX or DROP INDEX
	// Table is nil if there is nothing to do, and Notice then says why.
	Table  *catalog.Table
	Notice string
	Schema *catalog.Table // uncommitted; if its name differs, nothing else does
	// History is that of a view with a retention, and follows its name.
	History *catalog.Table
	// Rows, unless nil, replace the table's rows, and have Schema's columns.
	Rows *Query
	// Rest, unless nil, is to be bound and run afterwards.
	Rest sql.Statement
}

// Truncate empties tables.
type Truncate struct{ Tables []*catalog.Table }

// Analyze has nothing to do, since statistics are written with every stripe.
type Analyze struct{}

func (*Insert) statement()     {}
func (*Update) statement()     {}
func (*Delete) statement()     {}
func (*AlterTable) statement() {}
func (*Truncate) statement()   {}
func (*Analyze) statement()    {}
