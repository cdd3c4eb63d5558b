package vfs

import (
	"errors"
	"syscall"
)

// Sync leaves out the file's times, which spares a file that is overwritten a write of its inode.
func (f diskFile) Sync() error {
	raw, err := f.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = raw.Control(func(fd uintptr) {
		for failure = syscall.EINTR; errors.Is(failure, syscall.EINTR); {
			failure = syscall.Fdatasync(int(fd))
		}
	})
	return pathError(OpSync, f.Name(), errors.Join(err, failure))
}
