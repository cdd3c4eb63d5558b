package wal

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ingestd/ingestd/internal/fault"
	"github.com/ingestd/ingestd/internal/vfs"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(fs vfs.FS, start, end LSN) (l *Log, replayed []string, err error) {
	l, err = Open(fs, "wal", Recovery{Start: start, End: end, Logger: slog.New(slog.DiscardHandler),
		Replay: func(lsn LSN, record []byte) error {
			replayed = append(replayed, fmt.Sprintf("%d:%.5s", lsn, record))
			return nil
		}})
	return l, replayed, err
}

func expect(t *testing.T, fs vfs.FS, start LSN, want ...string) *Log {
	t.Helper()
	l, got, err := open(fs, start, 0)
	if must(t, err); !slices.Equal(got, want) {
		t.Fatalf("replayed %q, want %q", got, want)
	}
	return l
}

func add(l *Log, records ...string) error {
	var group [][]byte
	for _, r := range records {
		group = append(group, []byte(r))
	}
	_, err := l.Append(group)
	return err
}

// edit returns a copy of the disk in which change has been applied to the first file.
func edit(t *testing.T, fs *vfs.Mem, change func([]byte) []byte) *vfs.Mem {
	fs = fs.Crash(nil)
	const path = "wal/0000000000000001.wal"
	f, err := fs.Open(path)
	must(t, err)
	data, err := io.ReadAll(io.NewSectionReader(f, 0, 1<<20))
	must(t, errors.Join(err, fs.Remove(path)))
	f, err = fs.Create(path)
	must(t, err)
	_, err = f.Write(change(data))
	must(t, err)
	return fs
}

func TestDamageIsRefusedAndATornEndIsCut(t *testing.T) {
	fs := vfs.NewMem()
	l := expect(t, fs, 1)
	must(t, errors.Join(add(l, "a"), add(l, "b", "c"), add(l, "d")))
	size := int(l.Bytes())
	lastRecord := size - frameBytes - 1
	for at := range size {
		flipped := edit(t, fs, func(b []byte) []byte { b[at] ^= 4; return b })
		if at >= lastRecord {
			expect(t, flipped, 1, "1:a", "2:b", "3:c")
			expect(t, edit(t, fs, func(b []byte) []byte { return b[:at] }), 1, "1:a", "2:b", "3:c")
		} else if _, _, err := open(flipped, 1, 0); !fault.Damaged.Is(err) || !strings.Contains(err.Error(), "0001.wal") {
			t.Fatalf("byte %d flipped: %v", at, err)
		}
	}

	must(t, l.Close())
	if _, _, err := open(edit(t, fs, func(b []byte) []byte { return b[:size-1] }), 1, 0); !fault.Damaged.Is(err) {
		t.Errorf("the last record before a clean stop is damaged: %v", err)
	}
	_, _, err := open(edit(t, fs, func(b []byte) []byte {
		b[8] = 2
		le.PutUint32(b[24:], crc32.Checksum(b[:24], castagnoli))
		return b
	}), 1, 0)
	if err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Errorf("a newer format: %v", err)
	}
}

func TestAGroupMayReachTheDiskInAnyOrder(t *testing.T) {
	fs, random := vfs.NewMem(), rand.New(rand.NewPCG(1, 1))
	l := expect(t, fs, 1)
	must(t, add(l, "a"))
	all := []string{"1:a", "2:bbbbb", "3:ccccc", "4:ddddd"}
	lengths := map[int]bool{}
	fs.SetHook(func(op vfs.Op, _ string) error {
		for i := 0; i < 300 && op == vfs.OpSync; i++ {
			_, got, err := open(fs.Crash(random), 1, 1)
			if must(t, err); !slices.Equal(got, all[:len(got)]) {
				t.Fatalf("replayed %q", got)
			}
			lengths[len(got)] = true
		}
		return nil
	})
	must(t, add(l, strings.Repeat("b", 600), strings.Repeat("c", 600), strings.Repeat("d", 600)))
	if len(lengths) != len(all) {
		t.Errorf("crashes left only these counts of records: %v", lengths)
	}
}

