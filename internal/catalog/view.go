package catalog

import "slices"

// View is the query behind a table that has no rows of its own. It is immutable.
type View struct {
	SQL   string       `json:"sql"`
	Reads []ViewSource `json:"reads,omitempty"` // the tables and views of Public that SQL names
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
