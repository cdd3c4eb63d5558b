package segments

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"

	"github.com/ingestd/ingestd/internal/fault"
)

// An extent is fetched whole. A request to an object store takes about as long as
// a megabyte does, so an extent holds a column's next chunks too, and small
// columns share one.
const (
	maxExtentBytes   = 1 << 20
	smallExtentBytes = 128 << 10
)

// WriteStub writes the segment's stub, for a copy of it that is stored under key.
func (r *Reader) WriteStub(to io.Writer, key string) error {
	if len(key) > maxKeyBytes {
		return fault.InvalidName.Errorf("the key %.40q... is longer than %d bytes", key, maxKeyBytes)
	}
	extents, err := r.extents()
	if err != nil {
		return err
	}
	head := binary.LittleEndian.AppendUint64(appendHeader(nil, stubMagic), uint64(r.size))
	head = binary.LittleEndian.AppendUint32(head, uint32(len(extents)))
	head = append(binary.LittleEndian.AppendUint32(head, uint32(len(key))), key...)
	head = binary.LittleEndian.AppendUint32(head, checksum(head))
	at := stubTableAt(key) + int64(len(extents)+1)*extentSize
	for _, e := range extents {
		if e.at != 0 {
			e.at, at = at, at+e.Length
		}
		head = e.append(head)
	}
	head = Extent{Offset: r.size}.append(head)

	sum := crc32.New(castagnoli)
	out := bufio.NewWriterSize(io.MultiWriter(to, sum), smallExtentBytes)
	if _, err := out.Write(head); err != nil {
		return err
	}
	for _, e := range extents {
		if e.at == 0 {
			continue
		}
		if _, err := io.CopyN(out, io.NewSectionReader(r.file, e.Offset, e.Length), e.Length); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	_, err = to.Write(binary.LittleEndian.AppendUint32(nil, sum.Sum32()))
	return err
}

func (e Extent) append(dst []byte) []byte {
	dst = binary.LittleEndian.AppendUint64(dst, uint64(e.Offset))
	dst = binary.LittleEndian.AppendUint64(dst, uint64(e.at))
	return binary.LittleEndian.AppendUint32(dst, e.checksum)
}

// extents divides the file. Those that stay in the stub have an at other than 0.
// It checks each block that leaves, so that damage is not copied and then vouched for.
func (r *Reader) extents() (extents []Extent, err error) {
	var end int64
	var bytes []byte
	for _, s := range r.stripes {
		columns, err := s.valueBlocks()
		if err != nil {
			return nil, err
		}
		for _, blocks := range columns {
			limit := int64(smallExtentBytes)
			for _, b := range blocks {
				if bytes, err = r.read(bytes, b); err != nil || b.offset < max(end, headerSize) {
					return nil, s.failure("values", cmp.Or(err, errMalformed))
				}
				if b.offset > end {
					extents = append(extents, Extent{Offset: end, Length: b.offset - end, at: 1})
				}
				if last := extents[len(extents)-1]; last.at != 0 || last.Length+b.length > limit {
					extents = append(extents, Extent{Offset: b.offset})
				}
				last := &extents[len(extents)-1]
				last.Length, last.checksum = last.Length+b.length, crc32.Update(last.checksum, castagnoli, bytes)
				end, limit = b.offset+b.length, maxExtentBytes
			}
		}
	}
	return append(extents, Extent{Offset: end, Length: r.size - end, at: 1}), nil
}

// valueBlocks returns the dictionary and chunks of each column that has any, in the file's order.
func (s *Stripe) valueBlocks() (columns [][]block, err error) {
	for _, column := range s.reader.layout.Columns {
		c, err := s.column(column.ID)
		if err != nil {
			return nil, err
		}
		if c.isSeries {
			continue
		}
		blocks := []block{c.valuesBlock}
		for _, chunk := range c.chunks {
			blocks = append(blocks, chunk.block)
		}
		if blocks = slices.DeleteFunc(blocks, func(b block) bool { return b.length == 0 }); len(blocks) > 0 {
			columns = append(columns, blocks)
		}
	}
	slices.SortFunc(columns, func(a, b []block) int { return cmp.Compare(a[0].offset, b[0].offset) })
	return columns, nil
}
