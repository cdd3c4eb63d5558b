// Package scratch keeps temporary files from taking the disk space that writes need.
package scratch

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/ingestd/ingestd/internal/vfs"
)

// Temporary files leave free a tenth of the disk, or enough for a full log and the largest merge.
const (
	spareShare    = 10
	maxSpareBytes = 2 << 30
)

// Space counts the bytes of one folder's temporary files. It is safe for concurrent use.
type Space struct {
	fs   vfs.FS
	dir  string
	held atomic.Int64
	// spare bounds what the files must leave free, however small they are.
	spare int64
}

// In returns the space of a folder that holds no files yet.
func In(fsys vfs.FS, dir string) *Space { return &Space{fs: fsys, dir: dir, spare: maxSpareBytes} }

// Pressing is In for work that should go on when the disk is nearly full. It may take half of what is free.
func Pressing(fsys vfs.FS, dir string) *Space { return &Space{fs: fsys, dir: dir} }

// Claim counts n more bytes, unless the files would then take more than they leave free, or the spare.
func (s *Space) Claim(n int64) error {
	free, total, err := vfs.Free(s.fs, s.dir)
	if err != nil {
		return err
	}
	if held := s.held.Add(n); free-n < max(held, min(total/spareShare, s.spare)) {
		s.Release(n)
		return fmt.Errorf("temporary files take %s, and the %s that are free are kept for writes",
			humanize.IBytes(uint64(held-n)), humanize.IBytes(uint64(free)))
	}
	return nil
}

// Writer returns a writer to file that first claims what it writes.
func (s *Space) Writer(file io.Writer) io.Writer { return claimingWriter{s, file} }

type claimingWriter struct {
	space *Space
	file  io.Writer
}

func (w claimingWriter) Write(p []byte) (int, error) {
	if err := w.space.Claim(int64(len(p))); err != nil {
		return 0, err
	}
	return w.file.Write(p)
}

// Release gives back the bytes of a file that has been removed.
func (s *Space) Release(n int64) { s.held.Add(-n) }

// Held returns the bytes that are claimed.
func (s *Space) Held() int64 { return s.held.Load() }
