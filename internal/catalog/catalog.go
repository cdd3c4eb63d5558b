// Package catalog defines schemas, and keeps them and the list of each
// table's segments in a bbolt file.
//
// Invariants: the file holds no user values, because its freed pages would
// keep them. Every value carries a checksum, because bbolt checks only its
// meta pages. While the file is open no other process can open it.
package catalog

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"time"

	"go.etcd.io/bbolt"
	bbolterrors "go.etcd.io/bbolt/errors"

	"github.com/ingestd/ingestd/internal/fault"
)

// Progress says how far the catalog has come along the log.
type Progress struct {
	// LogStart is the first record that holds anything which the catalog lacks.
	LogStart uint64 `json:"log_start"`
	// LogEnd is the last record that was durable.
	LogEnd uint64 `json:"log_end"`
	// LastID is the highest ID of any table, head or segment.
	LastID uint64 `json:"last_id"`
	// Settled is a LogStart below which no later save will go. This save's own
	// is not one yet: if it fails, it may be on disk and then be taken back.
	Settled uint64 `json:"-"`
	// Receipts are those of the log up to LogEnd that no save has stored yet.
	Receipts []Receipt `json:"-"`
}

// Entry is the stored state of a table.
type Entry struct {
	ID TableID `json:"-"`
	// Schema is nil for a dropped table, whose entry stays for as long as the
	// log may hold its rows.
	Schema *Table `json:"schema,omitempty"`
	// Position is the last log record whose changes to the table are all stored.
	// The schema and the deleted rows may be further on.
	Position uint64   `json:"position"`
	Segments []Source `json:"segments,omitempty"`
	// Heads are those with deleted rows, since not every delete is in the log.
	Heads []Source `json:"heads,omitempty"`
}

// Source names a segment file, or a head in the log.
type Source struct {
	ID    uint64 `json:"id"`
	Rows  int    `json:"rows,omitempty"`
	Bytes int64  `json:"bytes,omitempty"`
	// HasDeletes tells a lost bitmap from an empty one.
	HasDeletes bool `json:"has_deletes,omitempty"`
	// Deletes is a Roaring bitmap of row numbers, in the portable format.
	Deletes []byte `json:"-"`
}

// WithDeletes returns the segments and heads that have a bitmap.
func (e Entry) WithDeletes() (sources []*Source) {
	for _, list := range [][]Source{e.Segments, e.Heads} {
		for i := range list {
			if list[i].HasDeletes {
				sources = append(sources, &list[i])
			}
		}
	}
	return sources
}

const (
	magic         = "ingestd catalog"
	formatVersion = 1
	lockPatience  = 200 * time.Millisecond
)

type header struct {
	Magic   string `json:"magic"`
	Version int    `json:"version"`
	Tables  int    `json:"tables"` // exposes a lost entry
	Progress
}

