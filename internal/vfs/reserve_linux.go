package vfs

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// Reserve allocates a file without a name, which no backup sees and no crash leaves behind.
func (disk) Reserve(dir string) (io.Closer, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return nil, pathError("reserve", dir, err)
	}
	block := uint64(stat.Bsize)
	bytes, err := reserveBytes(int64(stat.Blocks*block), int64(stat.Bavail*block))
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
