package wal

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

// Gap is a run of records that were acknowledged, and cannot be read.
type Gap struct{ First, Last LSN }

// Salvage replays every sound record from r.Start on, or from the log's
// beginning if that is 0, and returns the gaps between them. A record that
// r.Replay refuses is a gap too. It changes nothing.
func Salvage(fsys vfs.FS, dir string, r Recovery) ([]Gap, error) {
	l := &Log{fs: fsys, dir: dir}
	all, err := l.names()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, f := range all {
		data, err := vfs.ReadAround(fsys, l.path(f))
		if err != nil {
			return nil, err
		}
		if err := f.parseHeader(data); fault.Unsupported.Is(err) {
			return nil, fmt.Errorf("cannot read %s: %w", l.path(f), err)
		} else if err == nil || f.inferHeader(data) {
			l.files = append(l.files, f)
		}
	}
	s := salvage{Recovery: r, next: max(r.Start, 1), synced: r.End}
	if r.Start == 0 && len(l.files) > 0 {
		s.next = l.files[0].first
	}
	for i, f := range l.files {
		data, err := vfs.ReadAround(fsys, l.path(f))
		if err != nil {
			return nil, err
		}
		limit := LSN(math.MaxUint64)
		if s.synced = max(s.synced, f.first-1); i+1 < len(l.files) {
			limit = l.files[i+1].first
			s.synced = max(s.synced, limit-1)
		}
		f.size = int64(len(data))
		s.file(f, data[fileHeaderBytes:], limit)
	}
	s.skipTo(s.synced + 1)
	return s.gaps, nil
}

type salvage struct {
	Recovery
	next   LSN
	synced LSN // the last record that is known to have been durable
	gaps   []Gap
}

func (s *salvage) file(f file, data []byte, limit LSN) {
	type found struct {
		lsn    LSN
		record []byte
	}
	var sound []found
	for len(data) >= frameBytes {
		step := 1
		if frame, ok := f.findFrame(data); ok && frame.lsn < limit {
			s.synced = max(s.synced, frame.synced)
			if record, ok := frame.record(data); ok {
				sound, step = append(sound, found{frame.lsn, record}), frameBytes+len(record)
			}
		}
		data = data[step:]
	}
	for _, r := range sound {
		if r.lsn > s.next && s.next > s.synced {
			return // the log's torn end
		}
		if r.lsn < s.next {
			continue
		}
		if s.skipTo(r.lsn); s.Replay(r.lsn, r.record) != nil {
			s.skipTo(r.lsn + 1)
		}
		s.next = r.lsn + 1
	}
}

func (s *salvage) skipTo(lsn LSN) {
	switch n := len(s.gaps); {
	case lsn <= s.next:
		return
	case n > 0 && s.gaps[n-1].Last+1 == s.next:
		s.gaps[n-1].Last = lsn - 1
	default:
		s.gaps = append(s.gaps, Gap{s.next, lsn - 1})
	}
	s.next = lsn
}

// inferHeader stands in for a damaged header. The first frame has the first
// record's number, and its checksum, run backwards, gives the salt.
func (f *file) inferHeader(data []byte) bool {
	if len(data) < fileHeaderBytes+frameBytes {
		return false
	}
	data = data[fileHeaderBytes:]
	state := ^le.Uint32(data[20:])
	for i := 19; i >= 0; i-- {
		for range 8 {
			if carry := state >> 31; carry == 1 {
				state = (state^crc32.Castagnoli)<<1 | 1
			} else {
				state <<= 1
			}
		}
		state ^= uint32(data[i])
	}
	frame, _ := parseFrame(data, ^state)
	_, whole := frame.record(data)
	f.salt, f.first = ^state, frame.lsn
	return whole && frame.length > 0
}
