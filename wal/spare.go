package wal

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A busy log writes over its old files. Their sync has no new blocks and no new
// size to record, and so takes about half the time.
const (
	spareSuffix = ".spare"
	maxSpares   = 3
	// spareLife keeps rows that have been deleted from lingering on a disk that has gone quiet.
	spareLife = time.Minute
)

type spare struct {
	path  string
	size  int64
	since time.Time
}

// discard removes obsolete files, or keeps some of them as spares if more records are expected.
func (l *Log) discard(obsolete []file, busy bool) (err error) {
	stale, room := l.takeStaleSpares(busy)
	for _, s := range stale {
		err = errors.Join(err, l.remove(s.path))
	}
	var kept []spare
	for _, f := range obsolete {
		s := spare{l.path(f) + spareSuffix, f.size, time.Now()}
		if f.filled && len(kept) < room && l.fs.Rename(l.path(f), s.path) == nil {
			kept = append(kept, s)
		} else {
			err = errors.Join(err, l.remove(l.path(f)))
		}
		l.bytes.Add(-f.size)
	}
	if len(kept) == 0 {
		return err
	}
	// Or a crash could leave new content under the old name.
	if syncErr := l.fs.SyncDir(l.dir); syncErr != nil {
		for _, s := range kept {
			err = errors.Join(err, l.remove(s.path))
		}
		return errors.Join(err, syncErr)
	}
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	l.spares = append(l.spares, kept...)
	return err
}

// takeStaleSpares also returns how many new spares there is room for.
func (l *Log) takeStaleSpares(busy bool) (stale []spare, room int) {
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	fresh := slices.IndexFunc(l.spares, func(s spare) bool { return busy && time.Since(s.since) < spareLife })
	if fresh < 0 {
		fresh = len(l.spares)
	}
	if stale, l.spares = l.spares[:fresh], l.spares[fresh:]; busy {
		room = maxSpares - len(l.spares)
	}
	return stale, room
}

// takeSpare returns the zero spare if there is none.
func (l *Log) takeSpare() (s spare) {
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	if len(l.spares) > 0 {
		s, l.spares = l.spares[0], l.spares[1:]
	}
	return s
}

// removeOldSpares removes those that an earlier process left.
func (l *Log) removeOldSpares() error {
	names, err := l.fs.List(l.dir)
	for _, name := range names {
		if strings.HasSuffix(name, spareSuffix) {
			err = errors.Join(err, l.remove(filepath.Join(l.dir, name)))
		}
	}
	return err
}
