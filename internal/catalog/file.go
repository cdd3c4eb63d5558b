package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	bbolterrors "go.etcd.io/bbolt/errors"

	"github.com/ingestd/ingestd/internal/fault"
)

const lockPatience = 200 * time.Millisecond

// File is an open catalog. It is safe for concurrent use.
type File struct {
	db     *bbolt.DB
	opened *Contents

	mu       sync.Mutex
	mirrored bool // both meta pages are durable, and lead to the same pages
}

// Open opens or creates the catalog at path. It refuses a damaged one, untouched.
func Open(path string) (_ *File, err error) {
	defer guard(path, &err)()
	f := &File{opened: &Contents{Progress: Progress{LogStart: 1}}}
	isNew, err := f.vet(path)
	if err != nil {
		return nil, err
	}
	// A stored list of free pages has no checksum. Without one, bbolt finds them by a walk.
	f.db, err = bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockPatience, NoFreelistSync: true})
	switch {
	case errors.Is(err, bbolterrors.ErrTimeout):
		return nil, inUse(path)
	case err != nil:
		return nil, fmt.Errorf("open %s: %w", path, err)
	case isNew:
		f.mirrored = true
		err = f.Save(f.opened.Progress)
	default:
		err = f.mirror() // a daemon that was killed may have left its last commit in the page cache only
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("write %s: %w", path, err), f.Close())
	}
	return f, nil
}

// vet reads the file before bbolt does. It empties one whose creation did not finish.
func (f *File) vet(path string) (isNew bool, err error) {
	if info, err := os.Stat(path); errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0 {
		return true, nil
	}
	contents, release, err := inspect(path, false)
	if err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, release()) }()
	if IsAbsent(path) {
		return true, os.Truncate(path, 0)
	}
	if f.opened = contents; len(contents.Damage) > 0 {
		return false, contents.Damage[0]
	}
	return false, nil
}

func inUse(path string) error {
	return fmt.Errorf("the data folder %s is in use by another ingestd", filepath.Dir(path))
}

// IsAbsent reports whether Open would create the catalog at path.
func IsAbsent(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return errors.Is(err, os.ErrNotExist)
	}
	defer func() { _ = file.Close() }() // only read
	if m, sound := newestMeta(file); sound > 0 {
		return m.transaction <= 1
	}
	info, err := file.Stat()
	return err == nil && info.Size() <= firstPages*int64(os.Getpagesize())
}

// guard turns into an error the panics and memory faults with which bbolt meets
// a page that was damaged after Open. Defer the function that it returns.
func guard(path string, err *error) func() {
	before := debug.SetPanicOnFault(true)
	return func() {
		debug.SetPanicOnFault(before)
		if cause := recover(); cause != nil {
			*err = fault.Damaged.Errorf("%s is damaged: %v", path, cause)
		}
	}
}

// Close releases the file.
func (f *File) Close() error { return f.db.Close() }

// Load returns what the catalog held when it was opened, without the receipts.
func (f *File) Load() (Progress, []Entry, error) { return f.opened.Progress, f.opened.Entries, nil }

// mirror commits nothing, which writes the older meta page. bbolt silently
// falls back on that page if the other is damaged, and would so undo a commit.
func (f *File) mirror() error {
	err := f.db.Update(func(*bbolt.Tx) error { return nil })
	f.mirrored = err == nil
	return err
}

// Save stores the progress and replaces some tables' entries, in one transaction.
// After an error, either the old or the new state may be on disk.
func (f *File) Save(progress Progress, entries ...Entry) (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	defer guard(f.db.Path(), &err)()
	// After a failure, bbolt may reuse pages to which the durable meta page still leads.
	if !f.mirrored {
		if err := f.mirror(); err != nil {
			return err
		}
	}
	f.mirrored = false
	if err := f.db.Update(func(tx *bbolt.Tx) error { return save(tx, progress, entries) }); err != nil {
		return err
	}
	return f.mirror()
}

func save(tx *bbolt.Tx, progress Progress, entries []Entry) error {
	var h header
	if b := tx.Bucket(metaBucket); b != nil {
		if err := getJSON(b, headerKey, &h); err != nil {
			return err
		}
	}
	for _, name := range buckets {
		if _, err := tx.CreateBucketIfNotExists(name); err != nil {
			return err
		}
	}
	tables, deletes := summed{tx.Bucket(tablesBucket), &h.Sums.Tables}, summed{tx.Bucket(deletesBucket), &h.Sums.Deletes}
	for _, e := range entries {
		if err := errors.Join(saveDeletes(deletes, e), tables.putJSON(makeKey(uint64(e.ID)), e)); err != nil {
			return err
		}
	}
	if err := errors.Join(saveReceipts(tx.Bucket(receiptsBucket), &h.Sums.Receipts, progress.Receipts), forgetDropped(tables, progress.Settled)); err != nil {
		return err
	}
	return summed{tx.Bucket(metaBucket), new(uint32)}.putJSON(headerKey, header{magic, formatVersion, h.Sums, progress})
}

func saveDeletes(b summed, e Entry) error {
	stale := map[string]bool{}
	prefix, cursor := makeKey(uint64(e.ID)), b.Cursor()
	for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
		stale[string(key)] = true
	}
	for _, s := range e.WithDeletes() {
		key := makeKey(uint64(e.ID), s.ID)
		delete(stale, string(key))
		if err := b.put(key, s.Deletes); err != nil {
			return err
		}
	}
	for key := range stale {
		if err := b.remove([]byte(key)); err != nil {
			return err
		}
	}
	return nil
}

// forgetDropped removes the dropped tables that the log has passed.
func forgetDropped(b summed, settled uint64) (err error) {
	var passed [][]byte
	cursor := b.Cursor()
	for key, value := cursor.First(); key != nil; key, value = cursor.Next() {
		if bytes.HasPrefix(value, []byte(`{"schema"`)) {
			continue // spares each save the decoding of every schema
		}
		var e Entry
		if err := getJSON(b.Bucket, key, &e); err != nil {
			return err
		}
		if e.Schema == nil && e.Position < settled {
			passed = append(passed, slices.Clone(key))
		}
	}
	for _, key := range passed {
		err = errors.Join(err, b.remove(key))
	}
	return err
}
