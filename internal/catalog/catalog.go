// Package catalog defines schemas, and keeps them and the list of each
// table's segments in a bbolt file.
//
// Invariants: the file holds no user values, because its freed pages would
// keep them. Every value carries a checksum and the header their sums, because
// bbolt checks only its meta pages; Open verifies all before bbolt reads any.
// Once a save has succeeded, either meta page leads to it. While the file is
// open no other process can open it.
package catalog

// Progress says how far the catalog has come along the log.
type Progress struct {
	// LogStart is the first record that holds anything which the catalog lacks.
	LogStart uint64 `json:"log_start"`
	// LogEnd is the last record that was durable.
	LogEnd uint64 `json:"log_end"`
	// LastID is the highest ID of any table, head or segment.
	LastID uint64 `json:"last_id"`
	// Settled is a LogStart below which no later save will go. This save's own
	// is not one yet: if it fails, it may be on disk and then be taken back.
	Settled uint64 `json:"-"`
	// Receipts are those of the log up to LogEnd that no save has stored yet.
	Receipts []Receipt `json:"-"`
}

// Entry is the stored state of a table.
type Entry struct {
	ID TableID `json:"-"`
	// Schema is nil for a dropped table, whose entry stays for as long as the
	// log may hold its rows.
	Schema *Table `json:"schema,omitempty"`
	// Position is the last log record whose changes to the table are all stored.
	// The schema and the deleted rows may be further on.
	Position uint64   `json:"position"`
	Segments []Source `json:"segments,omitempty"`
	// Heads are those with deleted rows, since not every delete is in the log.
	Heads []Source `json:"heads,omitempty"`
}

// Source names a segment file, or a head in the log.
type Source struct {
	ID    uint64 `json:"id"`
	Rows  int    `json:"rows,omitempty"`
	Bytes int64  `json:"bytes,omitempty"`
	// Ticks bound a segment's times, for when its footer cannot be read. A tick
	// is 2^30 nanoseconds, so that they tell no row's time.
	Ticks *[2]int64 `json:"ticks,omitempty"`
	// HasDeletes tells a lost bitmap from an empty one.
	HasDeletes bool `json:"has_deletes,omitempty"`
	// Deletes is a Roaring bitmap of row numbers, in the portable format.
	Deletes []byte `json:"-"`
}

// WithDeletes returns the segments and heads that have a bitmap.
func (e Entry) WithDeletes() (sources []*Source) {
	for _, list := range [][]Source{e.Segments, e.Heads} {
		for i := range list {
			if list[i].HasDeletes {
				sources = append(sources, &list[i])
			}
		}
	}
	return sources
}
