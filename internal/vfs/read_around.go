package vfs

import (
	"errors"
	"syscall"
)

// ReadAround returns a file's content, with zeros for the sectors that the disk cannot read.
func ReadAround(fsys FS, path string) (data []byte, err error) {
	f, err := fsys.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	size, err := f.Size()
	if err != nil || size == 0 {
		return nil, err
	}
	data = make([]byte, size)
	if _, err := f.ReadAt(data, 0); !errors.Is(err, syscall.EIO) {
		return data, err
	}
	for at := int64(0); at < size; at += sectorBytes {
		sector := data[at:min(at+sectorBytes, size)]
		if _, err := f.ReadAt(sector, at); errors.Is(err, syscall.EIO) {
			clear(sector)
		} else if err != nil {
			return nil, err
		}
	}
	return data, nil
}
