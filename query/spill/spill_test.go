package spill

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// newFile returns a file for one column, and a batch of about 1,000 bytes.
func newFile(t *testing.T, disk vfs.FS, dir string) (*File, vec.Batch) {
	t.Helper()
	folder, err := Open(disk, dir, 0)
	if err != nil {
		t.Fatal(err)
	}
	v := vec.New(vec.Text.Type())
	v.AppendBytes(make([]byte, 980))
	return folder.NewFile([]vec.Type{v.Type}, new(Usage)), vec.Batch{Len: 1, Columns: []*vec.Vector{v}}
}

func TestFilesArePrivateCheckedAndGoneAfterACrash(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "spill")
	f, b := newFile(t, vfs.Disk, dir)
	block, err := f.Write(b)
	info, statErr := os.Stat(f.path)
	if err := errors.Join(err, statErr, f.Read(new(vec.Batch), block)); err != nil || info.Mode().Perm() != 0o600 {
		t.Fatalf("%v, %v", info, err)
	}
	content, err := os.ReadFile(f.path)
	if err != nil {
		t.Fatal(err)
	}
	content[500] ^= 1
	if err := errors.Join(os.WriteFile(f.path, content, 0o600), f.Read(new(vec.Batch), block)); !fault.Damaged.Is(err) {
		t.Errorf("a flipped bit: %v", err)
	}
	newFile(t, vfs.Disk, dir)
	if names, err := vfs.Disk.List(dir); errors.Join(err, f.file.Close()) != nil || len(names) != 0 {
		t.Errorf("after a restart: %v, %v", names, err)
	}
}

// gauged is a disk of 1,000,000 bytes.
type gauged struct {
	vfs.FS
	free int64
}

func (g *gauged) Free(string) (free, total int64, err error) { return g.free, 1_000_000, nil }

func TestSpillingLeavesRoomForWrites(t *testing.T) {
	for free, left := range map[int64]int64{900_000: 450_000, 150_000: 100_000, 50_000: 50_000} {
		disk := &gauged{vfs.NewMem(), free}
		f, b := newFile(t, disk, "/spill")
		var err error
		for err == nil && disk.free > 0 {
			_, err = f.Write(b)
			disk.free = free - f.size
		}
		if !fault.SpillFailed.Is(err) || disk.free < left || disk.free > left+1000 {
			t.Errorf("of %d free bytes, %d are left: %v", free, disk.free, err)
		}
		if err := f.Close(); err != nil {
			t.Error(err)
		}
	}
}
