package vfs

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// Reserve allocates a file without a name, which no backup sees and no crash leaves behind.
func (d disk) Reserve(dir string) (io.Closer, error) {
	free, total, err := d.Free(dir)
	if err != nil {
		return nil, err
	}
	bytes, err := reserveBytes(total, free)
	if err != nil || bytes == 0 {
		return nothing{}, pathError("reserve", dir, err)
	}
	fd, err := unix.Open(dir, unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if err == nil {
		file := os.NewFile(uintptr(fd), dir)
		if err = unix.Fallocate(fd, 0, 0, bytes); err == nil {
			return file, nil
		}
		err = errors.Join(err, file.Close())
	}
	if IsFull(err) {
		return nil, pathError("reserve", dir, err)
	}
	return nothing{}, nil // not every file system can do it
}
