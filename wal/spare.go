package wal

import (
	"errors"
	"path/filepath"
	"strings"
	"time"
)

// A busy log writes over its old files. Their sync has no new blocks and no new
// size to record, and so takes about half the time.
const (
	spareSuffix = ".spare"
	maxSpares   = 3
	// spareLife lets Trim give back the space of spares that a slow log has no use for.
	spareLife = time.Minute
)

type spare struct {
	path  string
	size  int64
	since time.Time
}

// discard removes obsolete files, or keeps some of them as spares if more records are expected.
func (l *Log) discard(obsolete []file, busy bool) error {
	var stale []spare
	var room int
	if busy {
		stale, room = l.takeStaleSpares()
	} else {
		stale = l.takeAllSpares()
	}
	err := l.removeSpares(stale)
	var kept []spare
	for _, f := range obsolete {
		s := spare{l.path(f) + spareSuffix, max(f.size, f.length), time.Now()}
		if f.mayBeSpare && len(kept) < room && l.fs.Rename(l.path(f), s.path) == nil {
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
		return errors.Join(err, syncErr, l.removeSpares(kept))
	}
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	l.spares = append(l.spares, kept...)
	return err
}

func (l *Log) removeSpares(spares []spare) (err error) {
	for _, s := range spares {
		err = errors.Join(err, l.remove(s.path))
	}
	return err
}

// takeStaleSpares also returns how many new spares there is room for.
func (l *Log) takeStaleSpares() (stale []spare, room int) {
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	for len(l.spares) > 0 && time.Since(l.spares[0].since) >= spareLife {
		stale, l.spares = append(stale, l.spares[0]), l.spares[1:]
	}
	return stale, maxSpares - len(l.spares)
}

func (l *Log) takeAllSpares() (all []spare) {
	l.sparesMu.Lock()
	defer l.sparesMu.Unlock()
	all, l.spares = l.spares, nil
	return all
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
