package parquetrows

import (
	"errors"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
)

// leaf is a column of the file, with its content in the current row group. It
// has an entry for each value, and for each NULL or empty list above it.
type leaf struct {
	path             string
	physical         format.Type
	width            int // of a value in bytes; 0 if it varies
	defined, repeats uint8
	logical

	definitions, repetitions []uint8    // of each entry
	values                   vec.Vector // of the entries at the level defined
	entry, value             int        // the next

	dictionary, page stored
}

func (l *leaf) done() bool { return l.entry >= len(l.definitions) }

// level returns the definition level of the next entry, or 0 if there is none.
func (l *leaf) level() uint8 {
	if l.done() {
		return 0
	}
	return l.definitions[l.entry]
}

func (l *leaf) repetition() uint8 {
	if l.done() {
		return 0
	}
	return l.repetitions[l.entry]
}

// take passes an entry that has a value, and returns its row in values.
func (l *leaf) take() int {
	l.entry++
	l.value++
	return l.value - 1
}

// read decodes a column chunk.
func (l *leaf) read(body []byte, chunk *format.ColumnMetaData, rows int64, b *budget) error {
	l.definitions, l.repetitions, l.entry, l.value, l.dictionary = l.definitions[:0], l.repetitions[:0], 0, 0, stored{}
	l.values.Reset(l.valueType)
	start := chunk.DataPageOffset
	if at := chunk.DictionaryPageOffset; at > 0 && (at < start || start == 0) {
		start = at
	}
	if start < 0 || start > int64(len(body)) {
		return errors.New("it lies outside the file")
	}
	for rest := body[start:]; int64(len(l.definitions)) < chunk.NumValues; {
		var header format.PageHeader
		var err error
		if rest, err = decodeThrift(rest, &header, b); err != nil {
			return fmt.Errorf("a page header: %w", err)
		}
		in := input{rest: rest}
		data := in.take(uint64(header.CompressedPageSize))
		if rest = in.rest; in.failed {
			return errors.New("a page is longer than the file")
		}
		if header.CRC != 0 && crc32.ChecksumIEEE(data) != uint32(header.CRC) {
			return errors.New("a page does not match its checksum")
		}
		if err := l.readPage(&header, data, chunk.Codec, b); err != nil {
			return err
		}
	}
	return l.checkRows(rows)
}

func (l *leaf) checkRows(want int64) error {
	var rows int64
	for _, level := range l.repetitions {
		if level == 0 {
			rows++
		}
	}
	if rows != want || l.repetition() != 0 {
		return fmt.Errorf("it has %d rows, not %d", rows, want)
	}
	return nil
}

func (l *leaf) readPage(header *format.PageHeader, data []byte, codec format.CompressionCodec, b *budget) (err error) {
	// Chunks may overlap, so even a page without values must cost something.
	const pageBytes, entryBytes = 256, 16
	v1, v2, size := &header.DataPageHeader.V, &header.DataPageHeaderV2.V, int(header.UncompressedPageSize)
	entries := int(v1.NumValues) + int(v2.NumValues) + int(header.DictionaryPageHeader.V.NumValues)
	if v1.NumValues|v2.NumValues|header.DictionaryPageHeader.V.NumValues < 0 {
		return errors.New("a page has a negative number of values")
	}
	if err := errors.Join(b.spend(size, 1), b.spend(pageBytes+len(data), 1), b.spend(entries, entryBytes)); err != nil {
		return err
	}
	if header.Type == format.DataPageV2 {
		return l.readPageV2(v2, data, size, codec, b)
	}
	if data, err = decompress(codec, data, size); err != nil {
		return err
	}
	switch header.Type {
	case format.DictionaryPage:
		return l.decode(&l.dictionary, format.Plain, data, entries, b)
	case format.DataPage:
		in := input{rest: data}
		levels := func(highest uint8, encoding format.Encoding) []byte {
			if highest == 0 {
				return nil
			}
			if encoding != format.RLE {
				err = fault.Unsupported.Errorf("Parquet levels in the encoding %s are not supported", encoding)
			}
			return in.take(in.little(4))
		}
		repetitions, definitions := levels(l.repeats, v1.RepetitionLevelEncoding), levels(l.defined, v1.DefinitionLevelEncoding)
		if err != nil {
			return err
		}
		return l.readEntries(entries, repetitions, definitions, v1.Encoding, in.rest, b)
	default:
		return fmt.Errorf("a page has the type %d", header.Type)
	}
}

func (l *leaf) readPageV2(h *format.DataPageHeaderV2, data []byte, size int, codec format.CompressionCodec, b *budget) (err error) {
	in := input{rest: data}
	repetitions, definitions := in.take(uint64(h.RepetitionLevelsByteLength)), in.take(uint64(h.DefinitionLevelsByteLength))
	if compressed, said := h.IsCompressed.Get(); said && !compressed {
		codec = format.Uncompressed
	}
	if data, err = decompress(codec, in.rest, size-len(repetitions)-len(definitions)); err != nil {
		return err
	}
	return l.readEntries(int(h.NumValues), repetitions, definitions, h.Encoding, data, b)
}

func (l *leaf) readEntries(n int, repetitions, definitions []byte, encoding format.Encoding, data []byte, b *budget) (err error) {
	first := len(l.definitions)
	if l.repetitions, err = appendHybrid(l.repetitions, repetitions, bits.Len8(l.repeats), n); err != nil {
		return fmt.Errorf("repetition levels: %w", err)
	}
	if l.definitions, err = appendHybrid(l.definitions, definitions, bits.Len8(l.defined), n); err != nil {
		return fmt.Errorf("definition levels: %w", err)
	}
	present := 0
	for i := first; i < len(l.definitions); i++ {
		if l.definitions[i] > l.defined || l.repetitions[i] > l.repeats {
			return errors.New("a level is too high")
		} else if l.definitions[i] == l.defined {
			present++
		}
	}
	if present == 0 {
		return nil
	}
	if err := l.decode(&l.page, encoding, data, present, b); err != nil {
		return err
	}
	return l.convert(&l.values, &l.page)
}
