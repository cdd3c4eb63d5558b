package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/wal"
)

// Status is what the compactor's policy knows.
type Status struct {
	// FullHeadBytes is the size at which a head is sealed.
	FullHeadBytes int
	LogBytes      int64
	Tables        []TableStatus // by ID
}

// TableStatus lists a table's sources, oldest first.
type TableStatus struct {
	Schema   *catalog.Table
	Heads    []HeadStatus
	Segments []SegmentStatus
	Expiry
}

// HeadStatus describes a head.
type HeadStatus struct {
	ID               SourceID
	Bytes            int // scaled down if the head may grow past FullHeadBytes
	Sealed           bool
	Created, Written time.Time
	FirstRecord      wal.LSN
}

// SegmentStatus describes a segment. Rows counts the deleted ones too.
type SegmentStatus struct {
	ID                     SourceID
	Stripes, Rows, Deleted int
	Bytes                  int64
	// Earliest and Latest bound the times other than NULL. Earliest is the higher if there is none.
	Earliest, Latest int64
	// Sorted says that the rows are in the order of the table's present sort key.
	Sorted bool
	// Unindexed says that it was written before one of the table's indexes.
	Unindexed bool
	// Tiered says that its values are in the lake.
	Tiered bool
	// Opened is when it was written, or when the store was opened.
	Opened time.Time
	// Damaged says that a read has met damage in it.
	Damaged bool
}

// Written receives after commits have become visible. It serves one listener.
func (s *Store) Written() <-chan struct{} { return s.written }

// FlushDue receives when a head has been sealed or the heads have grown large.
func (s *Store) FlushDue() <-chan struct{} { return s.flushDue }

// Status describes the published tables.
func (s *Store) Status() Status {
	status := Status{FullHeadBytes: s.heads.usual, LogBytes: s.log.Bytes()}
	versions := s.publishedVersions()
	for _, v := range versions {
		t := TableStatus{Schema: v.schema, Expiry: expiryOf(v.schema, versions)}
		for _, h := range v.heads {
			// firstLSN was set before the head was first published, and stays.
			t.Heads = append(t.Heads, HeadStatus{h.id, s.heads.weight(&h), h.sealed.Load(), h.created, h.written, h.firstLSN})
		}
		for _, seg := range v.segments {
			t.Segments = append(t.Segments, SegmentStatus{
				seg.id, len(seg.Stripes()), seg.Rows(), countDeleted(v.deletes[seg.id], 0, seg.Rows()), seg.Size(),
				seg.times.lo, seg.times.hi, seg.isSortedBy(v.schema), !seg.hasIndexesOf(v.schema), seg.file.tiered() != nil, seg.opened,
				seg.Damage() != nil,
			})
		}
		status.Tables = append(status.Tables, t)
	}
	slices.SortFunc(status.Tables, func(a, b TableStatus) int { return cmp.Compare(a.Schema.ID, b.Schema.ID) })
	return status
}
