// Package vfs puts the disk behind an interface, so that tests can cut the
// power or fail any single operation.
//
// Invariant: written bytes are durable only after File.Sync, and a created,
// renamed or removed name only after SyncDir of its folder.
package vfs

import (
	"io"
	"io/fs"
)

// FS is a file system. It is safe for concurrent use.
type FS interface {
	// Create makes a file that must not exist yet, private to this user.
	Create(path string) (File, error)
	// Open opens an existing file for ReadAt.
	Open(path string) (File, error)
	// Reuse opens an existing file for WriteAt.
	Reuse(path string) (File, error)
	// Rename, within one folder, and Remove work on open files, which stay usable.
	Rename(from, to string) error
	Remove(path string) error
	// Truncate shortens a file, to free its space. A crash may undo it.
	Truncate(path string, size int64) error
	// MkdirAll makes a folder and its parents, durably.
	MkdirAll(dir string) error
	// List returns the sorted names in a folder.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Reserve keeps a little of a folder's disk from being used, until the result
	// is closed. It fails as IsFull unless as much again stays free.
	Reserve(dir string) (io.Closer, error)
}

// File is an open file. Write appends, and is not mixed with WriteAt, which leaves
// no holes. ReadAt is safe for concurrent use.
type File interface {
	io.Writer
	io.WriterAt
	io.ReaderAt
	io.Closer
	Sync() error
	Size() (int64, error)
}

// sectorBytes is the unit in which a disk saves bytes, in any order, and in which it loses them.
const sectorBytes = 512

func pathError(op Op, path string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: string(op), Path: path, Err: err}
}
