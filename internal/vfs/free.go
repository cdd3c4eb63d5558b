package vfs

import "math"

// Gauge is an FS that knows how full it is.
type Gauge interface {
	// Free returns the bytes that may still be written to a folder's disk, and the size of that disk.
	Free(dir string) (free, total int64, err error)
}

// Free is Gauge.Free. Any other FS counts as boundless.
func Free(fsys FS, dir string) (free, total int64, err error) {
	if gauge, ok := fsys.(Gauge); ok {
		return gauge.Free(dir)
	}
	return math.MaxInt64, math.MaxInt64, nil
}
