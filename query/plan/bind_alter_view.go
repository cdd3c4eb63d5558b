package plan

import (
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/query/sql"
)

// alteredView returns the view of an ALTER VIEW or ALTER MATERIALIZED VIEW, and notes what else that concerns.
func (a *alteration) alteredView(s *sql.AlterTable) *catalog.Table {
	view := a.objectOf(s.Table, s.Object)
	if view.HasHistory() {
		a.History = a.env.Catalog.Schema(catalog.System, view.HistoryName())
	}
	switch s.Actions[0].(type) {
	case *sql.RenameTable:
		return view
	case *sql.SetOptions:
		if view.IsMaterialized() {
			return view
		}
	}
	panic(unsupported(s.Actions[0], "this change of a view").
		WithHint("a view can be renamed, and a materialized one can have its options set"))
}

// setRetention sets the one option of an incremental view that can change.
func (a *alteration) setRetention(s *sql.SetOptions) {
	view := *a.Table.View
	if !a.Table.HasHistory() || s.Reset {
		panic(unsupported(s, "adding or removing an option of an incremental view").WithHint("drop the view and create it again"))
	}
	if viewOptions(&view, s.Options); view.Kind != catalog.IncrementalView {
		panic(errorAt(s, fault.InvalidParameter, "a view cannot stop being incremental").WithHint("drop the view and create it again"))
	}
	a.Schema.View = &view
}
