package lake

import (
	"context"
	"errors"
	"path/filepath"
	"slices"

	"github.com/ingestd/ingestd/compactor"
	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/parquetfile"
	"github.com/ingestd/ingestd/internal/scratch"
	"github.com/ingestd/ingestd/internal/store"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

const scratchFolder = "scratch"

// dayWriter replaces the objects of some days. It sorts their rows by day and
// sort key, and writes each day to a scratch file, which it uploads.
type dayWriter struct {
	lake   *Lake
	pass   *pass
	ledger *ledger
	schema *catalog.Table
	days   map[day]digest

	scratch  stateFolder
	replaces map[day]bool

	// The open object, if file is not nil.
	day     day
	rows    int64
	file    vfs.File
	parquet *parquetfile.Writer
}

// write calls release once it has read the table, so that a slow upload pins no files.
func (w *dayWriter) write(ctx context.Context, t *store.Table, chosen []day, release func()) (err error) {
	w.scratch, w.replaces = w.lake.state.sub(scratchFolder), map[day]bool{}
	for _, d := range chosen {
		_, w.replaces[d] = w.ledger.Objects[d]
	}
	if err := errors.Join(w.scratch.empty(), w.ledger.doubt(chosen)); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.closeFile(), w.scratch.empty()) }()

	byDay := w.schema.Clone()
	byDay.SortKey = slices.Insert(byDay.SortKey, 0, byDay.AddColumn(dayColumn, vec.Int.Type()).ID)
	sorter := compactor.NewSorter(byDay, w.scratch.fs, w.scratch.dir, w.lake.memory)
	if err := w.gather(ctx, t, chosen, sorter); err != nil {
		return err
	}
	release()
	if err := sorter.Drain(ctx, func(b vec.Batch) error { return w.append(ctx, b) }); err != nil {
		return err
	}
	return w.upload(ctx)
}

// gather reads only the parts that have rows of the chosen days.
func (w *dayWriter) gather(ctx context.Context, t *store.Table, chosen []day, sorter *compactor.Sorter) error {
	reader := newGroupReader(ctx, w.schema)
	for _, part := range t.Parts {
		has := w.ledger.Parts[part.FirstID()].Days
		if !slices.ContainsFunc(chosen, func(d day) bool { return has[d].Rows > 0 }) {
			continue
		}
		for group := range part.Groups() {
			if err := reader.read(ctx, part, group, chosen); err != nil {
				return err
			}
			if err := sorter.Add(ctx, reader.columns, reader.rows); err != nil {
				return err
			}
		}
	}
	return nil
}

// append takes sorted rows, whose last column is the day.
func (w *dayWriter) append(ctx context.Context, b vec.Batch) error {
	for lo := 0; lo < b.Len; {
		days, at := b.Columns[len(w.schema.Columns)].At(lo)
		if d := day(days.Ints[at]); w.file == nil || d != w.day {
			if err := w.upload(ctx); err != nil {
				return err
			}
			if err := w.open(d); err != nil {
				return err
			}
		}
		left := w.days[w.day].Rows - w.rows
		if left == 0 {
			return w.miscounted()
		}
		hi := lo + int(min(int64(b.Len-lo), left))
		rows := vec.Batch{Len: hi - lo}
		for _, v := range b.Columns[:len(w.schema.Columns)] {
			rows.Columns = append(rows.Columns, new(v.Slice(lo, hi)))
		}
		if err := w.parquet.Write(rows); err != nil {
			return diskFailure(err)
		}
		if days, at = b.Columns[len(w.schema.Columns)].At(hi - 1); day(days.Ints[at]) != w.day {
			return w.miscounted()
		}
		w.rows, lo = w.rows+int64(rows.Len), hi
	}
	return nil
}

// miscounted keeps a wrong object out of the lake, and has the table surveyed anew.
func (w *dayWriter) miscounted() error {
	clear(w.ledger.Parts)
	return fault.InternalError.Errorf("the rows for %s are not the %d that were counted", w.ledger.key(w.day), w.days[w.day].Rows)
}

func (w *dayWriter) open(d day) (err error) {
	if w.file, err = w.scratch.create(filepath.Join(w.scratch.dir, "object.parquet")); err != nil {
		return err
	}
	options := parquetfile.Options{Memory: 2 * w.lake.memory}
	for _, id := range w.schema.SortKey {
		options.SortedBy = append(options.SortedBy, w.schema.Position(id))
	}
	out := scratch.Pressing(w.scratch.fs, w.scratch.dir).Writer(w.file)
	w.day, w.rows, w.parquet = d, 0, parquetfile.NewWriter(out, fileColumns(w.schema), options)
	return nil
}

// fileColumns renames a column called day, which readers would silently replace with the day in the key.
func fileColumns(schema *catalog.Table) []parquetfile.Column {
	columns := make([]parquetfile.Column, len(schema.Columns))
	for i, c := range schema.Columns {
		name := c.Name
		if schema.TimeColumn != 0 && catalog.Fold(name) == dayColumn {
			for schema.Find(name) >= 0 {
				name += "_"
			}
		}
		columns[i] = parquetfile.Column{Name: name, Type: c.Type}
	}
	return columns
}

// upload finishes the open object, if there is one.
func (w *dayWriter) upload(ctx context.Context) error {
	if w.file == nil {
		return nil
	}
	if w.rows != w.days[w.day].Rows {
		return w.miscounted()
	}
	if err := w.parquet.Close(); err != nil {
		return diskFailure(err)
	}
	size, err := w.file.Size()
	if err != nil {
		return diskFailure(err)
	}
	l := w.lake
	if err := l.claim.verify(ctx); err != nil {
		return err
	}
	object, err := l.bucket.Put(ctx, w.ledger.key(w.day), w.file, size)
	if err != nil {
		return unavailable(err)
	}
	w.ledger.set(w.day, objectRecord{w.days[w.day], objectShape(w.schema, w.schema.LastColumn), size, object.ETag})
	if w.pass.rows += w.rows; w.replaces[w.day] {
		w.pass.largest = max(w.pass.largest, w.rows)
	}
	l.uploads.Add(1)
	l.uploadedRows.Add(w.rows)
	l.uploadedBytes.Add(size)
	return errors.Join(w.closeFile(), w.ledger.saveIfDue())
}

func (w *dayWriter) closeFile() error {
	file := w.file
	if file == nil {
		return nil
	}
	w.file = nil
	return diskFailure(file.Close())
}
