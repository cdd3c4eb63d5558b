package segments

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"sort"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
	"github.com/ingestd/ingestd/segments/codec"
)

const (
	// maxGroupBytes bounds a group's rows in Flat form, unless it is one row.
	maxGroupBytes = 16 << 20
	// maxStripeBytes ends a stripe once the writer holds this much of it.
	maxStripeBytes = 48 << 20
)

// Writer writes one segment. It holds a stripe in memory, encoded, so that
// each column's chunks lie together in the file. After an error only Abort
// is of use. It is not safe for concurrent use.
type Writer struct {
	fs     vfs.FS
	path   string
	file   vfs.File // nil once closed
	out    *bufio.Writer
	offset int64
	err    error

	maxGroupBytes, maxStripeBytes, maxSeriesBytes int

	layout  Layout
	columns []columnWriter
	series  seriesWriter
	footer  []byte

	// The open stripe and its open group.
	encoded               []byte // the chunks of the closed groups
	groups                []int  // their rows
	stripeRows            int    // the open group's too
	groupRows, groupBytes int

	encoder  codec.Encoder
	summary  summarizer
	codes    vec.Vector
	postings postingsScratch
}

// Create starts a segment in a file that must not exist yet.
func Create(fsys vfs.FS, path string, l Layout) (*Writer, error) {
	positions, err := l.positions()
	if err != nil {
		return nil, fault.InternalError.Errorf("segment %s: %w", path, err)
	}
	w := &Writer{fs: fsys, path: path, layout: l.withDefaults(), columns: make([]columnWriter, len(l.Columns))}
	w.maxGroupBytes, w.maxStripeBytes, w.maxSeriesBytes = maxGroupBytes, maxStripeBytes, maxStripeBytes
	if w.file, err = fsys.Create(path); err != nil {
		return nil, w.failure(err)
	}
	for i, c := range l.Columns {
		w.columns[i].Column = c
		w.columns[i].isSeries = slices.Contains(l.seriesColumns(), c.ID)
		w.columns[i].postings.declared = l.declaredPostings(c.ID)
		w.columns[i].startStripe()
	}
	for _, id := range l.seriesColumns() {
		w.series.positions = append(w.series.positions, positions[id])
	}
	w.footer = w.layout.appendSections(nil)
	w.out = bufio.NewWriterSize(w.file, 256<<10)
	w.write(appendHeader(nil, magic))
	return w, nil
}

// Append adds rows, which continue in the order of the sort key. The batch
// has a vector of any form for each of the layout's columns, and is not kept.
func (w *Writer) Append(b vec.Batch) error {
	if w.err == nil {
		w.err = w.check(b)
	}
	for lo := 0; lo < b.Len && w.err == nil; {
		room := min(w.layout.GroupRows-w.groupRows, w.layout.StripeRows-w.stripeRows)
		rows, size, full := w.fit(b, lo, min(room, b.Len-lo))
		full = full || rows == room
		w.add(b, lo, lo+rows, full)
		w.groupBytes += size
		lo += rows
		if full {
			w.closeGroup()
			if w.stripeIsFull() {
				w.closeStripe()
			}
		}
	}
	return w.err
}

func (w *Writer) check(b vec.Batch) error {
	if len(b.Columns) != len(w.columns) {
		return fault.InternalError.Errorf("segment %s: a batch has %d columns, not %d", w.path, len(b.Columns), len(w.columns))
	}
	for i, v := range b.Columns {
		if c := w.columns[i].Column; v.Type != c.Type || v.Len != b.Len {
			return fault.InternalError.Errorf("segment %s: column %d has %d rows of %s, not %d of %s",
				w.path, c.ID, v.Len, v.Type, b.Len, c.Type)
		}
	}
	return nil
}

// fit returns how many of the n rows from lo the open group has the bytes
// for, their size, and whether it had to leave some.
func (w *Writer) fit(b vec.Batch, lo, n int) (rows, size int, full bool) {
	sizeOf := func(rows int) (size int) {
		for _, v := range b.Columns {
			size += flatSize(v, lo, lo+rows)
		}
		return size
	}
	room := w.maxGroupBytes - w.groupBytes
	if size = sizeOf(n); size <= room {
		return n, size, false
	}
	rows = sort.Search(n, func(i int) bool { return sizeOf(i+1) > room })
	if w.groupRows == 0 {
		rows = max(rows, 1)
	}
	return rows, sizeOf(rows), true
}

// flatSize returns the bytes that v's rows from lo up to hi take in Flat
// form. A NULL constant counts nothing, as it is seldom flattened.
func flatSize(v *vec.Vector, lo, hi int) int {
	if lo == hi || isNullConstant(v) {
		return 0
	}
	size := (hi - lo) * v.Type.Layout().Width()
	if v.Type.Layout() != vec.LayoutBytes {
		return size
	}
	switch v.Form {
	case vec.Flat:
		size += int(v.Offsets[hi] - v.Offsets[lo])
	case vec.Dict:
		offsets := v.Entries.Offsets
		for _, entry := range v.Index[lo:hi] {
			size += int(offsets[entry+1] - offsets[entry])
		}
	case vec.Runs:
		for _, run := v.At(lo); lo < hi; run++ {
			end := min(int(v.Index[run]), hi)
			size += (end - lo) * len(v.Entries.BytesAt(run))
			lo = end
		}
	}
	return size
}

