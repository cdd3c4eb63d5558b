package catalog

import (
	"slices"

	"github.com/ingestd/ingestd/internal/vec"
)

// ViewKind says where a view's rows come from.
type ViewKind string

// The kinds of view.
const (
	PlainView       ViewKind = ""            // its query runs when it is read
	IncrementalView ViewKind = "incremental" // its query's answer, from aggregates that are kept by part
	SnapshotView    ViewKind = "snapshot"    // the rows stored by the last REFRESH
)

// View is the query behind a table that users do not write to. It is immutable.
type View struct {
	SQL   string       `json:"sql"`
	Reads []ViewSource `json:"reads,omitempty"` // the tables and views of Public that SQL names
	Kind  ViewKind     `json:"kind,omitempty"`

	// The rest is for materialized views.
	Zone   string `json:"zone,omitempty"` // in which SQL is read
	Paused bool   `json:"paused,omitempty"`
	// Retention, unless zero, is how long an incremental view keeps the groups
	// of expired rows of the table that it reads, in the table HistoryName.
	Retention vec.Span `json:"retention,omitzero"`
}

// ViewSource is a table as it was when a view was made.
type ViewSource struct {
	Table      string   `json:"table"`
	LastColumn ColumnID `json:"last_column"` // the view does not see later ones
}

// Source returns what the view knows of the table with this name, or nil if it does not read it.
func (v *View) Source(table string) *ViewSource {
	if i := slices.IndexFunc(v.Reads, func(s ViewSource) bool { return s.Table == table }); i >= 0 {
		return &v.Reads[i]
	}
	return nil
}

// HoldsRows reports whether t's rows are stored, not computed.
func (t *Table) HoldsRows() bool { return t.View == nil || t.View.Kind == SnapshotView }

// IsMaterialized reports whether t is a materialized view.
func (t *Table) IsMaterialized() bool { return t.View != nil && t.View.Kind != PlainView }

// IsMaintained reports whether t is an incremental view that is not paused.
func (t *Table) IsMaintained() bool {
	return t.View != nil && t.View.Kind == IncrementalView && !t.View.Paused
}

// HasHistory reports whether t is a view that outlives its table's rows.
func (t *Table) HasHistory() bool { return t.View != nil && t.View.Retention != vec.Span{} }

// HistoryName names the table in System that holds the history of the view t.
func (t *Table) HistoryName() string { return t.Name + "__history" }
