package vfs

import (
	"errors"
	"math"
	"slices"
	"syscall"
)

// A reserve is a sixteenth of a small disk, and no more than this.
const maxReserveBytes = 32 << 20

// IsFull reports whether an operation failed for lack of space.
func IsFull(err error) bool {
	return slices.ContainsFunc(fullErrors, func(full error) bool { return errors.Is(err, full) })
}

// reserveBytes returns the size of a disk's reserve, unless that would take most of what is free.
func reserveBytes(total, free int64) (int64, error) {
	bytes := min(total/16, maxReserveBytes)
	if free < 2*bytes {
		return 0, syscall.ENOSPC
	}
	return bytes, nil
}

// nothing is a reserve of no bytes.
type nothing struct{}

func (nothing) Close() error { return nil }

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
