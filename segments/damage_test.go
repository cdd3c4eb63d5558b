package segments

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vec"
	"github.com/ingestd/ingestd/internal/vfs"
)

// smallTable has every kind of block, in two stripes.
func smallTable() *table {
	const rows = 60
	tb := &table{Layout: Layout{StripeRows: 40, GroupRows: 20}}
	tb.addSeriesColumn(texts(rows, func(row int) string { return fmt.Sprint("host", row/15) }))
	tb.TimeColumn = tb.addColumn(ints(vec.TimestampTZ, rows, func(row int) int { return 1e18 + row%15*1e9 }))
	tb.addColumn(texts(rows, func(row int) string { return []string{"info", "warn", "error"}[row%3] }))
	tb.addColumn(texts(rows, func(row int) string { return fmt.Sprint("message ", row) }))
	count, load := ints(vec.Int, 30, func(row int) int { return row * row }), vec.New(vec.Float.Type())
	count.AppendNulls(rows - count.Len)
	for row := range rows {
		load.AppendFloat(float64(row) / 4)
	}
	tb.Ordered, tb.Hashed = []uint32{tb.addColumn(count)}, []uint32{tb.addColumn(load)}
	return tb
}

func smallFile() []byte {
	tb := smallTable()
	return fileBytes(write(tb.Layout, tb.batch()))
}

func TestEveryDamagedByteIsDetected(t *testing.T) {
	file := smallFile()
	check(readAll(diskWith(file)))
	for i := range file {
		for _, flip := range []byte{1 << (i % 8), 0xFF} {
			damaged := slices.Clone(file)
			damaged[i] ^= flip
			if err := readAll(diskWith(damaged)); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), testPath) {
				t.Fatalf("byte %d of %d flipped by %#x: %v", i, len(file), flip, err)
			}
		}
		if err := readAll(diskWith(file[:i])); !fault.Damaged.Is(err) {
			t.Fatalf("cut to %d of %d bytes: %v", i, len(file), err)
		}
	}
}

