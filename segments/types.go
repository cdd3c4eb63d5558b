// Package segments writes and reads the immutable columnar files.
package segments

import "github.com/ingestd/ingestd/internal/vec"

// SeriesList names the series of a stripe, in row order. Neighbours differ.
type SeriesList struct {
	Columns []uint32
	// Values has a vector for each of Columns, with a row for each series, in any form.
	Values []*vec.Vector
	// Ends[i] is the row of the stripe before which series i ends.
	Ends []uint32
}

// ChunkKey names a chunk among all that a daemon has open.
type ChunkKey struct {
	Segment               uint64
	Stripe, Column, Group uint32
}

// Cache keeps chunks in their light form. It is safe for concurrent use.
type Cache interface {
	// Get appends a chunk to dst, if it is kept.
	Get(dst []byte, k ChunkKey) ([]byte, bool)
	// Set may keep a copy of light.
	Set(k ChunkKey, light []byte)
}

// Scanner is the scratch of one goroutine that reads chunks. The zero value is ready.
type Scanner struct {
	Cache Cache // nil for none

	BytesRead, CacheHits, CacheMisses int64
}
