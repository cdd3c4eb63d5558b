package vfs

import (
	"errors"
	"io"
	"path/filepath"
)

// Draft is a new, open file that is to take another's name.
type Draft interface {
	io.Closer
	Sync() error
}

// Install runs fill, which writes the draft at from, and durably renames that
// to a name in the same folder. The draft is closed, and removed after a
// failure. Whatever happens, to holds either its old content or all of the new.
func Install(fsys FS, draft Draft, from, to string, fill func() error) error {
	err := fill()
	if err == nil {
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err == nil {
		err = fsys.Rename(from, to)
	}
	if err != nil {
		return errors.Join(err, fsys.Remove(from))
	}
	return fsys.SyncDir(filepath.Dir(to))
}
