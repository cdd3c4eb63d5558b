package vfs

import (
	"io"
	"math"
)

// SetCapacity limits the bytes of all files and reserves together; 0 is no limit.
func (m *Mem) SetCapacity(bytes int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.capacity = bytes
}

// free returns the bytes that are left. The caller holds m.mu.
func (m *Mem) free() int64 {
	if m.capacity == 0 {
		return math.MaxInt64
	}
	free := m.capacity - m.reserved
	for _, node := range m.names {
		free -= int64(len(node.data))
	}
	return max(free, 0)
}

// Reserve implements FS. The hook sees it as a write.
func (m *Mem) Reserve(dir string) (io.Closer, error) {
	r := &memReserve{fs: m}
	return r, m.change(OpWrite, dir, func(string) (err error) {
		r.bytes, err = reserveBytes(m.capacity, m.free())
		m.reserved += r.bytes
		return err
	})
}

type memReserve struct {
	fs    *Mem
	bytes int64
}

func (r *memReserve) Close() error {
	r.fs.mu.Lock()
	defer r.fs.mu.Unlock()
	r.fs.reserved, r.bytes = r.fs.reserved-r.bytes, 0
	return nil
}