var (
	metaBucket    = []byte("meta")    // headerKey
	tablesBucket  = []byte("tables")  // table ID: Entry
	deletesBucket = []byte("deletes") // table ID, source ID: bitmap
	headerKey     = []byte("header")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// File is an open catalog. It is safe for concurrent use.
type File struct{ db *bbolt.DB }

// Open opens or creates the catalog at path.
func Open(path string) (_ *File, err error) {
	defer guard(path, &err)()
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockPatience})
	if errors.Is(err, bbolterrors.ErrTimeout) {
		return nil, fmt.Errorf("the data folder %s is in use by another ingestd", filepath.Dir(path))
	}
	if errors.Is(err, bbolterrors.ErrInvalid) || errors.Is(err, bbolterrors.ErrChecksum) {
		return nil, fault.Damaged.Errorf("%s is damaged: %w", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return &File{db}, nil
}

// IsAbsent reports whether Open would create the catalog at path.
func IsAbsent(path string) bool {
	info, err := os.Stat(path)
	return errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0
}

// guard turns into an error the panics and memory faults with which bbolt
// meets a damaged page. Defer the function that it returns.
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

// Load returns all that the catalog holds.
func (f *File) Load() (progress Progress, entries []Entry, err error) {
	defer guard(f.db.Path(), &err)()
	h := header{Progress: Progress{LogStart: 1}}
	err = f.db.View(func(tx *bbolt.Tx) error {
		if first, _ := tx.Cursor().First(); first == nil {
			return nil
		}
		if err := getJSON(tx.Bucket(metaBucket), headerKey, &h); err != nil {
			return err
		}
		if h.Magic != magic || h.Version != formatVersion {
			return fmt.Errorf("it has format version %d, and this ingestd reads version %d", h.Version, formatVersion)
		}
		return tx.Bucket(tablesBucket).ForEach(func(key, _ []byte) error {
			entry, err := loadEntry(tx, key)
			entries = append(entries, entry)
			return err
		})
	})
	if err == nil && len(entries) != h.Tables {
		err = fmt.Errorf("it has %d tables of %d", len(entries), h.Tables)
	}
	if err != nil {
		return Progress{}, nil, f.damaged(err)
	}
	return h.Progress, entries, nil
}

// Verify checks what Load does not read: bbolt's own pages, and the receipts.
func (f *File) Verify() error {
	// bbolt checks in a goroutine, where no guard reaches, so first visit the pages here.
	if _, err := f.Receipts(); err != nil {
		return err
	}
	return f.damaged(f.db.View(func(tx *bbolt.Tx) (all error) {
		for err := range tx.Check() {
			all = errors.Join(all, err)
		}
		return all
	}))
}

func (f *File) damaged(cause error) error {
	if cause == nil {
		return nil
	}
	return fault.Damaged.Errorf("cannot read %s: %w", f.db.Path(), cause)
}

func loadEntry(tx *bbolt.Tx, key []byte) (Entry, error) {
	var e Entry
	if err := getJSON(tx.Bucket(tablesBucket), key, &e); err != nil {
		return e, err
	}
	e.ID = TableID(binary.BigEndian.Uint64(key))
	for _, s := range e.WithDeletes() {
		bitmap, err := get(tx.Bucket(deletesBucket), makeKey(uint64(e.ID), s.ID))
		if err != nil {
			return e, err
		}
		s.Deletes = slices.Clone(bitmap)
	}
	return e, nil
}

// Save stores the progress and replaces some tables' entries, in one transaction.
// After an error, either the old or the new state may be on disk.
func (f *File) Save(progress Progress, entries ...Entry) (err error) {
	defer guard(f.db.Path(), &err)()
	return f.db.Update(func(tx *bbolt.Tx) error {
		for _, name := range [][]byte{metaBucket, tablesBucket, deletesBucket, receiptsBucket} {
			if _, err := tx.CreateBucketIfNotExists(name); err != nil {
				return err
			}
		}
		for _, e := range entries {
			if err := saveDeletes(tx.Bucket(deletesBucket), e); err != nil {
				return err
			}
			if err := putJSON(tx.Bucket(tablesBucket), makeKey(uint64(e.ID)), e); err != nil {
				return err
			}
		}
		if err := saveReceipts(tx.Bucket(receiptsBucket), progress.Receipts); err != nil {
			return err
		}
		tables, err := forgetDropped(tx.Bucket(tablesBucket), progress.Settled)
		if err != nil {
			return err
		}
		return putJSON(tx.Bucket(metaBucket), headerKey, header{magic, formatVersion, tables, progress})
	})
}

func saveDeletes(b *bbolt.Bucket, e Entry) error {
	stale := map[string]bool{}
	prefix, cursor := makeKey(uint64(e.ID)), b.Cursor()
	for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
		stale[string(key)] = true
	}
	for _, s := range e.WithDeletes() {
		key := makeKey(uint64(e.ID), s.ID)
		delete(stale, string(key))
		if err := put(b, key, s.Deletes); err != nil {
			return err
		}
	}
	for key := range stale {
		if err := b.Delete([]byte(key)); err != nil {
			return err
		}
	}
	return nil
}

// forgetDropped removes the dropped tables that the log has passed, and counts the entries left.
func forgetDropped(b *bbolt.Bucket, settled uint64) (left int, err error) {
	var passed [][]byte
	cursor := b.Cursor()
	for key, value := cursor.First(); key != nil; key, value = cursor.Next() {
		left++
		if bytes.HasPrefix(value, []byte(`{"schema"`)) {
			continue // spares each save the decoding of every schema
		}
		var e Entry
		if err := getJSON(b, key, &e); err != nil {
			return 0, err
		}
		if e.Schema == nil && e.Position < settled {
			passed = append(passed, slices.Clone(key))
		}
	}
	for _, key := range passed {
		err = errors.Join(err, b.Delete(key))
	}
	return left - len(passed), err
}

func makeKey(ids ...uint64) (key []byte) {
	for _, id := range ids {
		key = binary.BigEndian.AppendUint64(key, id)
	}
	return key
}

func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

func put(b *bbolt.Bucket, key, value []byte) error {
	value = binary.LittleEndian.AppendUint32(slices.Clip(value), checksum(key, value))
	if bytes.Equal(b.Get(key), value) {
		return nil
	}
	return b.Put(key, value)
}

func get(b *bbolt.Bucket, key []byte) ([]byte, error) {
	stored := b.Get(key)
	end := len(stored) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(stored[end:]) != checksum(key, stored[:end]) {
		return nil, fmt.Errorf("the value of key %x is missing or fails its checksum", key)
	}
	return stored[:end], nil
}

func putJSON(b *bbolt.Bucket, key []byte, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return put(b, key, text)
}

func getJSON(b *bbolt.Bucket, key []byte, value any) error {
	text, err := get(b, key)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, value)
}
