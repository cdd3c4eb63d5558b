package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Disk is the operating system's file system.
var Disk FS = disk{}

type disk struct{}

func (disk) Create(path string) (File, error) {
	return openFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL)
}

func (disk) Open(path string) (File, error) { return openFile(path, os.O_RDONLY) }

func (disk) Reuse(path string) (File, error) { return openFile(path, os.O_RDWR) }

func (disk) Rename(from, to string) error { return rename(from, to) }

func (disk) Remove(path string) error { return remove(path) }

func (disk) Truncate(path string, size int64) error { return os.Truncate(path, size) }

func (d disk) MkdirAll(dir string) error {
	return makeDirs(d, dir, func(dir string) error { return os.Mkdir(dir, 0o700) })
}

func makeDirs(fsys FS, dir string, mkdir func(string) error) error {
	parent := filepath.Dir(filepath.Clean(dir))
	// A process may have died between making the parent and syncing it, which leaves it empty.
	// Where the folder above cannot be synced, somebody else has made it.
	if names, err := fsys.List(parent); err == nil && len(names) == 0 {
		err := syncName(fsys, parent)
		if err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, syscall.EROFS) {
			return err
		}
	}
	err := mkdir(dir)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err = makeDirs(fsys, parent, mkdir); err == nil {
			err = mkdir(dir)
		}
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := syncName(fsys, dir); err != nil {
		return errors.Join(err, fsys.Remove(dir)) // or the next call would take it for durable
	}
	return nil
}

func syncName(fsys FS, dir string) error { return fsys.SyncDir(filepath.Join(dir, "..")) }

func (disk) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

func (disk) SyncDir(dir string) error { return syncDir(dir) }

type diskFile struct{ *os.File }

func openFile(path string, flag int) (File, error) {
	f, err := open(path, flag)
	if err != nil {
		return nil, err
	}
	return diskFile{f}, nil
}

func (f diskFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
