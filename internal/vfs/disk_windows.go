package vfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/windows"
)

var fullErrors = []error{syscall.ENOSPC, windows.ERROR_DISK_FULL, windows.ERROR_HANDLE_DISK_FULL, windows.ERROR_DISK_QUOTA_EXCEEDED}

// inFolder does something to a file through an os.Root. Unlike the rest of package os, that opens
// files so that they can still be renamed or removed, and renames and removes them as POSIX does.
func inFolder(path string, do func(folder *os.Root, name string) error) error {
	folder, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	err = do(folder, filepath.Base(path))
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		failed.Path = path
	}
	_ = folder.Close() // nothing was written to it, and what was done stays done
	return err
}

func open(path string, flag int) (f *os.File, err error) {
	err = inFolder(path, func(folder *os.Root, name string) (err error) {
		f, err = folder.OpenFile(name, flag, 0o600)
		return err
	})
	return f, err
}

func rename(from, to string) error {
	if filepath.Dir(from) != filepath.Dir(to) {
		return os.Rename(from, to)
	}
	return inFolder(from, func(folder *os.Root, name string) error { return folder.Rename(name, filepath.Base(to)) })
}

func remove(path string) error { return inFolder(path, (*os.Root).Remove) }

// syncDir needs a handle that may write, which package os does not give for a folder.
func syncDir(dir string) error {
	name, err := windows.UTF16PtrFromString(dir)
	if err != nil {
		return err
	}
	const shared = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	// The right to add a subfolder is enough, and the only one that users have in the root of a drive.
	handle, err := windows.CreateFile(name, windows.FILE_APPEND_DATA, shared, nil, windows.OPEN_EXISTING, windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
	if err == nil {
		err = errors.Join(windows.FlushFileBuffers(handle), windows.CloseHandle(handle))
	}
	if err != nil {
		return &fs.PathError{Op: "sync", Path: dir, Err: err}
	}
	return nil
}