func TestAFailedSyncIsNeverBuiltOn(t *testing.T) {
	failSync := func(fs *vfs.Mem, l *Log) {
		fs.SetHook(func(op vfs.Op, _ string) error {
			if op == vfs.OpSync || op == vfs.OpRemove { // or the record would be cut off
				return syscall.EIO
			}
			return nil
		})
		if err := add(l, "lost"); !errors.Is(err, syscall.EIO) {
			t.Fatalf("append: %v", err)
		}
		fs.SetHook(nil)
	}
	t.Run("the daemon goes on", func(t *testing.T) {
		fs := vfs.NewMem()
		l := expect(t, fs, 1)
		must(t, add(l, "a"))
		failSync(fs, l)
		must(t, add(l, "b"))
		expect(t, fs.Crash(nil), 1, "1:a", "2:b")
		expect(t, fs, 1, "1:a", "2:b")
	})
	t.Run("the daemon restarts with the page cache intact", func(t *testing.T) {
		fs := vfs.NewMem()
		l := expect(t, fs, 1)
		must(t, add(l, "a"))
		failSync(fs, l)
		must(t, add(expect(t, fs, 1, "1:a", "2:lost"), "b"))
		expect(t, fs.Crash(nil), 1, "1:a", "2:lost", "3:b")
	})
}

func TestTrimKeepsWhatTheCatalogNeeds(t *testing.T) {
	fs := vfs.NewMem()
	l := expect(t, fs, 1)
	must(t, errors.Join(add(l, string(bytes.Repeat([]byte("a"), rotateBytes))), add(l, "b"), add(l, "c")))
	must(t, errors.Join(l.Trim(3), fs.SyncDir("wal")))
	if l.Bytes() > 100 {
		t.Errorf("%d bytes are left", l.Bytes())
	}
	expect(t, fs.Crash(nil), 3, "3:c")
	if _, _, err := open(fs.Crash(nil), 1, 0); !fault.Damaged.Is(err) {
		t.Errorf("a catalog behind the log: %v", err)
	}
	if _, _, err := open(fs.Crash(nil), 3, 4); !fault.Damaged.Is(err) {
		t.Errorf("a catalog ahead of the log: %v", err)
	}
	if must(t, l.Trim(4)); l.Bytes() != fileHeaderBytes {
		t.Errorf("an empty log has %d bytes", l.Bytes())
	}
	must(t, add(l, "d"))
	expect(t, fs.Crash(nil), 4, "4:d")
}

func TestALastFileWithoutAHeaderIsATornEnd(t *testing.T) {
	withFile := func(fs *vfs.Mem, name, content string) *vfs.Mem {
		fs = fs.Crash(nil)
		f, err := fs.Create("wal/" + name)
		must(t, err)
		_, err = f.Write([]byte(content))
		must(t, err)
		return fs
	}
	fs := vfs.NewMem()
	must(t, add(expect(t, fs, 1), "a"))
	for name, content := range map[string]string{"0000000000000002.wal": "", "0000000000000003.wal": magic} {
		torn := withFile(fs, name, content)
		for range 3 { // until later files have passed its number
			must(t, expect(t, torn, 1, "1:a").Close())
		}
	}
	if _, _, err := open(withFile(fs, "0000000000000000.wal", ""), 1, 0); !fault.Damaged.Is(err) {
		t.Errorf("an empty file before the last: %v", err)
	}

	alone := func() *vfs.Mem { return edit(t, fs, func([]byte) []byte { return nil }) }
	if _, _, err := open(alone(), 1, 1); !fault.Damaged.Is(err) {
		t.Errorf("the catalog needs a record of the empty file: %v", err)
	}
	flushed := alone()
	must(t, add(expect(t, flushed, 2), "b"))
	expect(t, flushed, 2, "2:b")
}

func TestSmallGroupsSeldomGrowTheFile(t *testing.T) {
	fs, random := vfs.NewMem(), rand.New(rand.NewPCG(3, 3))
	l := expect(t, fs, 1)
	var acknowledged []string
	fs.SetHook(func(op vfs.Op, _ string) error {
		_, got, err := open(fs.Crash(random), 1, LSN(len(acknowledged)))
		if must(t, err); len(got) > len(acknowledged)+1 || !slices.Equal(got[:len(acknowledged)], acknowledged) {
			t.Fatalf("before a %s: replayed %q, want %q", op, got, acknowledged)
		}
		return nil
	})
	lengths := map[int]bool{}
	for i := range 3 * padAfter {
		must(t, add(l, strings.Repeat("a", padBytes/padAfter)))
		acknowledged = append(acknowledged, fmt.Sprint(i+1, ":aaaaa"))
		data, err := vfs.ReadAround(fs, l.path(*l.last()))
		if must(t, err); i >= padAfter {
			lengths[len(data)] = true
		}
		if got := warnings(t, fs.Crash(nil), 1); got != "" {
			t.Fatalf("after %d groups: %s", i+1, got)
		}
	}
	if len(lengths) > 3 {
		t.Errorf("the file grew %d times", len(lengths))
	}
}
