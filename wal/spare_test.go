package wal

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ingestd/ingestd/internal/vfs"
)

func spareNames(t *testing.T, fs vfs.FS) []string {
	t.Helper()
	names, err := fs.List("wal")
	must(t, err)
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasSuffix(name, spareSuffix) })
}

// busyLog has small files, and a spare for the next of them.
func busyLog(t *testing.T, fs *vfs.Mem) *Log {
	l := expect(t, fs, 1)
	l.rotateAt = 2000
	must(t, errors.Join(add(l, strings.Repeat("a", 3000)), add(l, strings.Repeat("b", 3000)), l.Trim(2)))
	if len(spareNames(t, fs)) != 1 {
		t.Fatal("the first file was not kept")
	}
	return l
}

func TestAPowerCutAtAnyStepOfReuseLosesNothing(t *testing.T) {
	fs, random := vfs.NewMem(), rand.New(rand.NewPCG(2, 2))
	l := expect(t, fs, 1)
	l.rotateAt = 4000
	var acknowledged, pending []string // as open spells them
	start, reuses := LSN(1), 0
	fs.SetHook(func(op vfs.Op, path string) error {
		if op == vfs.OpCreate && strings.HasSuffix(path, spareSuffix) {
			reuses++
		}
		for _, r := range []*rand.Rand{nil, random, random, random} {
			_, got, err := open(fs.Crash(r), start, LSN(len(acknowledged)))
			want := slices.Concat(acknowledged, pending)[start-1:]
			if must(t, err); len(got) > len(want) || !slices.Equal(got, want[:len(got)]) {
				t.Fatalf("before %s of %s: replayed %q, want a start of %q", op, path, got, want)
			}
		}
		if op == vfs.OpSync && random.IntN(25) == 0 {
			return syscall.EIO
		}
		return nil
	})
	for range 400 {
		var group []string
		for range 1 + random.IntN(3) {
			record := fmt.Sprintf("%05d", random.IntN(1e5)) + strings.Repeat("x", random.IntN(700))
			group, pending = append(group, record), append(pending, fmt.Sprintf("%d:%.5s", len(acknowledged)+len(pending)+1, record))
		}
		if add(l, group...) == nil {
			acknowledged = append(acknowledged, pending...)
		}
		if random.IntN(60) == 0 {
			must(t, l.Retire())
		}
		for l.Repair() != nil {
			continue
		}
		if pending = nil; random.IntN(8) == 0 && len(acknowledged) > 0 {
			start = max(start, LSN(len(acknowledged)-random.IntN(min(len(acknowledged), 4))))
			must(t, l.Trim(start))
		}
	}
	if reuses < 20 {
		t.Errorf("only %d files were reused", reuses)
	}
}

// warnings returns what a replay from start logs.
func warnings(t *testing.T, fs vfs.FS, start LSN) string {
	t.Helper()
	var out bytes.Buffer
	must(t, Read(fs, "wal", Recovery{Start: start, Replay: func(LSN, []byte) error { return nil }, Logger: slog.New(slog.NewTextHandler(&out, nil))}))
	return out.String()
}

func TestLeftoversAreNoTornEndButDamageIs(t *testing.T) {
	fs := vfs.NewMem()
	l := busyLog(t, fs)
	must(t, errors.Join(add(l, "c"), add(l, "d")))
	if got := warnings(t, fs, 2); got != "" {
		t.Errorf("a sound file: %s", got)
	}
	expect(t, fs.Crash(nil), 2, "2:bbbbb", "3:c", "4:d")
	f, err := fs.Reuse("wal/0000000000000003.wal")
	must(t, err)
	_, err = f.WriteAt(make([]byte, 100), fileHeaderBytes+frameBytes+1)
	if must(t, err); !strings.Contains(warnings(t, fs, 2), "record=4") {
		t.Errorf("the last record is zeroed: %q", warnings(t, fs, 2))
	}
}

func TestSparesGoOnceTheLogIsQuiet(t *testing.T) {
	for name, quieten := range map[string]func(*Log, *vfs.Mem) error{
		"emptied":   func(l *Log, _ *vfs.Mem) error { return l.Trim(3) },
		"retired":   func(l *Log, _ *vfs.Mem) error { return l.Retire() },
		"closed":    func(l *Log, _ *vfs.Mem) error { return l.Close() },
		"unused":    func(l *Log, _ *vfs.Mem) error { time.Sleep(spareLife); return l.Trim(2) },
		"restarted": func(_ *Log, fs *vfs.Mem) error { _, _, err := open(fs, 2, 0); return err },
	} {
		synctest.Test(t, func(t *testing.T) {
			fs := vfs.NewMem()
			if must(t, quieten(busyLog(t, fs), fs)); len(spareNames(t, fs)) > 0 {
				t.Errorf("%s: %q is left", name, spareNames(t, fs))
			}
		})
	}
}

func TestSparesGoAtAStartOnAFullDisk(t *testing.T) {
	fs := vfs.NewMem()
	busyLog(t, fs)
	fs.SetHook(func(op vfs.Op, _ string) error {
		if op == vfs.OpCreate {
			return syscall.ENOSPC
		}
		return nil
	})
	if expect(t, fs, 2, "2:bbbbb"); len(spareNames(t, fs)) > 0 {
		t.Errorf("%q is left", spareNames(t, fs))
	}
}

func TestRetiredRecordsLeaveNoByteBehind(t *testing.T) {
	for before := range 6 { // they are in spares, in leftovers, in full files and in the active one
		fs := vfs.NewMem()
		l := busyLog(t, fs)
		for i := range before {
			if must(t, add(l, strings.Repeat("a", 1100))); i == 2 {
				must(t, l.Trim(l.next-1))
			}
		}
		start := l.next
		must(t, errors.Join(l.Retire(), add(l, "later"), l.Trim(start)))
		names, err := fs.List("wal")
		must(t, err)
		for _, name := range names {
			data, err := vfs.ReadAround(fs, "wal/"+name)
			if must(t, err); bytes.Contains(data, []byte("aaaaaaaa")) || bytes.Contains(data, []byte("bbbbbbbb")) {
				t.Errorf("after %d more records, %s has retired bytes", before, name)
			}
		}
		expect(t, fs.Crash(nil), start, fmt.Sprint(start, ":later"))
	}
}

func TestTheEndIsMarkedInAFileThatWasOnceLonger(t *testing.T) {
	fs := vfs.NewMem()
	l := busyLog(t, fs)
	for range 3 { // the last lands in the first file, in its third life
		must(t, errors.Join(add(l, strings.Repeat("c", 2100)), l.Trim(l.next-1)))
	}
	if got := warnings(t, fs, l.next-1); got != "" {
		t.Errorf("a sound file: %s", got)
	}
}

func TestLeftoversThatPassAChecksumByChanceAreNoFrame(t *testing.T) {
	for _, chance := range []frame{{lsn: 1 << 50, synced: 1<<50 - 9}, {lsn: 1 << 20, synced: 1<<20 - 1}, {lsn: 5, synced: 1<<64 - 77}} {
		fs := vfs.NewMem()
		l := busyLog(t, fs)
		must(t, add(l, "c"))
		_, err := l.active.WriteAt(chance.append(nil, l.last().salt), 1000)
		must(t, err)
		if gaps, err := Salvage(fs, "wal", Recovery{Start: 2, Replay: func(LSN, []byte) error { return nil }}); err != nil || gaps != nil {
			t.Errorf("%+v: the gaps are %v (%v)", chance, gaps, err)
		}
		expect(t, fs, 2, "2:bbbbb", "3:c")
	}
}