func TestDamageIsNamedAndContained(t *testing.T) {
	tb, file := smallTable(), smallFile()
	file[must(open(t, diskWith(file)).Stripes()[1].column(tb.TimeColumn)).chunks[0].offset] ^= 1
	stripes := open(t, diskWith(file)).Stripes()
	sc, v := Scanner{Cache: newMapCache()}, vec.Vector{}
	for range 2 {
		want := "segment /data/1.seg, stripe 1, column 4, group 0 is damaged: checksum mismatch"
		if err := stripes[1].Read(&sc, tb.TimeColumn, 0, &v); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	check(stripes[0].Read(&sc, tb.TimeColumn, 0, &v))
	check(stripes[1].Read(&sc, tb.Columns[2].ID, 0, &v))
}

// reseal returns a file in which edit has changed one block, with the
// checksums that lead to it made right. Only the footer may change its length.
func reseal(file []byte, b block, edit func([]byte) []byte) []byte {
	r := must(openOn(diskWith(file)))
	footer := block{length: int64(len(must(r.readFooter())))}
	footer.offset = r.size - trailerSize - footer.length
	parents := []block{footer}
	for _, s := range r.stripes {
		for _, c := range r.layout.Columns {
			if entry := must(s.entry(c.ID)); entry != nil && entry.indexBlock == b {
				parents = []block{s.directoryBlock, footer}
			}
		}
	}
	check(r.Close())
	if b == (block{}) {
		b, parents = footer, nil
	}
	file = slices.Clone(file)
	edited := edit(slices.Clone(file[b.offset:][:b.length]))
	for _, parent := range parents {
		copy(file[b.offset:], edited)
		sealed := b
		sealed.checksum = checksum(edited)
		refs := strings.NewReplacer(string(appendBlock(nil, b)), string(appendBlock(nil, sealed)))
		b, edited = parent, []byte(refs.Replace(string(file[parent.offset:][:parent.length])))
	}
	file = binary.LittleEndian.AppendUint64(append(file[:footer.offset], edited...), uint64(len(edited)))
	return append(binary.LittleEndian.AppendUint32(file, checksum(edited)), magic...)
}

// A checksum vouches only that the bytes are those that some program wrote.
func TestWrongMetadataNeverPanics(t *testing.T) {
	file := smallFile()
	s := open(t, diskWith(file)).Stripes()[0]
	blocks := []block{{}, s.directoryBlock}
	for _, c := range smallTable().Columns {
		blocks = append(blocks, must(s.entry(c.ID)).indexBlock)
	}
	r := rand.New(rand.NewPCG(5, 5))
	for _, b := range blocks {
		check(readAll(diskWith(reseal(file, b, slices.Clone))))
		malformed := 0
		for range 500 {
			err := readAll(diskWith(reseal(file, b, func(data []byte) []byte {
				data[r.IntN(len(data))] = pick(r, 0, 1, 0x7F, 0xFF, byte(r.IntN(256)))
				return data
			})))
			if err != nil && !fault.Damaged.Is(err) && !fault.Unsupported.Is(err) {
				t.Fatalf("block %+v: %v", b, err)
			}
			if errors.Is(err, errMalformed) {
				malformed++
			}
		}
		if malformed == 0 {
			t.Errorf("no change to block %+v reached its parser", b)
		}
	}
}

func TestLaterFormats(t *testing.T) {
	withSection := func(tag int) []byte {
		return reseal(smallFile(), block{}, func(footer []byte) []byte { return appendSection(footer, tag, []byte("later")) })
	}
	verify(t, open(t, diskWith(withSection(100))), new(Scanner), smallTable())

	newer := smallFile()
	newer[len(magic)]++
	binary.LittleEndian.PutUint32(newer[12:], checksum(newer[:12]))
	for want, file := range map[string][]byte{"format version 2 is newer": newer, "section 101 is newer": withSection(101)} {
		if err := readAll(diskWith(file)); !fault.Unsupported.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

var errInjected = errors.New("injected")

// failOnce fails a disk's nth operation, and reports whether it came to that.
func failOnce(disk *vfs.Mem, n int) (failed *bool) {
	failed = new(bool)
	disk.SetHook(func(vfs.Op, string) error {
		if n--; n != -1 {
			return nil
		}
		*failed = true
		return errInjected
	})
	return failed
}

func TestWriteFailuresSurface(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	tb := &table{Layout: Layout{StripeRows: 20000}}
	tb.addColumn(ints(vec.Int, 90000, func(int) int { return r.Int() }))
	for n := 0; ; n++ {
		disk := newDisk()
		failed := failOnce(disk, n)
		w, err := Create(disk, testPath, tb.Layout)
		if err == nil {
			_ = w.Append(tb.batch()) // Finish must fail even so
			err = w.Finish()
		}
		if !*failed {
			disk.SetHook(nil)
			check(errors.Join(err, disk.SyncDir("/data")))
			verify(t, open(t, disk.Crash(nil)), new(Scanner), tb)
			if n < 5 {
				t.Errorf("only %d operations, want a create, several writes and a sync", n)
			}
			return
		}
		if !fault.DiskFailure.Is(err) || !errors.Is(err, errInjected) {
			t.Fatalf("operation %d: %v", n, err)
		}
		if w != nil {
			check(w.Abort())
		}
		if names := must(disk.List("/data")); len(names) != 0 {
			t.Fatalf("operation %d left %v", n, names)
		}
	}
}

func TestReadFailuresSurfaceAndPass(t *testing.T) {
	disk := diskWith(smallFile())
	for n := 0; ; n++ {
		failed := failOnce(disk, n)
		err := readAll(disk)
		if !*failed {
			check(err)
			break
		}
		if !fault.DiskFailure.Is(err) || !errors.Is(err, errInjected) {
			t.Fatalf("read %d: %v", n, err)
		}
	}
	disk.SetHook(nil)
	r := open(t, disk)
	failOnce(disk, 0)
	if _, err := r.Stripes()[0].Series(); !errors.Is(err, errInjected) {
		t.Fatalf("got %v, want the injected error", err)
	}
	verify(t, r, new(Scanner), smallTable())
}
