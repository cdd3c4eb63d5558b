package plan

import "github.com/ingestd/ingestd/internal/catalog"

// Scanned returns the tables that the query reads. They are not known of one
// with shared plans, which Run may plan again with other views.
func (q *Query) Scanned() (tables map[*catalog.Table]bool, known bool) {
	if len(q.subplans) > 0 {
		return nil, false
	}
	tables = map[*catalog.Table]bool{}
	walkNodes(q.Root, func(n Node) {
		if scan, ok := n.(*Scan); ok {
			tables[scan.Table] = true
		}
	})
	return tables, true
}