func isNullConstant(v *vec.Vector) bool { return v.IsConstant() && v.Entries.IsNull(0) }

// add puts the rows from lo up to hi in the open group. If they are the last,
// the group is closed before the batch is given back, and so may borrow them.
func (w *Writer) add(b vec.Batch, lo, hi int, last bool) {
	if lo == hi {
		return
	}
	w.series.add(w.columns, b, lo, hi, w.stripeRows)
	for i := range w.columns {
		if c := &w.columns[i]; !c.isSeries {
			c.add(b.Columns[i], lo, hi, last && w.groupRows == 0)
		}
	}
	w.groupRows += hi - lo
	w.stripeRows += hi - lo
}

func (w *Writer) closeGroup() {
	if w.groupRows == 0 {
		return
	}
	w.series.closeGroup(w.stripeRows-w.groupRows, w.stripeRows)
	for i := range w.columns {
		c := &w.columns[i]
		if c.isSeries {
			var rows, entries vec.Vector
			seriesRuns(&rows, &entries, &c.values, w.series.ends, w.stripeRows-w.groupRows, w.stripeRows)
			w.summary.add(&c.stats, &rows)
		} else {
			w.closeChunk(c)
		}
	}
	w.groups = append(w.groups, w.groupRows)
	w.groupRows, w.groupBytes = 0, 0
}

// held returns the bytes in which the writer holds the closed groups.
func (w *Writer) held() int {
	size := len(w.encoded) + 4*len(w.series.ends)
	for i := range w.columns {
		size += w.columns[i].held()
	}
	return size
}

func (w *Writer) closeStripe() {
	if w.stripeRows == 0 {
		return
	}
	entry := appendSection(nil, tagGroups, appendInts(nil, w.groups...))
	if len(w.series.ends) > 0 {
		lengths := w.writeVector(w.series.lengths())
		entry = appendSection(entry, tagSeries, appendBlock(appendInts(nil, len(w.series.ends)), lengths))
	}
	entry = appendSection(entry, tagDirectory, appendBlock(nil, w.writeColumns()))
	for i := range w.columns {
		c := &w.columns[i]
		if c.ID == w.layout.TimeColumn {
			entry = appendTimeRange(entry, &c.stats)
		}
		c.startStripe()
	}
	w.footer = appendSection(w.footer, tagStripe, entry)
	w.encoded, w.groups, w.series.ends, w.stripeRows = w.encoded[:0], w.groups[:0], w.series.ends[:0], 0
}

// writeColumns writes the stripe's data, then its indexes, then its
// directory, which it returns. A column that is all NULL gets none of them.
func (w *Writer) writeColumns() block {
	indexes := make([][]byte, len(w.columns))
	sizes := make([]int64, len(w.columns))
	for i := range w.columns {
		if c := &w.columns[i]; c.nulls() < w.stripeRows {
			start := w.offset
			indexes[i] = w.appendStats(w.writeData(c), &c.stats)
			sizes[i] = w.offset - start
		}
	}
	var directory, entry []byte
	for i, index := range indexes {
		if index != nil {
			entry = binary.AppendUvarint(appendID(entry[:0], w.columns[i].ID), uint64(sizes[i]))
			directory = appendSection(directory, tagColumn, appendBlock(entry, w.writeBlock(index)))
		}
	}
	return w.writeBlock(directory)
}

func (w *Writer) encode(v *vec.Vector) []byte { return w.encoder.Encode(nil, v, w.layout.Compression) }

func (w *Writer) writeVector(v *vec.Vector) block { return w.writeBlock(w.encode(v)) }

func (w *Writer) writeBlock(b []byte) block {
	offset := w.offset
	w.write(b)
	return block{offset: offset, length: int64(len(b)), checksum: checksum(b)}
}

func (w *Writer) write(b []byte) {
	_, err := w.out.Write(b)
	w.note(err)
	w.offset += int64(len(b))
}

// note keeps the first error.
func (w *Writer) note(err error) {
	if err != nil && w.err == nil {
		w.err = w.failure(err)
	}
}

func (w *Writer) failure(err error) error {
	return fault.DiskFailure.Errorf("writing segment %s: %w", w.path, err)
}

// Finish writes the remaining rows and the footer, and syncs and closes the
// file. The caller syncs the folder.
func (w *Writer) Finish() error {
	if w.err != nil {
		return w.err
	}
	w.closeGroup()
	w.closeStripe()
	footer := w.writeBlock(w.footer)
	trailer := binary.LittleEndian.AppendUint64(nil, uint64(footer.length))
	w.write(append(binary.LittleEndian.AppendUint32(trailer, footer.checksum), magic...))
	w.note(w.out.Flush())
	if w.err == nil {
		w.note(w.file.Sync())
	}
	w.note(w.close())
	err := w.err
	w.note(fs.ErrClosed)
	return err
}

// Abort removes the file, whether or not it has been finished.
func (w *Writer) Abort() error {
	w.note(fs.ErrClosed)
	if err := errors.Join(w.close(), w.fs.Remove(w.path)); err != nil {
		return w.failure(err)
	}
	return nil
}

func (w *Writer) close() error {
	file := w.file
	if file == nil {
		return nil
	}
	w.file = nil
	return file.Close()
}
