package compactor

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/catalog"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// gauged is a disk of this capacity that holds one folder.
type gauged struct {
	*vfs.Mem
	capacity int64
}

func (g gauged) Free(dir string) (free, total int64, _ error) {
	names, err := g.List(dir)
	free = g.capacity
	for _, name := range names {
		file, openErr := g.Open(filepath.Join(dir, name))
		if openErr != nil {
			return 0, 0, openErr
		}
		size, sizeErr := file.Size()
		free, err = free-size, errors.Join(err, sizeErr, file.Close())
	}
	return free, g.capacity, err
}

func TestSortingLeavesRoomForWrites(t *testing.T) {
	const capacity = 1 << 20
	disk, schema, values := gauged{vfs.NewMem(), capacity}, new(catalog.Table), vec.New(vec.Int.Type())
	disk.SetCapacity(capacity)
	must(t, disk.MkdirAll("scratch"))
	schema.SortKey = []catalog.ColumnID{schema.AddColumn("n", values.Type).ID}
	for i := range int64(sortStep) {
		values.AppendInt(i * i * i * 0x1e3779b97f4a7c15) // does not compress
	}
	sorter := NewSorter(schema, disk, "scratch", 64<<10)
	var err error
	for err == nil {
		err = sorter.Add(t.Context(), []*vec.Vector{values}, appendRange(nil, values.Len))
	}
	free, _, gaugeErr := disk.Free("scratch")
	if must(t, gaugeErr); free < capacity/2 || !strings.Contains(err.Error(), "kept for writes") {
		t.Errorf("%d bytes are left: %v", free, err)
	}
}
